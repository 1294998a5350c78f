#include "design/compare.hpp"

#include <fmt/format.h>

#include <numbers>

#include "design/rehearsal.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// The load is a tenth of the first input's range.
void add_loads(Comparison& found, const Problem& problem, const Diagram& design, const Problem& same) {
  if (design.structure.states[0] != found.law.structure.states[0]) return;
  const ModelSource& source = problem.plants.source;
  const Index m = design.point.u0.size();
  double span = source.given ? 10 : (source.log->highest() - source.log->lowest()).tail(m)(0);
  if (problem.move && std::isfinite(problem.move->max(0) - problem.move->min(0)))
    span = problem.move->max(0) - problem.move->min(0);
  const auto figures = [&](const Problem& own, const Diagram& law,
                           double band) -> std::optional<LoadFigures> {
    const ModelArray centre = own.plants.centre().models;
    if (own.closed(law, own.plants.memory()).stable(centre).empty()) return std::nullopt;
    return load_figures(own.simulator(own.plants.memory()), law, centre, round_number(span / 10), band);
  };
  double band = 0;
  for (int pass = 0; pass < 2; ++pass) {
    found.design_load = figures(problem, design, band);
    found.load = figures(same, found.law, band);
    band = std::max(found.design_load.value_or(LoadFigures()).peak_error,
                    found.load.value_or(LoadFigures()).peak_error) /
           10;
  }
}

}  // namespace

Comparison compare(const Problem& problem, const Diagram& design, Diagram present, const Plants& theirs,
                   Index count, const Options& options) {
  const Matrix shared = shared_states(design.structure.states, present.structure.states);
  const Weights common{congruence(shared, problem.weights.Q), problem.weights.R};

  present.point = {shared.transpose() * design.point.x0, design.point.u0};
  Goals goals = problem.goals;
  if (!is_pid(kind_of(present))) goals.limits[overshoot_goal].reset();
  Problem same(theirs, present.structure, present.point, common, goals);
  same.is_sketch = problem.is_sketch;
  const Samples samples = theirs.samples(count);
  const Columns all = range(0, samples.models.size());
  Comparison found{present, assess(same, present, samples, all, options, Role::rival)};
  if (problem.move && is_pid(kind_of(present)) && problem.move->state == 0) {
    (same.move = problem.move)->schedule.reset();
    const JudgedMove move = Rehearsal(same).judge(present, options.confidence, false);
    found.move = move.figures;
    if (move.goal) found.assessment.goals.push_back(*move.goal);
  }
  add_loads(found, problem, design, same);

  const ClosedLoop closed(design, {congruence(shared.transpose(), common.Q), common.R},
                          problem.plants.source.subject.signals, samples.memory, problem.plants.conditions);
  const ModelArray own = &theirs == &problem.plants ? samples.models : problem.plants.samples(count).models;
  const std::vector<double> costs = performance_on(closed, own, all).model_costs;
  std::vector<double> ratios = found.assessment.performance.model_costs;
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] = ratios[i] == costs[i] ? 1 : ratios[i] / costs[i];
  found.has_levels = theirs.levels.size() > 1;
  found.design_better =
      static_cast<double>(std::ranges::count_if(ratios, [](double ratio) { return ratio > 1; })) /
      static_cast<double>(ratios.size());
  found.cost_ratio = quantile(std::move(ratios), 0.5);
  return found;
}

std::optional<Warning> check_ringing(const Comparison& present) {
  constexpr double ringing_peak = 2.5;  // at which each swing keeps about a quarter of the one before
  const auto& margins = present.assessment.margins;
  if (!margins) return warning("present-tuning-rings", {"The tuning that ran is unstable on the best fit."});
  const double peak = std::max(margins->centre.sensitivity, margins->centre.complementary);
  const double worst = std::max(margins->worst.sensitivity, margins->worst.complementary);
  if (peak < ringing_peak) {
    // It may ring only where the plant is steepest.
    if (!present.has_levels || worst < ringing_peak) return std::nullopt;
    return warning(
        "present-tuning-rings",
        {fmt::format("The tuning that ran has a sensitivity peak of {:.2g} at the operating point, but {} at "
                     "some levels, and oscillates there.",
                     peak, worst < infinity ? fmt::format("one of {:.2g}", worst) : "is unstable")});
  }
  const std::optional<double> dt = present.law.structure.dt;
  return warning(
      "present-tuning-rings",
      {fmt::format(
          "The tuning that ran has a sensitivity peak of {:.2g}, so it oscillates, about every {:.2g} {}.",
          peak, 2 * std::numbers::pi / margins->centre.crossover * dt.value_or(1), dt ? "s" : "samples")});
}

}  // namespace bayeslqr
