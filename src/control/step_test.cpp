#include "control/step_test.hpp"

#include "support/numbers.hpp"

namespace bayeslqr {

bool has_integral(const Diagram& law, Index j) {
  return std::ranges::count(law.structure.integrals, reference_of(law)->tracked[j]) > 0;
}

Matrix beyond_rest(const Matrix& responses, bool has_integral) {
  if (has_integral) return responses.array() - 1;
  return responses.rowwise() - responses.row(responses.rows() - 1);
}

Vector overshoots_in(const std::vector<Matrix>& responses, bool has_integral) {
  Vector worst = Vector::Zero(responses[0].cols());
  for (const Matrix& each : responses)
    worst = worst.cwiseMax(beyond_rest(each, has_integral).colwise().maxCoeff().transpose());
  return worst;
}

bool reaches_limits(const Trajectories& run, const Diagram& law) {
  const LimitBlock& limit = *law.find<LimitBlock>();
  return std::ranges::any_of(range(0, limit.min.size()), [&](Index j) {
    const Matrix& u = run.signals[run.signals.size() - limit.min.size() + j];
    return u.minCoeff() <= limit.min(j) - law.point.u0(j) || u.maxCoeff() >= limit.max(j) - law.point.u0(j);
  });
}

Scenario StepTest::scenario(const Simulator& simulator, const Diagram& law, Index j) const {
  const Columns& tracked = reference_of(law)->tracked;
  return {{tracked[j]},
          sizes(simulator.measured(law)[tracked[j]]) * Vector::Unit(std::ssize(tracked), j),
          {},
          longest};
}

Index StepTest::horizon(const Simulator& simulator, const Diagram& law, const ModelArray& plants,
                        Index j) const {
  // An integral's slow tail holds no peak. Without one, the last value must be known well.
  const double share = has_integral(law, j) ? 0.02 : at_rest;
  constexpr double slower = 1.3;  // the other plants
  return static_cast<Index>(
      slower *
      simulator.until_rest(law, scenario(simulator, law, j), plants, 0, share, false).steps.maxCoeff());
}

Index StepTest::horizon_of_most(const Simulator& simulator, const Diagram& law, const ModelArray& plants,
                                Index j) const {
  constexpr double still = 0.01;  // of the step, through the last quarter of the time
  constexpr int most_doublings = 4;
  const ModelArray some = plants.chosen(range(0, std::min(plants.size(), Index{3} * batch_lanes)));
  const Scenario step = scenario(simulator, law, j);
  Index steps = horizon(simulator, law, plants, j);
  for (int doubling = 0; doubling < most_doublings && static_cast<double>(steps) < longest;
       ++doubling, steps *= 2) {
    const Trajectories run = simulator.run(law, step, some, steps);
    const auto late = run.signals[0].bottomRows((run.steps.array() >= 0.75 * run.steps.maxCoeff()).count());
    const Vector motion = late.colwise().maxCoeff() - late.colwise().minCoeff();
    if ((motion.array() > still * std::abs(step.jump(j))).count() <= 1) break;
  }
  return steps;
}

std::vector<Matrix> StepTest::responses(const Simulator& simulator, const Diagram& law,
                                        const ModelArray& plants, Index j, Index steps) const {
  const Scenario step = scenario(simulator, law, j);
  const Trajectories run = simulator.run(law, step, plants, steps);
  std::vector<Matrix> found{run.signals[0] / step.jump(j)};
  if (!law.find<LimitBlock>()->limits()) return found;
  // A path slows down before its input reaches a limit.
  const bool differs = reference_of(law)->input_spread.size() > 0 || reaches_limits(run, law);
  found.push_back(differs ? responses(simulator, law.with(LimitBlock()), plants, j, steps)[0] : found[0]);
  return found;
}

Vector StepTest::overshoots(const Simulator& simulator, const Diagram& law, const ModelArray& plants,
                            const Columns& stable, const Columns& references) const {
  Vector found = Vector::Constant(plants.size(), infinity);
  if (stable.empty()) return found;
  const ModelArray some = plants.chosen(stable);
  Vector worst = Vector::Zero(some.size());
  for (const Index j : references)
    worst = worst.cwiseMax(overshoots_in(
        responses(simulator, law, some, j, horizon_of_most(simulator, law, some, j)), has_integral(law, j)));
  found(stable) = worst;
  return found;
}

}  // namespace bayeslqr
