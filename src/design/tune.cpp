#include "design/tune.hpp"

#include <fmt/format.h>

#include "control/firmware.hpp"
#include "design/resonances.hpp"
#include "support/side_by_side.hpp"
#include "synthesis/dynamic/compensator_gain.hpp"
#include "synthesis/goals/goal_solver.hpp"
#include "synthesis/pid_starts.hpp"

namespace bayeslqr {
namespace {

// Other kinds of controller are only hints. They get a few steps, and may miss the goals by a little.
constexpr int hint_steps = 12;
constexpr double hint_excess = 0.02;

/// Appends low-pass filters of each measured state, with cutoffs around the crossover, which nothing reads
/// yet. A limit on a peak needs more states than the cost alone does.
Compensator enlarged(const Compensator& from, Index measured, double crossover) {
  const std::vector<double> factors = measured == 1 ? std::vector{0.4, 1.3, 4.0} : std::vector{0.7, 2.5};
  Compensator larger = from;
  pad(larger, from.order() + measured * std::ssize(factors));
  Index state = from.order();
  for (Index j = 0; j < measured; ++j) {
    for (const double factor : factors) {
      larger.system.A(state, state) = std::exp(-factor * crossover);
      larger.system.B(state++, j) = 1 - std::exp(-factor * crossover);
    }
  }
  return larger;
}

class Tuner {
 public:
  Tuner(const Problem& problem, const Samples& samples, const Options& options)
      : problem_(problem),
        samples_(samples),
        options_(options),
        base_(samples.memory, problem.filter, problem.plants.conditions),
        fed_(fed_states(problem.structure)) {
    const Plants& plants = problem.plants;
    const bool sampled = !plants.source.given && !samples.is_centre;
    const double share = plants.share(options.confidence);
    // The more parameters a controller has, the more draws it takes to stand for fresh ones.
    const Index count =
        problem.is_sketch ? sketch_draws
                          : draws_for_goals(share) * (options.controller == ControllerKind::dynamic ? 2 : 1);
    goals_ = {problem.goals,
              {},
              plants.centre().models,
              sampled ? plants.stream(Purpose::goals, count).draw(0, count) : samples.models,
              sampled ? static_cast<Index>(discarded_share * (1 - share) * static_cast<double>(count)) : 0,
              {problem.weights, sampled, plants.stream(Purpose::pool, options.pool), true}};
    // The search follows a step for far longer than the log can speak for. The verdict follows it to its end.
    constexpr Index logs = 30;
    if (!plants.source.given)
      goals_.goals.step.longest = static_cast<double>(logs * plants.source.log->longest_rollout()) /
                                  static_cast<double>(plants.conditions.period);
    goals_.simulator = std::make_shared<const Simulator>(problem.simulator(samples.memory));
    goals_.sensors = sensor_noise(samples.memory, goals_.centre, plants.conditions.period);
    if (const auto time = problem.goals.limits[time_goal]) base_.include_frequency(1 / *time);
  }

  Synthesised run(ControllerKind kind, const Diagram* start) {
    if (is_pid(kind)) return pid(terms_of(kind), start, start == nullptr && !problem_.is_sketch);
    if (start != nullptr) return improved(*start, false);

    // The design without the goals may keep them already. Only then is its pool worth screening.
    Synthesised plain = without_goals(0);
    if (plain.law && !problem_.plants.conditions.step) {
      const GoalSolver::Result found = measured(*plain.law);
      if (found.excess <= 0 && (!found.has_tail || goals_.cost.pool.size == 0)) return plain;
      Synthesised closed = found.excess <= 0 ? without_goals(options_.pool) : Synthesised();
      if (closed.law && measured(*closed.law).excess <= 0) return closed;
    }
    if (kind == ControllerKind::dynamic && !options_.order && has_loops()) {
      if (Synthesised loops = pid(terms_of(ControllerKind::pid), nullptr, false);
          loops.law && (!plain.law || problem_.plants.conditions.step))
        return improved(*loops.law, true);
    }
    return plain.law ? improved(*plain.law, !options_.order) : plain;
  }

