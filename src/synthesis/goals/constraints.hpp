// The goals as constraints, for each draw, input and frequency. Each is the logarithm of a ratio to its
// limit.
#pragma once

#include "control/goals.hpp"
#include "synthesis/goals/constrained.hpp"

namespace bayeslqr {

/// The groups are the LoopGoals, and then the noise at each input. The loop must be a SpectralLoop, and the
/// batch must have a grid and start with the centre, whose noise counts.
struct GoalConstraints final : Term {
  /// All but the overshoot. The Jacobian is over these entries of K, which are counted by column and rise.
  [[nodiscard]] Constraints in_frequency(const Loop& loop, const Batch& batch, const Matrix& K,
                                         const Columns& entries) const;
  /// The same, with a Jacobian over θ.
  [[nodiscard]] Constraints in_frequency(const Parametrisation& family, const Batch& batch,
                                         const Matrix& theta) const;
  /// One for each peak of each step, with a Jacobian over θ.
  [[nodiscard]] Constraints in_time(const Parametrisation& family, const Batch& batch,
                                    const Matrix& theta) const;

  /// As a term of a cost, it is weight · Σ max(0, in_frequency)².
  CostValue at(const Loop& loop, const Batch& batch, const Matrix& K, Depth depth) const override;

  Goals goals;
  SensorNoise sensors;
  std::shared_ptr<const Simulator> simulator;
  Index models = 0;   ///< Later ones in the array need only be stable.
  Vector tightening;  ///< Added to each group's constraints.
  double weight = 1;
};

}  // namespace bayeslqr
