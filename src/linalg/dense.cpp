#include "linalg/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/QR>
#include <algorithm>

namespace bayeslqr {

Matrix symmetrised(const Matrix& S) { return (S + S.transpose()) / 2; }

Matrix congruence(const Matrix& A, const Matrix& X) { return symmetrised(A.transpose() * X * A); }

Matrix solve(const Matrix& A, const Matrix& B) { return A.partialPivLu().solve(B); }

Matrix inverse(const Matrix& A) { return solve(A, identity(A.rows())); }

Matrix solve_upper(const Matrix& U, const Matrix& B) { return U.triangularView<Eigen::Upper>().solve(B); }

Matrix solve_lower(const Matrix& L, const Matrix& B) { return L.triangularView<Eigen::Lower>().solve(B); }

std::optional<Matrix> cholesky(const Matrix& S) {
  const Eigen::LLT<Matrix> factors(S);
  if (factors.info() != Eigen::Success || !S.allFinite()) return std::nullopt;
  return Matrix(factors.matrixL());
}

Matrix qr_triangle(Matrix Z) {
  const Eigen::HouseholderQR<Eigen::Ref<Matrix>> in_place(Z);
  const Index rows = std::min(Z.rows(), Z.cols());
  Matrix U = Matrix::Zero(Z.cols(), Z.cols());
  U.topRows(rows) = Z.topRows(rows).triangularView<Eigen::Upper>();
  for (Index i = 0; i < rows; ++i) {
    if (U(i, i) < 0) U.row(i) *= -1;
  }
  return U;
}

}  // namespace bayeslqr