  /// The highest set-point weight, up to 1, at which the draws keep the overshoot, or else 0.
  [[nodiscard]] Diagram weighted(const Diagram& law) const {
    constexpr double resolution = 0.01;
    const Goals& goals = goals_.goals;
    const Columns stable = problem_.closed(law, samples_.memory).stable(goals_.draws);
    const Firmware* firmware = firmware_named(options_.firmware);
    std::vector<double> weights(law.point.u0.size(), 0);
    for (Index j = 0; j < std::ssize(weights); ++j) {
      const auto keeps = [&](double weight) {
        weights[j] = weight;
        const Vector each = goals.step.overshoots(
            *goals_.simulator, goals.step.plain_block(goals.step.form.weighted(law, weights)), goals_.draws,
            stable, {j});
        return (each.array() > *goals.limits[overshoot_goal]).count() <= goals_.discarded;
      };
      if (keeps(1)) continue;
      int low = 0;
      int high =
          firmware != nullptr && firmware->weighting != Weighting::any ? 0 : static_cast<int>(1 / resolution);
      while (high > low + 1) {
        const int middle = (low + high) / 2;
        (keeps(middle * resolution) ? low : high) = middle;
      }
      weights[j] = low * resolution;
    }
    return goals.step.form.weighted(law, weights);
  }

  /// It keeps only those draws.
  [[nodiscard]] std::function<double(const Diagram&)> excess_near(const Diagram& law) {
    constexpr Index few = 12;
    const PidGain family = family_of(law, kind_for(own_terms(loops_in(law)[0]), &law));
    Columns hardest = GoalSolver(goals_, options_).hardest_first(family, family.parameters(law));
    hardest.resize(std::min(few, std::ssize(hardest)));
    goals_.draws = goals_.draws.chosen(hardest);
    goals_.discarded = 0;
    return [this, family](const Diagram& other) {
      return GoalSolver(goals_, options_).measured(family, family.parameters(other)).excess;
    };
  }

 private:
  /// Whether the structure is a PID's.
  [[nodiscard]] bool has_loops() const {
    return problem_.structure.integrals == controlled_states(base_.inputs());
  }

  /// A step load needs weights for this start. They are Bryson's, for the signals' own sizes.
  [[nodiscard]] Synthesised without_goals(Index pool) const {
    Plants plants = problem_.plants;
    Weights weights = problem_.weights;
    if (plants.conditions.step) {
      plants.conditions.step = false;
      plants.conditions.load_pole = 0;
      plants.conditions.load *= usual_load;
      weights = {base_.state_scale().cwiseAbs2().cwiseInverse().asDiagonal(),
                 base_.input_scale().cwiseAbs2().cwiseInverse().asDiagonal()};
    }
    Options options = options_;
    options.pool = pool;
    return synthesise_freely({plants, problem_.structure, problem_.point, weights}, samples_, options);
  }

  [[nodiscard]] CompensatorGain compensators(const Compensator& scaled) const {
    // Up to this many entries, all of A and B are free, so that no compensator is out of a step's reach.
    constexpr Index small = 130;
    // Nothing weighs the input under a step load, so free poles would become resonances, at frequencies where
    // the draws agree on the plant's phase only because their prior does.
    const bool has_log = !problem_.plants.source.given;
    using enum CompensatorGain::Free;
    return {base_, fed_, scaled,
            has_log && problem_.plants.conditions.step ? zeros
            : (base_.inputs() + scaled.order()) * (std::ssize(fed_) + scaled.order()) <= small
                ? every_entry
                : fewest_entries};
  }
  [[nodiscard]] FullGain gains() const { return {std::make_shared<SpectralLoop>(base_), {}}; }

  [[nodiscard]] GoalSolver::Result measured(const Diagram& law) const {
    const GoalSolver solver(goals_, options_);
    if (kind_of(law) == ControllerKind::static_gain)
      return solver.measured(gains(), base_.scaled(gain_of(law)));
    const CompensatorGain family = compensators(in_loop_units(base_, fed_, compensator_of(law)));
    return solver.measured(family, family.start());
  }

  [[nodiscard]] static Synthesised result(Diagram law, SolverRecord record) {
    if (!record.converged)
      record.reason = "The solver reached --max-iterations, or stalled, before it converged.";
    return {std::move(law), std::move(record)};
  }

