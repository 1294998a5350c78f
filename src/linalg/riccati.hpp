// The discrete algebraic Riccati equation.
#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

struct Lqr {
  Matrix K;  ///< (R + B'XB)⁻¹B'XA, checked to be stabilising.
  Matrix X;
  double residual = 0;  ///< ‖A'XA − X − A'XBK + Q‖ / ‖X‖, recomputed from X.
  int iterations = 0;
};

/// The stabilising solution for Q ⪰ 0 and R ≻ 0, or none where (A, B) is not stabilisable. Where Q cannot
/// see a mode on the unit circle no such solution exists, and the result is a gain close to the infimum.
std::optional<Lqr> solve_riccati(const Matrix& A, const Matrix& B, const Matrix& Q, const Matrix& R);

/// A stabilising gain near that one, without the refinement and its check.
std::optional<Matrix> rough_lqr_gain(const Matrix& A, const Matrix& B, const Matrix& Q, const Matrix& R);

/// X by doubling alone, unchecked. It is the stabilising solution where Q sees every unstable mode.
Matrix riccati_by_doubling(const Matrix& A, const Matrix& B, const Matrix& Q, const Matrix& R);

/// The poles of A on or outside the unit circle that no input reaches.
std::vector<std::complex<double>> unstabilisable_modes(const Matrix& A, const Matrix& B);

}  // namespace bayeslqr
