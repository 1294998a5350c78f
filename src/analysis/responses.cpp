#include "analysis/responses.hpp"

#include <numbers>

#include "analysis/loop_margins.hpp"
#include "analysis/verdict.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_curves = 60;  // in a Bode plot's band

/// The draws for which n³ each stays within a budget.
Index within(double budget, Index size, Index fewest, Index most) {
  return static_cast<Index>(std::clamp<double>(budget / std::pow(size, 3), fewest, most));
}

}  // namespace

std::vector<double> bode_frequencies(double lowest) {
  constexpr int points = 200;
  std::vector<double> frequencies(points);
  for (int k = 0; k < points; ++k)
    frequencies[k] = lowest * std::pow(0.999 * std::numbers::pi / lowest, k / (points - 1.0));
  return frequencies;
}

Responses responses_of(const Simulator& simulator, const Diagram& law, const ClosedLoop& closed,
                       const ModelArray& draws, ResponseAxes* axes) {
  Responses found{performance_on(closed, draws, range(0, draws.size())).model_costs};
  Columns stable;
  Columns shown;
  for (Index i = 0; i < draws.size(); ++i) (found.costs[i] < infinity ? stable : shown).push_back(i);
  found.unstable = std::ssize(shown);

  const Index size = closed.plant(draws, 0).seen.cols();
  const Index count = std::min(draws.size(), within(3e6, size, size > 150 ? 2 : 8, margin_draws));
  shown.resize(std::min(found.unstable, std::max((count + 1) / 2, count - std::ssize(stable))));
  shown.insert(shown.end(), stable.begin(), stable.begin() + (count - std::ssize(shown)));
  found.poles.resize(count);
  parallel_for(count, [&](Index k) {
    const auto [plant, seen] = closed.plant(draws, shown[k]);
    found.poles[k] = eigenvalues(plant.A - product(plant.B, product(closed.gain.K, seen)));
  });
  if (axes == nullptr) return found;

  const Scenario load{range(0, axes->states), {}, axes->load};
  if (axes->steps == 0) {
    // A few loops of the commoner kind, stable or unstable, set the time axis.
    const bool mostly_stable = 2 * found.unstable < draws.size();
    std::vector<double> horizons(std::clamp<Index>(count / 2, 1, 5));
    parallel_for(std::ssize(horizons), [&](Index i) {
      const Trajectories run = simulator.until_rest(
          law, load, draws, shown[mostly_stable ? count - 1 - i : i], 0.01, mostly_stable);
      horizons[i] = mostly_stable ? static_cast<double>(run.steps_to_show())
                                  : std::min(run.steps.maxCoeff() / 2, 2000.0);
    });
    axes->steps = std::max<Index>(static_cast<Index>(quantile(horizons, 0.5)), 20);
    // From a fifth of the slowest pole that matters.
    axes->frequencies =
        bode_frequencies(std::clamp((found.poles.back().array() - 1).abs().minCoeff() / 5, 1e-4, 0.02));
  }
  found.loaded = simulator.run(
      law, load, draws.chosen(evenly(draws.size(), simulator.affordable(law, axes->steps, margin_draws))),
      axes->steps);
  found.margins = margins_of_draws(closed, draws);
  return found;
}

FrequencyResponses frequency_responses(const ClosedLoop& closed, const ModelArray& draws,
                                       const std::vector<double>& frequencies, Index states, Index inputs) {
  const SpectralLoop* const spectral = closed.spectral();
  const Index points = std::ssize(frequencies);
  const Columns chosen =
      evenly(draws.size(),
             spectral != nullptr ? most_curves : within(2e6, closed.memory->units.size(), 4, most_curves));
  FrequencyResponses found{std::vector(chosen.size(), ComplexMatrix(points, states * inputs)),
                           std::vector(chosen.size(), ComplexMatrix(points, inputs))};
  std::vector<LoopResponse> swept;
  if (spectral != nullptr) {
    std::vector<double> whole{0};
    whole.insert(whole.end(), frequencies.begin(), frequencies.end());
    whole.push_back(std::numbers::pi);
    swept = spectral->responses({&draws, Selection::of(chosen)}, closed.K, whole);
  }
  ComplexVector z(points);
  for (Index k = 0; k < points; ++k) z(k) = std::polar(1.0, frequencies[k]);
  parallel_for(std::ssize(chosen), [&](Index k) {
    const auto fill = [&](const auto& load, const auto& sensitivity) {
      for (Index j = 0; j < inputs; ++j) {
        found.sensitivity[k].col(j) = sensitivity(j);
        for (Index i = 0; i < states; ++i) found.load[k].col(i * inputs + j) = load(i, j);
      }
    };
    if (spectral != nullptr) {
      const Matrix units =
          closed.memory->units.head(states) * closed.loop->input_scale().cwiseInverse().transpose();
      return fill([&](Index i, Index j) { return units(i, j) * swept[k].load(i, j).segment(2, points); },
                  [&](Index j) { return swept[k].sensitivity(j, j).segment(2, points); });
    }
    const auto [plant, seen] = closed.plant(draws, chosen[k]);
    const Matrix K = product(closed.gain.K, seen);
    Matrix C(states + inputs, K.cols());  // y, then T = 1 − S
    C << Matrix::Identity(states, K.cols()), K.topRows(inputs);
    const Spectrum both = response(
        {plant.A - product(plant.B, K), plant.B.leftCols(inputs), C, Matrix::Zero(C.rows(), inputs)}, z);
    fill(both, [&](Index j) { return 1 - both(states + j, j); });
  });
  return found;
}

}  // namespace bayeslqr
