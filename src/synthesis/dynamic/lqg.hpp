// The LQG compensator for one model, and balanced reduction in the closed loop.
#pragma once

#include <optional>

#include "control/compensator.hpp"
#include "control/loop.hpp"

namespace bayeslqr {

/// A balanced realisation (Moore, 1981) for closed-loop Gramians: each state's variance equals the cost of an
/// error in it.
struct Balanced {
  Compensator compensator;
  Vector hankel;  ///< The Hankel-type values, squared: the product of those two. They fall.

  /// The first states alone. The others are truncated or, with `residualise`, taken to settle at once.
  [[nodiscard]] Compensator reduced(Index order, bool residualise) const;
};

/// By the states' covariance and the cost of noise in them, both in the closed loop. States of no value go.
Balanced balanced(const Compensator& compensator, const Matrix& covariance, const Matrix& weight);

/// The Kalman filter of a plant whose `fed` outputs are measured without noise.
class LqgDesigner {
 public:
  /// The last `integrals` of the fed outputs follow from the others' past.
  LqgDesigner(const AugmentedPlant& plant, const Columns& fed, Index integrals);

  struct Result {
    Balanced balanced;
    double cost;
    Matrix X;  ///< The cost to go.
  };
  /// `caution` is more cost, on [the plant's state; u], or empty. None where there is no finite solution.
  [[nodiscard]] std::optional<Result> operator()(const Weights& weights, const Matrix& caution = {}) const;

 private:
  AugmentedPlant plant_;
  Matrix C_;
  Matrix L_;
  Matrix innovation_;
  Matrix error_;  // the filtered estimate's covariance
};

}  // namespace bayeslqr
