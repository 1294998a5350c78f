// A controller's margins, over the plants that it may meet.
#pragma once

#include <optional>

#include "analysis/closed_loop.hpp"
#include "control/margins.hpp"

namespace bayeslqr {

/// More draws than this are not looked at.
inline constexpr Index margin_draws = 100;

/// For each of some evenly spaced draws, the margins at each input, or none where it is unstable. Empty where
/// the loop is too large to analyse quickly.
std::vector<std::vector<Margins>> margins_of_draws(const ClosedLoop& closed, const ModelArray& draws);

/// Each is that of the input with the least.
struct MarginSummary {
  Margins centre;
  Margins worst;              ///< What all but the worst 5% of margins_of_draws() have.
  std::vector<Margins> each;  ///< The centre's, as margins_on_grid() lists them.
};

/// None where the centre's loop is unstable, or too large. `centre` holds one model. The draws may take so
/// many `levels` in turn, and the worst 5% are then those of the worst level.
std::optional<MarginSummary> margins_over(const ClosedLoop& closed, const ModelArray& centre,
                                          const ModelArray& draws, Index levels = 1);

/// `allowed` is the limit on the peak, where there is one.
std::optional<Warning> check_margins(const Margins& margins, std::optional<double> allowed);

}  // namespace bayeslqr
