#include "design/assess.hpp"

#include "analysis/goal_check.hpp"
#include "analysis/operating_point.hpp"
#include "analysis/process_model.hpp"
#include "analysis/responses.hpp"
#include "design/tune.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

/// The controller of this one's kind that is best for the centre alone: certainty equivalence.
std::optional<ControlLaw> for_centre_alone(const Problem& problem, const ControlLaw& law, bool is_lqr) {
  constexpr double rough_tolerance = 1e-4;  // for a dynamic one, whose last digits are slow
  constexpr int rough_steps = 40;
  // Without a goal, nothing would bound the gain that rejects a step load.
  if (!problem.goals.any() && (problem.plants.conditions.step || !law.pid.empty())) return std::nullopt;
  if (is_lqr && problem.lqr.has_gain() && !problem.goals.any()) return problem.with_gain(problem.lqr.K);
  const Options rough{.pool = 0, .tolerance = rough_tolerance, .max_iterations = rough_steps};
  return synthesise(problem, problem.plants.centre(),
                    law.kind == ControllerKind::static_gain ? Options{.pool = 0} : rough, &law)
      .law;
}

/// From the first input to the first state, as the log shows it: without the operating conditions.
std::optional<ProcessModel> described(const Problem& problem) {
  const Plants plain{problem.plants.source};
  const Signals& signals = plain.source.subject.signals;
  const ModelArray draws = plain.centre().models.followed_by(plain.inspected());
  const ClosedLoop open({.structure = {signals.logged()}, .K = Matrix::Zero(1, signals.logged())},
                        {{}, identity(1)}, signals, plain.memory(), {});
  const std::vector<double> frequencies = process_frequencies();
  const auto each = frequency_responses(open, draws, frequencies, 1, 1).load;
  ComplexMatrix responses(frequencies.size(), each.size());
  for (Index i = 0; i < responses.cols(); ++i) responses.col(i) = each[i];
  return process_model(responses, signals.dt.value_or(1));
}

}  // namespace

Assessment assess(const Problem& problem, const ControlLaw& law, const Samples& samples,
                  const Columns& served, const Options& options, Role role) {
  tick(options.progress, "Judging", 0);
  const Plants& plants = problem.plants;
  const IdentifiedModel* const identified = plants.source.identified();
  const auto close = [&](const ControlLaw& controller, const Memory& memory) {
    return ClosedLoop(controller, problem.weights, plants.source.subject.signals, memory, plants.conditions);
  };

  // The controller and its rivals. Equal gains are judged once.
  std::vector<ControlLaw> laws;
  std::vector<ClosedLoop> loops;
  std::vector<Performance> results;
  const auto enter = [&](const ControlLaw& next) {
    for (std::size_t i = 0; i < laws.size(); ++i) {
      if (next.kind == ControllerKind::static_gain && laws[i].kind == next.kind && laws[i].K == next.K)
        return i;
    }
    laws.push_back(next);
    loops.push_back(close(next, plants.memory()));
    const bool same_memory = plants.memory().units.size() == samples.memory.units.size();
    results.push_back(
        performance_on(same_memory ? loops.back() : close(next, samples.memory), samples.models, served));
    return laws.size() - 1;
  };
  enter(law);
  const bool whole_state = law.kind == ControllerKind::static_gain && loops[0].loop->sees_whole_state();
  std::optional<std::size_t> least_squares;
  std::optional<std::size_t> fair;
  if (problem.lqr.has_gain() && role != Role::rival) least_squares = enter(problem.with_gain(problem.lqr.K));
  if (identified != nullptr) {
    if (const auto rival = role == Role::rival ? std::nullopt : for_centre_alone(problem, law, whole_state))
      fair = enter(*rival);
    const auto fresh =
        sampled_stability(loops, plants.stream(Purpose::validation, options.validate), options.progress);
    for (std::size_t i = 0; i < fresh.size(); ++i) results[i].stability = fresh[i];
  }
  Assessment found{results[0]};
  if (least_squares) found.least_squares = {laws[*least_squares], results[*least_squares]};
  if (fair) found.centre = {laws[*fair], results[*fair]};

  tick(options.progress, "Finding the margins", 0);
  const ClosedLoop& closed = loops[0];
  const ModelArray centre = plants.centre().models;
  found.margins = margins_over(closed, centre, plants.inspected());
  const auto noise_of = [&](const ClosedLoop& loop) {
    return input_noise(loop.on_frequencies(), centre, loop.K,
                       sensor_noise(plants.memory(), centre, plants.conditions.period));
  };
  // A given model's noise is not a sensor's, and a one-lag model has none to tell from the process's.
  const Goals& goals = problem.goals;
  const bool has_sensors = identified != nullptr &&
                           (closed.spectral() != nullptr || plants.memory().layout.lags > 1) &&
                           centre.rows() <= max_spectral_outputs;
  if (found.margins && (has_sensors || goals.input_noise.size() > 0)) found.input_noise = noise_of(closed);
  if (goals.any()) {
    const Index count = std::min(options.validate, 2 * draws_for_goals(options.confidence));
    found.goals = check_goals(
        goals, closed,
        identified != nullptr ? plants.stream(Purpose::validation, count).draw(0, count) : samples.models,
        identified != nullptr ? options.confidence : 1, found.input_noise, law.structure);
  }
  if (role == Role::rival) return found;

  if (!std::ranges::all_of(found.goals, &Goal::met)) {
    Limit limit = role == Role::given
                      ? Limit::unknown
                      : (identified != nullptr || samples.models.size() == 1 ? Limit::plant : Limit::models);
    if (limit == Limit::plant && fair &&
        std::ranges::all_of(
            check_goals(goals, loops[*fair], centre, 1, noise_of(loops[*fair]), law.structure), &Goal::met))
      limit = Limit::log;
    found.warnings.push_back(*goals_missed(found.goals, options, limit));
  }
  const Signals& signals = plants.source.subject.signals;
  if (signals.inputs.size() == 1 && (signals.logged() == 1 || !law.pid.empty()))
    found.plant = described(problem);
  if (auto thin = found.margins ? check_margins(found.margins->centre) : std::nullopt)
    found.warnings.push_back(std::move(*thin));
  if (identified != nullptr) {
    found.certificate = certify(*identified, closed, options.confidence);
    found.dissent = dissent_from(problem, law, options.confidence);
    if (!found.dissent.empty()) found.warnings.push_back(models_disagree(found.dissent[0]));
    // The input's motion is that under noise, whatever the cost is.
    OperatingConditions noisy = plants.conditions;
    noisy.load = {};
    noisy.step = false;
    const ClosedLoop in_noise =
        plants.conditions.step ? ClosedLoop(law, problem.weights, signals, plants.memory(), noisy) : closed;
    for (Warning& demand : check_input_demand(*identified, in_noise, centre, law, problem.linear_input()))
      found.warnings.push_back(std::move(demand));
  }
  return found;
}

}  // namespace bayeslqr
