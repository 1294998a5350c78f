// The parts of dense.hpp that rest on the SVD and the symmetric eigenproblem.
#include <Eigen/Eigenvalues>
#include <Eigen/SVD>
#include <cmath>

#include "linalg/dense.hpp"

namespace bayeslqr {

Svd svd(const Matrix& A) {
  const Eigen::JacobiSVD<Matrix> factors(A, Eigen::ComputeThinU | Eigen::ComputeThinV);
  return {factors.matrixU(), factors.singularValues(), factors.matrixV()};
}

Matrix least_squares(const Matrix& A, const Matrix& B, double cutoff) {
  if (A.size() == 0) return Matrix::Zero(A.cols(), B.cols());
  const auto [U, values, V] = svd(A);
  const Vector inverted = (values.array() > cutoff * values(0)).select(values.cwiseInverse(), 0);
  const Matrix scaled = V * inverted.asDiagonal();
  return product(scaled, product(U.transpose(), B));
}

ComplexMatrix complex_least_squares(const ComplexMatrix& A, const ComplexMatrix& B) {
  if (A.size() == 1 && A(0) != 0.0) return B / A(0);
  Matrix left(2 * A.rows(), 2 * A.cols());
  Matrix right(2 * B.rows(), B.cols());
  left << A.real(), -A.imag(), A.imag(), A.real();
  right << B.real(), B.imag();
  const Matrix parts = least_squares(left, right, 1e-15);
  ComplexMatrix X(A.cols(), B.cols());
  X.real() = parts.topRows(A.cols());
  X.imag() = parts.bottomRows(A.cols());
  return X;
}

SymmetricEigen symmetric_eigen(const Matrix& S) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(S);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Vector symmetric_eigenvalues(const Matrix& S) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(S, Eigen::EigenvaluesOnly).eigenvalues();
}

double spectral_norm(const Matrix& A) {
  if (A.size() == 0) return 0;
  const Matrix gram = A.rows() < A.cols() ? product(A, A.transpose()) : product(A.transpose(), A);
  return std::sqrt(symmetric_eigenvalues(gram).maxCoeff());
}

Matrix symmetric_root(const Matrix& S) {
  const auto [values, vectors] = symmetric_eigen(S);
  const Matrix scaled = vectors * values.cwiseMax(0).cwiseSqrt().asDiagonal();
  return symmetrised(product(scaled, vectors.transpose()));
}

Matrix range_factor(const Matrix& S) {
  // Cholesky on the correlation matrix, pivoting in the given order unless a pivot is poor, so that
  // rounding cannot reorder the columns.
  const Index n = S.rows();
  const Vector scale = S.diagonal().cwiseMax(0).cwiseSqrt();
  const Vector inverse_scale = (scale.array() > 0).select(scale.cwiseInverse(), 0);
  Matrix rest = inverse_scale.asDiagonal() * S * inverse_scale.asDiagonal();
  Matrix G(n, n);
  Index rank = 0;
  for (; rank < n; ++rank) {
    const double largest = rest.diagonal().maxCoeff();
    if (!(largest > 1e-15 * static_cast<double>(n))) break;
    Index pivot = 0;
    while (rest(pivot, pivot) < 0.1 * largest) ++pivot;
    G.col(rank) = rest.col(pivot) / std::sqrt(rest(pivot, pivot));
    rest.noalias() -= G.col(rank) * G.col(rank).transpose();
    rest.row(pivot).setZero();
    rest.col(pivot).setZero();
  }
  return scale.asDiagonal() * G.leftCols(rank);
}

}  // namespace bayeslqr
