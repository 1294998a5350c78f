#include "design/compare.hpp"

#include "support/statistics.hpp"

namespace bayeslqr {

Comparison compare(const Problem& problem, const Diagram& design, Diagram present, const Samples& samples,
                   const Options& options) {
  const Matrix shared = shared_states(design.structure.states, present.structure.states);
  const Weights common{congruence(shared, problem.weights.Q), problem.weights.R};

  present.point = {shared.transpose() * design.point.x0, design.point.u0};
  Goals goals = problem.goals;
  if (!is_pid(kind_of(present))) goals.limits[overshoot_goal].reset();
  const Problem same(problem.plants, present.structure, present.point, common, goals);
  const Columns all = range(0, samples.models.size());
  Comparison found{present, assess(same, present, samples, all, options, Role::rival)};

  const ClosedLoop closed(design, {congruence(shared.transpose(), common.Q), common.R},
                          problem.plants.source.subject.signals, samples.memory, problem.plants.conditions);
  const std::vector<double> costs = performance_on(closed, samples.models, all).model_costs;
  std::vector<double> ratios = found.assessment.performance.model_costs;
  for (std::size_t i = 0; i < ratios.size(); ++i)
    ratios[i] = ratios[i] == costs[i] ? 1 : ratios[i] / costs[i];
  found.design_better =
      static_cast<double>(std::ranges::count_if(ratios, [](double ratio) { return ratio > 1; })) /
      static_cast<double>(ratios.size());
  found.cost_ratio = quantile(std::move(ratios), 0.5);
  return found;
}

}  // namespace bayeslqr
