// Step responses from frequency responses. With T(0) the final value, the rest of a step has the transform
// E = (T − T(0)) / (1 − 1/z), and is (2/π) ∫ Re E cos ωt dω at step t ≥ 1. Re E is taken to be linear between
// frequencies, so that the integral is exact however large t is (Filon's method).
#pragma once

#include <vector>

#include "linalg/dense.hpp"

namespace bayeslqr {

class StepTransform {
 public:
  /// The frequencies rise from 0 to π. Each of steps() is about `spacing` times the one before.
  StepTransform(const std::vector<double>& frequencies, double spacing);

  /// From 0, until the lowest frequency above 0 can tell no more.
  [[nodiscard]] const Vector& steps() const { return steps_; }

  /// `responses` has a row for each frequency, and the result one for each of steps().
  [[nodiscard]] Matrix operator()(const ComplexMatrix& responses) const;

  /// A change dT at a frequency above 0 adds Re(slope · dT) to a row of the result.
  [[nodiscard]] std::complex<double> slope(Index row, Index frequency) const {
    return weights_(row, frequency) * summing_(frequency);
  }

 private:
  Vector steps_;
  Matrix weights_;
  ComplexVector summing_;  // 1 / (1 − 1/z)
};

}  // namespace bayeslqr
