// Coordinates in which the paper's programs are well scaled, whatever the states' units.
#pragma once

#include <optional>

#include "synthesis/paper/methods.hpp"

namespace bayeslqr::paper {

/// A unit for each state, in proportion to its noise, in which Π ⪯ I. Where Π = I they are all 1.
Vector noise_units(const Model& nominal);

/// The same plant, for the state x / units.
Model in_state_units(const Model& model, const Vector& units);

/// The same problem for the state x / units. A singular Q or Π is lifted by a billionth of the cost, which
/// stands for the paper's εI ⪯ X ⪯ cI and keeps every bound a bound.
PaperProblem conditioned(const PaperProblem& problem, const Vector& units);

/// Coordinates z = Ux, in which x'Xx = z'z.
struct Frame {
  Matrix U;
  Matrix U_inverse;

  /// For X ≻ 0. Eigenvalues that rounding has swamped are raised.
  static Frame of(const Matrix& X);

  /// The frame of X⁻¹.
  [[nodiscard]] Frame dual() const { return {U_inverse.transpose(), U.transpose()}; }
};

/// The cost-to-go and the covariance under about the LQR gain: the sizes to expect of a program's
/// variables. Both are positive definite, for any model in noise units.
struct TypicalLoop {
  Matrix X;
  Matrix Sigma;
};

TypicalLoop typical_loop(const Model& model, const Weights& weights);

}  // namespace bayeslqr::paper