  [[nodiscard]] Compensator with_room(const Compensator& compensator) const {
    const Compensator scaled = in_loop_units(base_, fed_, compensator);
    const CompensatorGain family = compensators(scaled);
    const Batch centre{&goals_.centre, Selection::first(1)};
    const double crossover = least_of(margins_on_grid(dynamic_cast<const SpectralLoop&>(family.loop()),
                                                      centre, family.start(), 1)[0])
                                 .crossover;
    return enlarged(scaled, problem_.structure.measured, std::clamp(crossover, 1e-3, 0.5));
  }

  static Matrix first(GoalSolver& solver, const Parametrisation& family) {
    const auto found = solver.start({&family});
    return found ? found->theta : family.starts()[0]();
  }

  [[nodiscard]] Synthesised improved(const Diagram& from, bool enlarge) const {
    GoalSolver solver(goals_, options_);
    if (kind_of(from) == ControllerKind::static_gain) {
      FullGain family = gains();
      family.add_start([&] { return base_.scaled(gain_of(from)); });
      const auto found = solver.solve(family, first(solver, family));
      return result(problem_.with_gain(base_.unscaled(solver.close_tail(family, found))), found.record);
    }
    const CompensatorGain family = compensators(enlarge ? with_room(compensator_of(from))
                                                        : in_loop_units(base_, fed_, compensator_of(from)));
    const auto found = solver.solve(family, first(solver, family));
    const Compensator compensator = in_user_units(base_, fed_, family.at(solver.close_tail(family, found)));
    return result(control_law(CompensatorBlock(compensator), problem_.structure, problem_.point),
                  found.record);
  }

  [[nodiscard]] PidTerms own_terms(const Pid& loop) const {
    return terms_with(loop.ki != 0, problem_.goals.step.form.own(loop, dt()).kd != 0);
  }
  [[nodiscard]] double dt() const { return problem_.structure.dt.value_or(1); }

  /// With the inner loops and the notches of `start`, or else those that are asked for. A weight that is
  /// tuned starts at 0, so that the overshoot limits the gains only where no weight could keep it.
  [[nodiscard]] PidFamily kind_for(PidTerms terms, const Diagram* start) const {
    const SetpointWeight weight = options_.setpoint_weight.value_or(SetpointWeight());
    PidFamily kind{problem_.structure,
                   problem_.point,
                   terms,
                   problem_.goals.step.form,
                   weight.tuned ? 0 : weight.value,
                   1,
                   problem_.goals.bounds};
    if (start != nullptr) {
      for (const Index outer : outer_readings(*start))
        kind.inner.push_back(own_terms(loops_in(*start)[outer + 1]));
      kind.notches = notches_in(*start);
      return kind;
    }
    if (const auto loops = cascade_of(options_); !loops.empty())
      kind.inner.assign(loops.begin() + 1, loops.end());
    if (options_.notch > 0)
      kind.notches = first_notches(resonances_of(problem_.plants), options_.notch, dt());
    return kind;
  }

  /// An inner integral takes a load at the input by itself, which would leave the outer one next to nothing.
  /// A load past the inner reading gives the same error times 1 + 1 / (Ti s), so it is a weight on the
  /// error's integral.
  void weigh_outer_loads(Weights& weights, const Diagram& law) const {
    constexpr double share = 0.25;  // of that load
    if (outer_readings(law).empty() || law.structure.integrals.empty() || !problem_.plants.conditions.step)
      return;
    double rate = 0;
    for (const Index outer : outer_readings(law)) rate = std::max(rate, 1 / loops_in(law)[outer + 1].ti);
    weights.Q.bottomRightCorner(1, 1).array() += weights.Q(0, 0) * share * share * rate * rate;
  }

  static std::optional<GoalSolver::Start> best_start(GoalSolver& solver,
                                                     const std::vector<PidGain>& families) {
    std::vector<const Parametrisation*> all(families.size());
    std::ranges::transform(families, all.begin(), [](const PidGain& family) { return &family; });
    return solver.start(all);
  }

  /// The centre's cost under a quick design of this kind, where that keeps the goals on a few draws.
  [[nodiscard]] std::optional<double> rough_cost(const GoalProblem& goals, const PidFamily& kind,
                                                 const Progress& progress) const {
    GoalSolver solver = GoalSolver(goals, options_).with(progress);
    const std::vector<PidGain> families = pid_families(base_, kind, goals_.centre);
    const auto first = best_start(solver, families);
    if (!first) return std::nullopt;
    const GoalSolver::Result found = solver.try_out(families[first->family], first->theta, hint_steps);
    return found.excess < hint_excess ? std::optional(found.cost) : std::nullopt;
  }

