#include "design/assess.hpp"

#include <fmt/format.h>

#include "analysis/goal_check.hpp"
#include "analysis/instability.hpp"
#include "analysis/operating_point.hpp"
#include "analysis/process_model.hpp"
#include "analysis/responses.hpp"
#include "analysis/unlisted_feedback.hpp"
#include "design/resonances.hpp"
#include "design/tune.hpp"
#include "support/limits.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// The controller of this one's kind that is best for the centre alone: certainty equivalence.
std::optional<Diagram> for_centre_alone(const Problem& problem, const Diagram& law, bool is_lqr) {
  constexpr double rough_tolerance = 1e-4;  // for a dynamic one, whose last digits are slow
  constexpr int rough_steps = 40;
  // Without a goal, nothing would bound the gain that rejects a step load.
  if (!problem.goals.any() && (problem.plants.conditions.step || is_pid(kind_of(law)))) return std::nullopt;
  if (is_lqr && problem.lqr.has_gain() && !problem.goals.any()) return problem.with_gain(problem.lqr.K);
  const Options rough{.pool = 0, .tolerance = rough_tolerance, .max_iterations = rough_steps};
  return synthesise(problem, problem.plants.centre(),
                    kind_of(law) == ControllerKind::static_gain ? Options{.pool = 0} : rough, &law)
      .law;
}

/// From the first input to the first state, as the log shows it: without the operating conditions.
std::optional<ProcessModel> described(const Problem& problem) {
  Plants plain{.source = problem.plants.source, .levels = problem.plants.levels};
  plain.levels.resize(std::min<std::size_t>(plain.levels.size(), 1));
  const Signals& signals = plain.source.subject.signals;
  const ModelArray draws = plain.centre().models.followed_by(plain.inspected());
  const ClosedLoop open(control_law(GainBlock(Matrix::Zero(1, signals.logged())), {signals.logged()}),
                        {{}, identity(1)}, signals, plain.memory(), {});
  const std::vector<double> frequencies = process_frequencies();
  const auto each = frequency_responses(open, draws, frequencies, 1, 1).load;
  ComplexMatrix responses(frequencies.size(), each.size());
  for (Index i = 0; i < responses.cols(); ++i) responses.col(i) = each[i];
  return process_model(responses, signals.dt.value_or(1));
}

class Assessor {
 public:
  Assessor(const Problem& problem, const Diagram& law, const Samples& samples, const Columns& served,
           const Options& options, Role role)
      : problem_(problem),
        plants_(problem.plants),
        law_(law),
        samples_(samples),
        served_(served),
        options_(options),
        role_(role),
        identified_(plants_.source.identified()),
        closed_(problem.closed(law, plants_.memory())),
        centre_(plants_.centre().models) {}

  Assessment run(const SideTask& meanwhile) {
    tick(options_.progress, "Judging", 0);
    const bool is_main = role_ != Role::rival;
    if (is_main && problem_.lqr.has_gain()) found_.least_squares = {problem_.with_gain(problem_.lqr.K)};
    std::vector<SideTask> tasks{[&](const Progress& progress) { validate(progress); }};
    if (meanwhile) tasks.push_back(meanwhile);
    if (is_main && identified_ != nullptr) tasks.emplace_back([&](const Progress&) { check_log(); });
    tasks.emplace_back([&](const Progress& progress) { find_margins(progress); });
    tasks.emplace_back([&](const Progress&) { found_.performance = cost_of(law_); });
    if (is_main) tasks.emplace_back([&](const Progress&) { describe_plant(); });
    side_by_side(options_.progress, tasks);

    if (identified_ != nullptr) found_.performance.stability = fresh_;
    for (auto* rival : {&found_.least_squares, &found_.centre}) {
      if (*rival && is_same((*rival)->law, law_)) (*rival)->performance = found_.performance;
    }
    if (is_main) add_warnings();
    return std::move(found_);
  }

 private:
  static bool is_same(const Diagram& a, const Diagram& b) {
    return a.find<GainBlock>() != nullptr && b.find<GainBlock>() != nullptr && gain_of(a) == gain_of(b);
  }

  [[nodiscard]] Performance cost_of(const Diagram& law) const {
    return performance_on(problem_.closed(law, samples_.memory), samples_.models, served_);
  }

