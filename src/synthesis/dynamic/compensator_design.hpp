// Compensators for one model, and their reduction.
#pragma once

#include <optional>

#include "control/loop.hpp"

namespace bayeslqr {

struct Compensator {
  StateSpace system;
  Matrix windup;  ///< How an input that it did not ask for would enter its states, were it an observer.

  [[nodiscard]] Index order() const { return system.A.rows(); }
};

/// In coordinates where each state moves as much as an error in it costs. They come in falling order of that.
struct Balanced {
  Compensator compensator;
  Vector worth;  ///< Of each state: its variance times the cost of an error in it.

  /// The first states alone. The others are dropped, or else taken to settle at once.
  [[nodiscard]] Compensator reduced(Index order, bool settle) const;
};

/// By the states' covariance and the cost of noise in them, both in the closed loop. States of no worth go.
Balanced balanced(const Compensator& compensator, const Matrix& covariance, const Matrix& weight);

/// The Kalman filter of a plant whose `fed` outputs are measured without noise.
class LqgDesigner {
 public:
  /// The last `integrals` of the fed outputs follow from the others' past.
  LqgDesigner(const Sensed& plant, const Columns& fed, Index integrals);

  struct Result {
    Balanced balanced;
    double cost;
    Matrix X;  ///< The cost to go.
  };
  /// `caution` is more cost, on [the plant's state; u], or empty. None where there is no finite solution.
  [[nodiscard]] std::optional<Result> operator()(const Weights& weights, const Matrix& caution = {}) const;

 private:
  Sensed plant_;
  Matrix C_;
  Matrix L_;
  Matrix innovation_;
  Matrix error_;  // the filtered estimate's covariance
};

}  // namespace bayeslqr