  /// Where a single loop has resonances or a second state, whether a notch or a PI on that state would do far
  /// better.
  void try_structures(const GoalProblem& goals, PidFamily kind, double cost, Alternatives& found,
                      const Progress& progress) const {
    constexpr double far_lower = 0.4;
    if (base_.inputs() > 1 || problem_.goals.limits[overshoot_goal] || !options_.firmware.empty()) return;
    const auto share = [&](double limit) -> std::optional<double> {
      const auto other = rough_cost(goals, kind, progress);
      return other && *other < limit * cost ? std::optional(*other / cost) : std::nullopt;
    };
    if (const auto resonances =
            kind.notches.empty() ? resonances_of(problem_.plants) : std::vector<Resonance>();
        !resonances.empty()) {
      kind.notches = first_notches(resonances, 1, dt());
      found.notch = share(far_lower);
      if (!found.notch) kind.notches.clear();
    }
    if (!kind.inner.empty() || problem_.structure.measured < 2) return;
    kind.terms = terms_with(kind.terms.integral, false);
    kind.inner = {terms_of(ControllerKind::pi)};
    found.cascade = share(far_lower * found.notch.value_or(1));
  }

  /// The one family that has this law, to start from.
  [[nodiscard]] PidGain family_of(const Diagram& law, PidFamily kind) const {
    const std::vector<Pid> loops = loops_in(law);
    const Vector signs = Vector::NullaryExpr(std::ssize(loops), [&](Index j) {
      return loops[j].ki < 0 || (loops[j].ki == 0 && loops[j].kp < 0) ? -1.0 : 1.0;
    });
    if (kind.form.averages && kind.terms.derivative) {
      // A moving average lags by half its length.
      constexpr double longest = 16;
      const double lag =
          std::ranges::max(loops, {}, &Pid::filter_time).filter_time / problem_.structure.dt.value_or(1);
      kind.averaged =
          std::max(loops[0].averaged, static_cast<int>(std::min(std::round(2 * lag + 1), longest)));
      kind.form.filter_time = 0;
    }
    PidGain family(base_, kind, signs);
    family.add_start([theta = family.parameters(law)] { return theta; });
    return family;
  }

