#include "analysis/move_figures.hpp"

#include "control/step_test.hpp"

namespace bayeslqr {

std::vector<MoveOutcome> outcomes_of(const Trajectories& run, const Diagram& law, const Move& move,
                                     double band) {
  const Vector& steps = run.steps;
  const Index n = steps.size();
  const double size = move.to - move.from;
  const double start = move.from - law.point.x0(reference_of(law)->tracked[0]);
  std::vector<MoveOutcome> found;
  for (Index i = 0; i < run.tripped.size(); ++i) {
    const Vector share = (run.signals[0].col(i).array() - start) / size;
    MoveOutcome& own = found.emplace_back(MoveOutcome{infinity, infinity, infinity, run.tripped(i) > 0});
    if (!share.allFinite()) continue;
    const double end = has_integral(law, 0) ? 1 : share.tail(1 + n / 10).mean();
    const auto reaches = [&](double level) {
      const Index k =
          std::ranges::find_if(share, [&](double value) { return value >= level; }) - share.begin();
      if (k == 0 || k == n) return k == 0 ? 0 : infinity;
      return std::lerp(steps(k - 1), steps(k), (level - share(k - 1)) / (share(k) - share(k - 1)));
    };
    if (const double top = reaches(0.9 * end); top < infinity) own.rise_time = top - reaches(0.1 * end);
    own.overshoot = std::abs(size) * std::max(share.maxCoeff() - end, 0.0);
    Index settled = n;
    while (settled > 0 && std::abs(size * (share(settled - 1) - end)) <= band) --settled;
    if (5 * settled <= 4 * n) own.settling_time = steps(settled);
  }
  return found;
}

std::optional<double> cycle_period(const Trajectories& run, double band) {
  constexpr double lasting = 0.8;  // of the swing, from one quarter of the time to the next
  constexpr std::size_t fewest_rises = 4;
  const Index quarter = run.steps.size() / 4;
  const Vector late = run.signals[0].col(0).tail(2 * quarter);
  const auto swing = [](const auto& values) { return values.maxCoeff() - values.minCoeff(); };
  if (!late.allFinite() || swing(late) < band ||
      swing(late.tail(quarter)) < lasting * swing(late.head(quarter)))
    return std::nullopt;
  const double middle = late.mean();
  const double dip = middle - (middle - late.minCoeff()) / 2;  // so that noise adds no crossings
  std::vector<double> rises;
  bool is_low = false;
  for (Index k = 0; k < late.size(); ++k) {
    if (is_low && late(k) > middle) rises.push_back(run.steps(k));
    is_low = late(k) < dip || (is_low && late(k) <= middle);
  }
  if (rises.size() < fewest_rises) return std::nullopt;
  return (rises.back() - rises[0]) / static_cast<double>(rises.size() - 1);
}

LoadFigures load_figures(const Simulator& simulator, const Diagram& law, const ModelArray& centre,
                         double size, double band) {
  const Scenario load{.states = {0}, .load = size * Vector::Unit(law.point.u0.size(), 0)};
  const Trajectories run = simulator.until_rest(law.with(PathBlock()), load, centre, 0, at_rest, true);
  const Vector times = law.structure.dt.value_or(1) * run.steps;
  const Vector error = run.signals[0].col(0).cwiseAbs();
  const Index n = times.size() - 1;
  LoadFigures found{size, error.maxCoeff(), infinity};
  const double allowed = band > 0 ? band : found.peak_error / 10;
  if (std::ranges::count(law.structure.integrals, 0) > 0)
    found.integrated_error = (times.tail(n) - times.head(n)).dot(error.tail(n) + error.head(n)) / 2;
  if (error(n) <= allowed) found.recovery_time = (error.array() > allowed).select(times, 0).maxCoeff();
  return found;
}

}  // namespace bayeslqr