  /// The controller and its rivals meet the same fresh draws. Equal gains are judged once.
  void validate(const Progress& progress) {
    const bool is_lqr = kind_of(law_) == ControllerKind::static_gain && closed_.loop->sees_whole_state();
    if (identified_ != nullptr && role_ != Role::rival) {
      if (auto fair = for_centre_alone(problem_, law_, is_lqr)) found_.centre = {std::move(*fair)};
    }
    const bool are_twins =
        found_.centre && found_.least_squares && is_same(found_.centre->law, found_.least_squares->law);
    std::vector<ClosedLoop> loops{closed_};
    std::vector<Assessment::Rival*> rivals;
    for (auto* rival : {&found_.least_squares, &found_.centre}) {
      if (!*rival || is_same((*rival)->law, law_) || (are_twins && !rivals.empty())) continue;
      rivals.push_back(&**rival);
      loops.push_back(problem_.closed((*rival)->law, plants_.memory()));
    }
    const auto fresh =
        identified_ != nullptr
            ? sampled_stability(loops, plants_.at_each_level(Purpose::validation, options_.validate),
                                std::ssize(plants_.levels), progress)
            : std::vector<Stability>();
    if (!fresh.empty()) fresh_ = fresh[0];
    for (std::size_t i = 0; i < rivals.size(); ++i) {
      rivals[i]->performance = cost_of(rivals[i]->law);
      if (!fresh.empty()) rivals[i]->performance.stability = fresh[i + 1];
    }
    if (are_twins) found_.centre = found_.least_squares;
  }

  [[nodiscard]] Vector noise_of(const ClosedLoop& loop) const {
    return input_noise(loop.on_frequencies(), centre_, loop.K,
                       sensor_noise(plants_.memory(), centre_, plants_.conditions.period));
  }

  void find_margins(const Progress& progress) {
    tick(progress, "Finding the margins", 0);
    found_.margins = margins_over(closed_, centre_, plants_.inspected(), std::ssize(plants_.levels));
    // A given model's noise is not a sensor's, and a one-lag model has none to tell from the process's.
    const Goals& goals = problem_.goals;
    const bool has_sensors = identified_ != nullptr &&
                             (closed_.spectral() != nullptr || plants_.memory().layout.lags > 1) &&
                             centre_.rows() <= max_spectral_outputs;
    if (found_.margins && (has_sensors || goals.input_noise.size() > 0))
      found_.input_noise = noise_of(closed_);
    if (!goals.any() && !is_pid(kind_of(law_))) return;
    const double share = plants_.share(options_.confidence);
    const Index count = std::min(options_.validate, 2 * draws_for_goals(share));
    const ModelArray fresh =
        identified_ != nullptr ? plants_.draws(Purpose::validation, count) : samples_.models;
    const StepPlants judges{centre_, fresh, closed_.stable(fresh), identified_ != nullptr ? share : 1};
    found_.plain_steps = plain_steps(law_, closed_, judges);
    found_.goals =
        check_goals(goals, closed_, judges, found_.input_noise, found_.plain_steps, law_.structure);
  }

  [[nodiscard]] std::vector<JudgedStep> plain_steps(const Diagram& law, const ClosedLoop& closed,
                                                    const StepPlants& judges) const {
    constexpr Index shown_on = 400;  // draws, where no goal depends on the figures
    if (!is_pid(kind_of(law)) || closed.stable(centre_).empty()) return {};
    const StepTest& test = problem_.goals.step;
    const bool needs_all = problem_.goals.limits[overshoot_goal] || identified_ == nullptr;
    const ModelArray draws = judges.draws.chosen(
        range(0, needs_all ? judges.draws.size() : std::min(shown_on, judges.draws.size())));
    Columns stable = judges.stable;
    std::erase_if(stable, [&](Index i) { return i >= draws.size(); });
    const Simulator simulator = problem_.simulator(plants_.memory());
    std::vector<JudgedStep> steps;
    steps.reserve(law.point.u0.size());
    for (Index j = 0; j < law.point.u0.size(); ++j)
      steps.push_back(
          judge_step(simulator, test, test.plain_block(law), j, {centre_, draws, stable, judges.share}));
    return steps;
  }

  void describe_plant() {
    const Signals& signals = plants_.source.subject.signals;
    if (signals.inputs.size() == 1 && (signals.logged() == 1 || is_pid(kind_of(law_))))
      found_.plant = described(problem_);
    found_.resonances = resonances_of(plants_);
  }

  /// A pole that is far slower than the outer loop, such as a position's, is that loop's to hold.
  [[nodiscard]] std::optional<Warning> check_inner_loops() const {
    constexpr double slower = 20;
    const ModelArray draws = plants_.inspected();
    Diagram opened = law_;
    for (Index k = 0; found_.margins && k < std::ssize(closed_.readings); ++k) {
      PidBlock block = *law_.all<PidBlock>()[k];
      block.loops[0].kp = block.loops[0].ki = block.loops[0].kd = 0;
      opened = opened.with(std::move(block));
      opened.structure = integrating(opened.structure, {});
      const ClosedLoop alone(opened, {{}, identity(1)}, plants_.source.subject.signals, plants_.memory(),
                             plants_.conditions);
      const double discount = std::exp(-std::max(found_.margins->each[k].crossover / slower, 1e-5));
      const Index unstable =
          alone.loop->screen({&draws, Selection::first(draws.size()), discount}, alone.K).unstable;
      const double share = static_cast<double>(unstable) / static_cast<double>(draws.size());
      if (share <= (identified_ != nullptr ? 1 - options_.confidence : 0)) continue;
      const std::string& state = law_.structure.states[k];
      return warning(
          "inner-loop-unstable",
          {fmt::format(
               "With the loop on {} open, the rest of the cascade is unstable on {:.0f}% of the plants.",
               state, 100 * share),
           {state}});
    }
    return std::nullopt;
  }

