// The overshoot of PID loops whose set-points jump, in firmware that does not shape them.
#pragma once

#include "control/goals.hpp"
#include "control/spectral/step_transform.hpp"

namespace bayeslqr {

/// How far each column goes beyond both 1 and its own last value.
Vector overshoots(const Matrix& steps);

/// The gain K's first rows give the inputs, and its columns from `first_filter` on are for the derivatives'
/// filters. Scaled units.
class SetpointPath {
 public:
  /// Reads the controller's part of `loops`.
  SetpointPath(const Linearised& loops, const Matrix& K, Index first_filter, const Goals& goals);

  /// Column j is what the gain sees of loop j's set-point, with the sign of y.
  Spectrum seen;
  Spectrum inputs;  ///< From the set-points to u, without feedback.
  StepTransform transform;

  /// A column for each loop: its state after a step of 1 in its own set-point.
  [[nodiscard]] Matrix steps(const LoopResponse& loop) const;
};

/// In the gain of a PidGain, which has a row for each filter's state.
inline Index first_filter(const Matrix& K, Index inputs) { return K.cols() - (K.rows() - inputs); }

/// For each model, the worst loop's. Infinite for an unstable one.
std::vector<double> overshoots_on_grid(const SpectralLoop& loop, const Batch& batch, const Matrix& K,
                                       Index first_filter, const Goals& goals);

}  // namespace bayeslqr
