// A drift or a tone never dies out, so a fit would take it for a pole on the unit circle that no input moves.
// Passing states and inputs alike through a notch removes it, and leaves the plant between them as it is.
// With c = 1 − width, the notches are
//     (1 − q⁻¹) / (1 − c q⁻¹)   and   (1 − 2 cos ω q⁻¹ + q⁻²) / (1 − 2c cos ω q⁻¹ + c² q⁻²).
// Both are monic, so the evidence compares models with and without them.
#pragma once

#include "bayeslqr/types.hpp"

namespace bayeslqr {

struct Notch {
  double frequency = 0;  ///< ω, in radians for each sample. It is 0 for a drift.
  double width = 0;

  [[nodiscard]] bool is_drift() const { return frequency == 0; }
  [[nodiscard]] Index order() const { return is_drift() ? 1 : 2; }

  /// Filters a signal that had long been at `before`. Returns the value at which the result had then been.
  double apply(Eigen::Ref<Vector> signal, double before) const;

  /// A column for each way in which a wrong start fades.
  [[nodiscard]] Matrix free_responses(Index first, Index rows) const;
};

}  // namespace bayeslqr
