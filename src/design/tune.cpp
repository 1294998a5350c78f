#include "design/tune.hpp"

#include <fmt/format.h>

#include "support/side_by_side.hpp"
#include "synthesis/dynamic/compensator_gain.hpp"
#include "synthesis/goals/goal_solver.hpp"
#include "synthesis/pid_gain.hpp"

namespace bayeslqr {
namespace {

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
    // The more parameters a controller has, the more draws it takes to stand for fresh ones.
    const Index count = problem.is_sketch ? sketch_draws
                                          : draws_for_goals(options.confidence) *
                                                (options.controller == ControllerKind::dynamic ? 2 : 1);
    goals_ = {
        problem.goals,
        {},
        plants.centre().models,
        sampled ? plants.stream(Purpose::goals, count).draw(0, count) : samples.models,
        sampled ? static_cast<Index>(discarded_share * (1 - options.confidence) * static_cast<double>(count))
                : 0,
        {problem.weights, sampled, plants.stream(Purpose::pool, options.pool), true}};
    goals_.sensors = sensor_noise(samples.memory, goals_.centre, plants.conditions.period);
    if (const auto time = problem.goals.limits[time_goal]) base_.include_frequency(1 / *time);
  }

  Synthesised run(ControllerKind kind, const ControlLaw* start) {
    if (kind == ControllerKind::pi || kind == ControllerKind::pid)
      return pid(kind == ControllerKind::pid, start, start == nullptr && !problem_.is_sketch);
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
      if (Synthesised loops = pid(true, nullptr, false);
          loops.law && (!plain.law || problem_.plants.conditions.step))
        return improved(*loops.law, true);
    }
    return plain.law ? improved(*plain.law, !options_.order) : plain;
  }

 private:
  /// Whether the structure is a PID's.
  [[nodiscard]] bool has_loops() const { return problem_.structure.integrals == range(0, base_.inputs()); }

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
    return synthesise({plants, problem_.structure, problem_.point, weights}, samples_, options);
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

  [[nodiscard]] GoalSolver::Result measured(const ControlLaw& law) const {
    const GoalSolver solver(goals_, options_);
    if (law.kind == ControllerKind::static_gain) return solver.measured(gains(), base_.scaled(law.K));
    const CompensatorGain family = compensators(in_loop_units(base_, fed_, law.compensator));
    return solver.measured(family, family.start());
  }

  [[nodiscard]] static Synthesised result(ControlLaw law, SolverRecord record) {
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

  [[nodiscard]] Synthesised improved(const ControlLaw& from, bool enlarge) const {
    GoalSolver solver(goals_, options_);
    if (from.kind == ControllerKind::static_gain) {
      FullGain family = gains();
      family.add_start([&] { return base_.scaled(from.K); });
      const auto found = solver.solve(family, first(solver, family));
      return result(problem_.with_gain(base_.unscaled(solver.close_tail(family, found))), found.record);
    }
    const CompensatorGain family =
        compensators(enlarge ? with_room(from.compensator) : in_loop_units(base_, fed_, from.compensator));
    const auto found = solver.solve(family, first(solver, family));
    const Compensator compensator = in_user_units(base_, fed_, family.at(solver.close_tail(family, found)));
    return result({ControllerKind::dynamic, problem_.structure, problem_.point, {}, compensator},
                  found.record);
  }

  /// The one family that has these loops, to start from.
  [[nodiscard]] PidGain family_of(const std::vector<Pid>& loops, PidFamily kind) const {
    const Vector signs = Vector::NullaryExpr(base_.inputs(), [&](Index j) {
      return loops[j].ki < 0 || (loops[j].ki == 0 && loops[j].kp < 0) ? -1.0 : 1.0;
    });
    if (kind.form.averages && kind.derivative) {
      // A moving average lags by half its length.
      constexpr double longest = 16;
      const double lag = std::ranges::max(loops, {}, &Pid::filter_time).filter_time / problem_.goals.dt;
      kind.averaged =
          std::max(loops[0].averaged, static_cast<int>(std::min(std::round(2 * lag + 1), longest)));
      kind.form.filter_time = 0;
    }
    PidGain family(base_, problem_.structure, signs, kind);
    family.add_start([theta = family.parameters(loops)] { return theta; });
    return family;
  }

  [[nodiscard]] Synthesised pid(bool derivative, const ControlLaw* start, bool with_hints) const {
    const PidForm& form = problem_.goals.form;
    if (start != nullptr && form.filters_measurement)
      derivative = form.own(start->pid[0], problem_.goals.dt).kd != 0;
    std::vector<PidGain> families =
        start != nullptr ? std::vector{family_of(start->pid, {derivative, form})}
                         : PidGain::for_plant(base_, problem_.structure, goals_.centre, {derivative, form});
    GoalSolver solver(goals_, options_);
    const auto best_start = [&] {
      std::vector<const Parametrisation*> all(families.size());
      std::ranges::transform(families, all.begin(), [](const PidGain& family) { return &family; });
      return solver.start(all);
    };
    auto first = best_start();
    if (first && start == nullptr && derivative && form.averages) {
      families = {family_of(families[first->family].loops(first->theta), {derivative, form})};
      first = best_start();
    }
    if (!first) {
      return {
          .record = {fmt::format(
              "No {} was found that stabilises {}. Check that each input is in the "
              "same place in --input as the state that it controls is in --state, or try --controller {}.",
              derivative ? "PID" : "PI", problem_.plants.source.given ? "all the models" : "the best fit",
              derivative ? "dynamic" : "pid")}};
    }
    const PidGain& family = families[first->family];
    const auto found = solver.solve(family, first->theta);
    const Matrix theta = with_hints || start != nullptr ? solver.close_tail(family, found) : found.theta;
    Synthesised tuned =
        result(pid_law(family.loops(theta), problem_.structure, problem_.point), found.record);
    if (!with_hints || found.excess > 0) return tuned;

    // Other kinds, on the same working set. These are only hints, and so get a few steps.
    constexpr int steps = 12;
    constexpr double kept = 0.02;
    // The root of a squared error is in proportion to the error, so these are 12% more and 30% less of it.
    constexpr double about_as_low = 1.25;
    constexpr double far_lower = 0.5;
    const auto share_below = [&](double limit, const Parametrisation& other, const Matrix& from,
                                 const Progress& progress) {
      const GoalSolver::Result rival = solver.with(progress).try_out(other, from, steps);
      return rival.excess < kept && rival.cost < limit * found.cost ? std::optional(rival.cost / found.cost)
                                                                    : std::nullopt;
    };
    const auto try_dynamic = [&](const Progress& progress) {
      if (problem_.goals.limits[overshoot_goal]) return;  // firmware runs no other kind
      const CompensatorGain dynamic = compensators(with_room(tuned.law->compensator));
      tuned.alternatives.dynamic = share_below(far_lower, dynamic, dynamic.start(), progress);
    };
    const auto try_pi = [&](const Progress& progress) {
      if (!derivative) return;
      tuned.alternatives.pi =
          share_below(about_as_low, PidGain(base_, problem_.structure, family.signs(), {false, form}),
                      theta.topRows(2), progress);
    };
    side_by_side(options_.progress, {try_dynamic, try_pi});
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

Synthesised tune(const Problem& problem, Samples samples, const Options& options, const ControlLaw* start) {
  Synthesised found =
      Tuner(problem, samples, options).run(start != nullptr ? start->kind : options.controller, start);
  if (found.samples.models.size() > 0) return found;
  found.served = range(0, samples.models.size());
  found.samples = std::move(samples);
  return found;
}

}  // namespace bayeslqr
