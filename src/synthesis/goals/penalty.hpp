// The goals as a term of the objective: a shifted quadratic penalty, as in the method of multipliers (Nocedal
// and Wright, Numerical Optimization, chapter 17).
#pragma once

#include "control/goals.hpp"
#include "synthesis/objective.hpp"

namespace bayeslqr {

struct Residuals {
  Vector values;
  Matrix jacobian;  ///< A column for each value, over the entries of the gain.
};

/// weight · Σ max(0, excess + shift)², over the draws, the inputs and the frequencies. Each excess is the
/// logarithm of a ratio to its limit. It needs a SpectralLoop and a batch with a grid, whose first model is
/// the centre. The noise is that of the centre's loop.
struct GoalPenalty final : Term {
  CostValue at(const Loop& loop, const Batch& batch, const Matrix& K, Depth depth) const override;

  /// Each excess + shift that is above −reach.
  [[nodiscard]] Residuals residuals(const Loop& loop, const Batch& batch, const Matrix& K, double reach,
                                    bool with_jacobian = true) const;

  Goals goals;
  SensorNoise sensors;
  Index models = 0;  ///< Later ones in the array need only be stable.
  double weight = 1;
  std::array<double, loop_goals> shifts{};
  Vector noise_shifts;
};

}  // namespace bayeslqr
