// A design's margins, over the plants that it may meet.
#pragma once

#include <optional>

#include "analysis/closure.hpp"

namespace bayeslqr {

/// More draws than this are not looked at.
inline constexpr Index margin_draws = 100;

/// Of the input with the least of each. None where the centre's loop is unstable, or too large to analyse
/// quickly. `centre` holds one model, and `dt` is the controller's.
std::optional<Design::Margins> margins_over(const Closure& closure, const ModelArray& centre,
                                            const ModelArray& draws, std::optional<double> dt);

std::optional<Warning> check_margins(const Design::Margin& margin);

}  // namespace bayeslqr
