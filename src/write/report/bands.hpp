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

/// In seconds, or in samples without a sample time.
plot::Values times_of(const auto& steps, std::optional<double> dt) {
  plot::Values times(steps.begin(), steps.end());
  for (double& time : times) time *= dt.value_or(1);
  return times;
}

// Each takes a response for each plant.

Band step_band(const Matrix& responses, double offset);  ///< Each is a column.
Band decibel_band(const std::vector<ComplexVector>& responses);
/// In degrees. Each plant's phase is taken within half a turn of the median at the frequency before.
Band phase_band(const std::vector<ComplexVector>& responses);

/// One input's loop, with the others closed, is L = 1 / S − 1.
std::vector<ComplexVector> loops_of(const std::vector<ComplexVector>& sensitivities);

}  // namespace bayeslqr::reporting