  /// What only a log can tell.
  void check_log() {
    if (plants_.levels.empty()) found_.certificate = certify(*identified_, closed_, options_.confidence);
    found_.dissent = dissent_from(problem_, law_, options_.confidence);
    // The input's motion is that under noise, whatever the cost is.
    OperatingConditions noisy = plants_.conditions;
    noisy.load = {};
    noisy.step = false;
    const ClosedLoop in_noise =
        plants_.conditions.step
            ? ClosedLoop(law_, problem_.weights, plants_.source.subject.signals, plants_.memory(), noisy)
            : closed_;
    demands_ = check_input_demand(*identified_, in_noise, centre_, law_, problem_.linear_input());
    const ModelSource& source = plants_.source;
    if (auto hidden = check_unlisted_feedback(*source.log, source.inference, as_system(law_),
                                              measured_by(law_.structure, source.subject.signals),
                                              plants_.conditions.period))
      demands_.push_back(std::move(*hidden));
  }

  [[nodiscard]] Limit limit_on_goals() const {
    if (role_ == Role::given) return Limit::unknown;
    if (identified_ == nullptr) return samples_.models.size() == 1 ? Limit::plant : Limit::models;
    if (!found_.centre) return Limit::plant;
    const ClosedLoop fair = problem_.closed(found_.centre->law, plants_.memory());
    const StepPlants alone{centre_, centre_, fair.stable(centre_), 1};
    const auto goals = check_goals(problem_.goals, fair, alone, noise_of(fair),
                                   plain_steps(found_.centre->law, fair, alone), law_.structure);
    return std::ranges::all_of(goals, &Goal::met) ? Limit::log : Limit::plant;
  }

  void add_warnings() {
    std::vector<Warning>& warnings = found_.warnings;
    if (!std::ranges::all_of(found_.goals, &Goal::met))
      warnings.push_back(*goals_missed(found_.goals, options_, limit_on_goals()));
    if (const auto& margins = found_.margins) {
      auto thin = check_margins(margins->centre, problem_.goals.limits[peak_goal]);
      // The centre stands for only one of the levels.
      if (auto worst = check_margins(margins->worst, problem_.goals.limits[peak_goal]);
          plants_.levels.size() > 1 && worst && worst->casts_doubt &&
          std::isfinite(margins->worst.sensitivity))
        thin = std::move(worst);
      if (closed_.spectral() != nullptr && closed_.spectral()->rests_on_whole_samples(centre_, closed_.K))
        thin =
            warning("thin-margin", {.text = "The controller has a very high gain at half the sample rate, "
                                            "where a delay of a part of a sample is modelled only roughly.",
                                    .severe = true,
                                    .cure = {"Ask for a gentler loop, or for less noise in the input."}});
      if (thin) warnings.push_back(std::move(*thin));
    }
    if (found_.margins && identified_ != nullptr && options_.setpoint.size() > 0) {
      const double crossover =
          found_.margins->centre.crossover / static_cast<double>(plants_.conditions.period);
      if (auto slow = check_time_scale(identified_->log(), problem_.point.x0.head(law_.structure.measured),
                                       crossover))
        warnings.push_back(std::move(*slow));
    }
    // The mean of given models need not be like any of them.
    if (role_ == Role::given && closed_.stable(centre_).empty() &&
        (identified_ != nullptr || found_.performance.stability.probability < 0.5)) {
      warnings.push_back(explain_instability(closed_, centre_, law_.structure.dt,
                                             identified_ != nullptr ? "best fit" : "mean model"));
    } else if (!found_.dissent.empty()) {
      warnings.push_back(models_disagree(found_.dissent[0]));
    }
    if (auto inner = check_inner_loops()) warnings.push_back(std::move(*inner));
    warnings.insert(warnings.end(), demands_.begin(), demands_.end());
  }

  const Problem& problem_;
  const Plants& plants_;
  const Diagram& law_;
  const Samples& samples_;
  const Columns& served_;
  const Options& options_;
  Role role_;
  const IdentifiedModel* identified_;
  ClosedLoop closed_;
  ModelArray centre_;
  // Each task writes to members of its own.
  Assessment found_;
  Stability fresh_;
  std::vector<Warning> demands_;
};

}  // namespace

Assessment assess(const Problem& problem, const Diagram& law, const Samples& samples, const Columns& served,
                  const Options& options, Role role, const SideTask& meanwhile) {
  return Assessor(problem, law, samples, served, options, role).run(meanwhile);
}

}  // namespace bayeslqr
