#include "analysis/step_figures.hpp"

#include "support/numbers.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// From a response to a step of 1. A state that hardly moves has neither.
void set_times(StepFigures& figures, const Vector& times, const Vector& response) {
  constexpr double band = 0.02;
  const Index n = response.size();
  const Vector share = response / response(n - 1);
  if (!(response(n - 1) > band) || !share.allFinite()) return;
  const auto crossing = [&](Index k, double level) {
    return k == 0 ? 0 : std::lerp(times(k - 1), times(k), (level - share(k - 1)) / (share(k) - share(k - 1)));
  };
  const auto reaches = [&](double level) {
    return crossing(std::ranges::find_if(share, [&](double value) { return value >= level; }) - share.begin(),
                    level);
  };
  Index settled = n - 1;
  while (settled > 0 && std::abs(share(settled - 1) - 1) <= band) --settled;
  figures.rise_time = reaches(0.9) - reaches(0.1);
  figures.settling_time = crossing(settled, settled > 0 && share(settled - 1) > 1 ? 1 + band : 1 - band);
}

}  // namespace

JudgedStep judge_step(const Simulator& simulator, const StepTest& test, const Diagram& law, Index j,
                      const StepPlants& plants) {
  const Scenario step = test.scenario(simulator, law, j);
  const Trajectories run = simulator.until_rest(law, step, plants.centre, 0, at_rest, true);
  const Trajectories free =
      law.find<LimitBlock>()->limits()
          ? simulator.until_rest(law.with(LimitBlock()), step, plants.centre, 0, at_rest, true)
          : run;
  const Vector& u0 = law.point.u0;
  const Vector response = run.signals[0] / step.jump(j);
  JudgedStep found{{.state = law.structure.states[step.states[0]],
                    .size = step.jump(j),
                    .overshoot = std::max(beyond_rest(response, has_integral(law, j)).maxCoeff(), 0.0),
                    .least_input = u0,
                    .most_input = u0,
                    .limited = reaches_limits(free, law)},
                   u0};
  StepFigures& figures = found.figures;
  set_times(figures, law.structure.dt.value_or(1) * run.steps, response);
  for (Index i = 0; i < u0.size(); ++i) {
    figures.least_input(i) += std::min(run.signals[1 + i].minCoeff(), 0.0);
    figures.most_input(i) += std::max(run.signals[1 + i].maxCoeff(), 0.0);
    found.resting_input(i) += free.signals[1 + i].reshaped().tail(1)(0);
  }

  Columns stable = plants.stable;
  const Index steps =
      test.horizon_of_most(simulator, law, plants.centre.followed_by(plants.draws.chosen(stable)), j);
  const Index count = simulator.affordable(law, steps, plants.draws.size());
  std::erase_if(stable, [&](Index i) { return i >= count; });
  figures.worst_overshoot = infinity;
  if (stable.empty()) return found;
  const std::vector<Matrix> responses = test.responses(simulator, law, plants.draws.chosen(stable), j, steps);
  Vector each = Vector::Constant(count, infinity);
  each(stable) = overshoots_in(responses, has_integral(law, j));
  figures.worst_overshoot = 0;
  for (Index level = 0; level < std::min(plants.levels, count); ++level) {
    const Vector own = each(Eigen::seq(level, count - 1, plants.levels));
    figures.worst_overshoot =
        std::max(figures.worst_overshoot, quantile({own.begin(), own.end()}, plants.share));
  }
  each = (responses.back().bottomRows(1).transpose().array() - 1).abs();
  figures.steady_error =
      has_integral(law, j)
          ? 0
          : quantile({each.begin(), each.end()}, 1 - (1 - plants.share) / static_cast<double>(plants.levels));
  return found;
}

}  // namespace bayeslqr
