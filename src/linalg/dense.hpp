// Dense factorisations. Eigen's are slow to compile, so each is instantiated once, behind a function.
#pragma once

#include <optional>

#include "bayeslqr/types.hpp"
#include "linalg/product.hpp"

namespace bayeslqr {

using ComplexMatrix = Eigen::MatrixXcd;
using ComplexVector = Eigen::VectorXcd;

inline Matrix identity(Index n) { return Matrix::Identity(n, n); }

/// A square matrix, with zeros after it up to a size.
Matrix padded(const Matrix& S, Index size);

/// (S + S') / 2.
Matrix symmetrised(const Matrix& S);

/// A'XA, exactly symmetric.
Matrix congruence(const Matrix& A, const Matrix& X);

/// A⁻¹B by LU with partial pivoting. A singular A gives entries that are not finite.
Matrix solve(const Matrix& A, const Matrix& B);
Matrix inverse(const Matrix& A);

/// U⁻¹B for an upper-triangular U, and L⁻¹B for a lower-triangular L.
Matrix solve_upper(const Matrix& U, const Matrix& B);
Matrix solve_lower(const Matrix& L, const Matrix& B);
Matrix inverse_lower(const Matrix& L);

/// The lower-triangular L with LL' = S, or none where S is not positive definite.
std::optional<Matrix> cholesky(const Matrix& S);

/// The square upper-triangular U of Z = QU, with a diagonal that is not negative.
Matrix qr_triangle(Matrix Z);

/// The X of least norm among those that minimise ‖AX − B‖, with singular values below `cutoff` times the
/// largest taken as zero.
Matrix least_squares(const Matrix& A, const Matrix& B, double cutoff = 1e-12);

ComplexMatrix complex_least_squares(const ComplexMatrix& A, const ComplexMatrix& B);

struct Svd {
  Matrix U;
  Vector values;  ///< Falling.
  Matrix V;
};

/// The thin singular value decomposition.
Svd svd(const Matrix& A);

struct SymmetricEigen {
  Vector values;  ///< Rising.
  Matrix vectors;
};

SymmetricEigen symmetric_eigen(const Matrix& S);
Vector symmetric_eigenvalues(const Matrix& S);

/// ‖A‖₂.
double spectral_norm(const Matrix& A);

/// The symmetric S^½ of S ⪰ 0. Eigenvalues that rounding made negative count as zero.
Matrix symmetric_root(const Matrix& S);

/// A G of full column rank with GG' = S ⪰ 0. The rank does not depend on the scale of S's rows.
Matrix range_factor(const Matrix& S);

/// A = D Q T Q* D⁻¹, with T upper triangular, Q unitary and D a diagonal that balances A.
struct Schur {
  ComplexMatrix T;
  ComplexMatrix Q;
  Vector D;
};

/// None where A is not finite or the iteration fails.
std::optional<Schur> schur(const Matrix& A);

/// Infinite where schur would give none.
ComplexVector eigenvalues(const Matrix& A);
double spectral_radius(const Matrix& A);

}  // namespace bayeslqr