  [[nodiscard]] Synthesised pid(PidTerms terms, const Diagram* start, bool with_hints) const {
    const PidForm& form = problem_.goals.step.form;
    if (start != nullptr && form.filters_measurement)
      terms = terms_with(terms.integral, own_terms(loops_in(*start)[0]).derivative);
    const SetpointWeight weight = options_.setpoint_weight.value_or(SetpointWeight());
    PidFamily kind = kind_for(terms, start);
    std::vector<PidGain> families =
        start != nullptr ? std::vector{family_of(*start, kind)} : pid_families(base_, kind, goals_.centre);
    GoalProblem goals = goals_;
    GoalSolver solver(goals, options_);
    auto first = best_start(solver, families);
    if (first && start == nullptr && terms.derivative && form.averages) {
      families = {family_of(families[first->family].law(first->theta), kind)};
      first = best_start(solver, families);
    }
    if (!first && !kind.inner.empty())
      return {
          .record = {
              "No cascade was found that stabilises the plant. Check that --state starts with the state to "
              "control, and that each later one answers the input sooner."}};
    if (!first) {
      return {
          .record = {fmt::format(
              "No {} was found that stabilises {}. Check that each input is in the "
              "same place in --input as the state that it controls is in --state, or try --controller {}.",
              terms.title, problem_.plants.source.given ? "all the models" : "the best fit",
              terms.derivative ? "dynamic" : "pid")}};
    }
    const auto finished = [&](const PidGain& from, const Matrix& theta) {
      return weight.tuned ? weighted(from.law(theta)) : from.law(theta);
    };
    const PidGain& family = families[first->family];
    weigh_outer_loads(goals.cost.weights, family.law(first->theta));
    const auto found = solver.solve(family, first->theta);
    const Matrix theta = with_hints || start != nullptr ? solver.close_tail(family, found) : found.theta;
    Synthesised tuned = result(finished(family, theta), found.record);
    if (!with_hints || found.excess > 0) return tuned;

    // Other kinds, on the same working set.
    // The root of a squared error is in proportion to the error, so these are 12% more and 30% less of it.
    constexpr double about_as_low = 1.25;
    constexpr double far_lower = 0.5;
    const auto share_below = [&](double limit, const Parametrisation& other, const Matrix& from,
                                 const Progress& progress) {
      const GoalSolver::Result rival = solver.with(progress).try_out(other, from, hint_steps);
      return rival.excess < hint_excess && rival.cost < limit * found.cost
                 ? std::optional(rival.cost / found.cost)
                 : std::nullopt;
    };
    const auto try_dynamic = [&](const Progress& progress) {
      constexpr Index most_loops = 2;  // with more, the hint would take longer than the design
      if (problem_.goals.limits[overshoot_goal] || problem_.move || !terms.integral ||
          has_inner_blocks(*tuned.law) || base_.inputs() > most_loops)
        return;
      const CompensatorGain dynamic = compensators(with_room(compensator_of(*tuned.law)));
      tuned.alternatives.dynamic = share_below(far_lower, dynamic, dynamic.start(), progress);
    };
    std::optional<PidGain> pi;
    const auto as_pi = [&] { return pi->parameters(family.law(theta)); };
    const auto try_pi = [&](const Progress& progress) {
      if (terms.kind != ControllerKind::pid || !kind.inner.empty()) return;
      PidFamily simpler = kind;
      simpler.terms = terms_of(ControllerKind::pi);
      pi.emplace(base_, simpler, family.signs());
      tuned.alternatives.pi = share_below(about_as_low, *pi, as_pi(), progress);
    };
    side_by_side(options_.progress, {try_dynamic, try_pi, [&](const Progress& progress) {
                                       try_structures(goals, kind, found.cost, tuned.alternatives, progress);
                                     }});

    // A derivative that gains nothing is left out, and so is one that gains little by an unusual setting.
    constexpr double as_low = 1.005;
    const bool is_unusual = pi && (family.preferences().transpose() * theta.reshaped()).maxCoeff() > 0;
    if (!tuned.alternatives.pi || (*tuned.alternatives.pi > as_low && !is_unusual)) return tuned;
    const auto simpler = solver.solve(*pi, as_pi());
    if (simpler.excess > 0 || !simpler.record.converged ||
        simpler.cost > (is_unusual ? about_as_low : as_low) * found.cost)
      return tuned;
    tuned.law = finished(*pi, solver.close_tail(*pi, simpler));
    tuned.record = simpler.record;
    tuned.alternatives.pi = 1;
    return tuned;
  }

  const Problem& problem_;
  const Samples& samples_;
  const Options& options_;
  SpectralLoop base_;
  Columns fed_;
  GoalProblem goals_;
};

}  // namespace

Index draws_for_goals(double confidence) {
  constexpr double misses = 50;  // that are expected among them, which is enough to count to a seventh
  return static_cast<Index>(std::clamp(std::round(misses / (1 - confidence)), 500.0, 10'000.0));
}

Diagram with_setpoint_weight(const Diagram& law, const Problem& problem, const Samples& samples,
                             const Options& options) {
  const SetpointWeight weight = *options.setpoint_weight;
  return weight.tuned ? Tuner(problem, samples, options).weighted(law)
                      : problem.goals.step.form.weighted(law, std::vector(law.point.u0.size(), weight.value));
}

std::function<double(const Diagram&)> excess_near(const Diagram& law, const Problem& problem,
                                                  const Samples& samples, const Options& options) {
  const auto tuner = std::make_shared<Tuner>(problem, samples, options);
  return [tuner, excess = tuner->excess_near(law)](const Diagram& other) { return excess(other); };
}

Synthesised synthesise(const Problem& problem, Samples samples, const Options& options,
                       const Diagram* start) {
  const ControllerKind kind = start != nullptr ? kind_of(*start) : options.controller;
  check_outputs(problem, samples, kind);
  if (!problem.goals.any()) return synthesise_freely(problem, std::move(samples), options, start);
  Synthesised found = Tuner(problem, samples, options).run(kind, start);
  if (found.samples.models.size() > 0) return found;
  found.served = range(0, samples.models.size());
  found.samples = std::move(samples);
  return found;
}

}  // namespace bayeslqr
