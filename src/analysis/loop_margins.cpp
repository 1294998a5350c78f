#include "analysis/loop_margins.hpp"

#include <fmt/format.h>

#include <cmath>

#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double worst_share = 0.05;
constexpr Index fewest_draws = 20;
constexpr double affordable = 1e5;    // n³ / 10 + mn², summed over draws that are analysed as matrices
constexpr double out_of_reach = 4e6;  // the same for one

std::vector<std::vector<Margins>> margins_of_some(const ClosedLoop& closed, const ModelArray& models,
                                                  const Columns& chosen, int grid_parts) {
  if (const SpectralLoop* spectral = closed.spectral())
    return margins_on_grid(*spectral, {&models, Selection::of(chosen)}, closed.K, grid_parts);
  std::vector<std::vector<Margins>> margins(chosen.size());
  parallel_for(std::ssize(chosen), [&](Index i) {
    const auto [plant, seen] = closed.plant(models, chosen[i]);
    margins[i] = margins_under(plant, product(closed.gain.K, seen));
  });
  return margins;
}

/// The draws to analyse.
Index affordable_draws(const ClosedLoop& closed) {
  if (closed.spectral() != nullptr) return margin_draws;
  const auto n = static_cast<double>(closed.memory->units.size());
  const double work = n * n * (n / 10 + static_cast<double>(closed.K.rows()));
  return work > out_of_reach ? 0
                             : std::clamp(static_cast<Index>(affordable / work), fewest_draws, margin_draws);
}

}  // namespace

std::vector<std::vector<Margins>> margins_of_draws(const ClosedLoop& closed, const ModelArray& draws) {
  return margins_of_some(closed, draws, evenly(draws.size(), affordable_draws(closed)), 1);
}

std::optional<MarginSummary> margins_over(const ClosedLoop& closed, const ModelArray& centre,
                                          const ModelArray& draws, Index levels) {
  constexpr int centre_parts = 8;  // leave the phase good to a hundredth of a degree
  if (affordable_draws(closed) == 0 || draws.size() == 0) return std::nullopt;
  const std::vector<Margins> each = margins_of_some(closed, centre, {0}, centre_parts)[0];
  const Margins at_centre = least_of(each);
  if (at_centre.disk == 0) return std::nullopt;

  levels = std::max<Index>(levels, 1);
  const auto all =
      levels == 1 ? margins_of_draws(closed, draws)
                  : margins_of_some(closed, draws,
                                    range(0, std::min(draws.size(), levels * affordable_draws(closed))), 1);
  const auto worst = [&](double Margins::* margin, double share = worst_share) {
    std::vector<double> values;
    values.reserve(all.size());
    for (const auto& inputs : all) values.push_back(least_of(inputs).*margin);
    const double tail = worst_share / static_cast<double>(levels);
    return quantile(std::move(values), share == worst_share ? tail : 1 - tail);
  };
  return MarginSummary{
      at_centre,
      {worst(&Margins::gain_down, 1 - worst_share), worst(&Margins::gain_up), worst(&Margins::phase),
       worst(&Margins::delay), worst(&Margins::disk), worst(&Margins::sensitivity, 1 - worst_share),
       worst(&Margins::complementary, 1 - worst_share), worst(&Margins::crossover, 1 - worst_share)},
      each};
}

std::optional<Warning> check_margins(const Margins& margins, std::optional<double> allowed) {
  // The usual least in practice. A disk of 0.4 is a factor of 1.5 in gain.
  constexpr double least_phase = 30;
  constexpr double least_disk = 0.4;
  // At this peak, an error of a tenth in the model at one frequency is enough, and real plants change by
  // more.
  constexpr double doubtful_peak = 10;
  if (const double peak = std::max(margins.sensitivity, margins.complementary);
      peak > std::max(doubtful_peak, allowed.value_or(0)))
    return warning("thin-margin", {.text = fmt::format("The loop's sensitivity peaks at {:.3g}, so a change "
                                                       "of {:.2g}% in the plant could make it unstable.",
                                                       peak, 100 / peak),
                                   .severe = true});
  const double phase = margins.phase;
  const double disk = margins.disk;
  if (phase >= least_phase && disk >= least_disk) return std::nullopt;
  return warning(
      "thin-margin",
      {fmt::format("The loop is stable, but has a {}, so a small change of gain or delay would end that.",
                   phase < least_phase ? fmt::format("phase margin of only {:.0f}°", phase)
                                       : fmt::format("disk margin of only {:.2f}", disk))});
}

}  // namespace bayeslqr
