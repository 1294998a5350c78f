// What the plants do, as a median within a band.
#pragma once

#include <array>
#include <complex>

#include "linalg/dense.hpp"
#include "write/plot.hpp"

namespace bayeslqr::reporting {

/// A band's lower edge, its line and its upper edge.
inline constexpr std::array shown_shares{0.05, 0.5, 0.95};
using Band = std::array<plot::Values, shown_shares.size()>;

// Each takes a response for each plant.

/// Of one column, at each step.
Band step_band(const std::vector<Matrix>& steps, Index column, double offset);
Band decibel_band(const std::vector<ComplexVector>& responses);
/// In degrees. Each plant's phase is taken within half a turn of the median at the frequency before.
Band phase_band(const std::vector<ComplexVector>& responses);

/// One input's loop, with the others closed, is L = 1 / S − 1.
std::vector<ComplexVector> loops_of(const std::vector<ComplexVector>& sensitivities);

}  // namespace bayeslqr::reporting
