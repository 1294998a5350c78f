#include "analysis/loop_margins.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/margins.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double worst_share = 0.05;
constexpr Index fewest_draws = 20;
constexpr double affordable = 1e5;    // n³ / 10 + mn², summed over draws that are analysed as matrices
constexpr double out_of_reach = 4e6;  // the same for one

/// An unstable loop has none.
Margins least_of(const std::vector<Margins>& inputs) {
  if (inputs.empty()) return {1, 1, 0, 0, 0};
  Margins least;
  for (const auto& [down, up, phase, delay, disk] : inputs) {
    least = {std::max(least.gain_down, down), std::min(least.gain_up, up), std::min(least.phase, phase),
             std::min(least.delay, delay), std::min(least.disk, disk)};
  }
  return least;
}

std::vector<Margins> margins_of_some(const Closure& closure, const ModelArray& models, Index count,
                                     int grid_parts) {
  Columns chosen;
  for (Index i = 0; i < count; ++i) chosen.push_back(i * models.size() / count);
  std::vector<Margins> margins(count);
  if (const SpectralLoop* spectral = closure.loop.spectral()) {
    const auto found = spectral->responses(models, Selection::of(chosen), closure.K, grid_parts);
    parallel_for(count,
                 [&](Index i) { margins[i] = least_of(margins_along(found.frequencies, found.loops[i])); });
    return margins;
  }
  parallel_for(count, [&](Index i) {
    const auto [plant, seen] = closure.plant(models, chosen[i]);
    margins[i] = least_of(close_loop(plant, closure.law.K * seen, plant.B.cols()).margins);
  });
  return margins;
}

Design::Margin published(const Margins& margins, std::optional<double> dt) {
  const auto finite = [](double value) { return std::isfinite(value) ? std::optional(value) : std::nullopt; };
  return {{margins.gain_down > 0 ? std::optional(margins.gain_down) : std::nullopt, finite(margins.gain_up)},
          finite(margins.phase),
          finite(margins.delay * dt.value_or(1)),
          finite(margins.disk)};
}

}  // namespace

std::optional<Design::Margins> margins_over(const Closure& closure, const ModelArray& centre,
                                            const ModelArray& draws, std::optional<double> dt) {
  constexpr int centre_parts = 8;  // leave the phase good to a hundredth of a degree
  const auto n = static_cast<double>(closure.memory->units.size());
  const double work =
      closure.loop.spectral() != nullptr ? 1 : n * n * (n / 10 + static_cast<double>(closure.loop.inputs()));
  if (work > out_of_reach || draws.size() == 0) return std::nullopt;
  const Margins at_centre = margins_of_some(closure, centre, 1, centre_parts)[0];
  if (at_centre.disk == 0) return std::nullopt;

  const Index count =
      std::min(draws.size(), std::clamp(static_cast<Index>(affordable / work), fewest_draws, margin_draws));
  const std::vector<Margins> all = margins_of_some(closure, draws, count, 1);
  const auto worst = [&](double Margins::* margin, double share) {
    std::vector<double> values;
    values.reserve(all.size());
    for (const Margins& own : all) values.push_back(own.*margin);
    return quantile(std::move(values), share);
  };
  return Design::Margins{
      published(at_centre, dt),
      published({worst(&Margins::gain_down, 1 - worst_share), worst(&Margins::gain_up, worst_share),
                 worst(&Margins::phase, worst_share), worst(&Margins::delay, worst_share),
                 worst(&Margins::disk, worst_share)},
                dt)};
}

std::optional<Warning> check_margins(const Design::Margin& margin) {
  // The usual least in practice. A disk of 0.4 is a factor of 1.5 in gain.
  constexpr double least_phase = 30;
  constexpr double least_disk = 0.4;
  const double phase = margin.phase.value_or(180);
  const double disk = margin.disk.value_or(2);
  if (phase >= least_phase && disk >= least_disk) return std::nullopt;
  return warning(
      "thin-margin",
      {fmt::format("The loop is stable, but has a {}, so a small change of gain or delay would end that.",
                   phase < least_phase ? fmt::format("phase margin of only {:.0f}°", phase)
                                       : fmt::format("disk margin of only {:.2f}", disk))});
}

}  // namespace bayeslqr
