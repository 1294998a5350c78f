// The parts of dense.hpp that rest on the Schur form.
#include <Eigen/Eigenvalues>
#include <cmath>
#include <complex>
#include <limits>

#include "linalg/dense.hpp"

namespace bayeslqr {
namespace {

// Osborne's iteration: A ← D⁻¹AD, by powers of two, until each row's norm is near its column's.
Vector balance(Matrix& A) {
  constexpr int max_sweeps = 100;
  Vector D = Vector::Ones(A.rows());
  bool changed = true;
  for (int sweep = 0; changed && sweep < max_sweeps; ++sweep) {
    changed = false;
    for (Index i = 0; i < A.rows(); ++i) {
      const double column = A.col(i).norm();
      const double row = A.row(i).norm();
      if (!std::isnormal(row / column)) continue;
      const double factor = std::ldexp(1.0, std::ilogb(row / column) / 2);
      if (column * factor + row / factor >= 0.95 * (column + row)) continue;
      A.col(i) *= factor;
      A.row(i) /= factor;
      D(i) *= factor;
      changed = true;
    }
  }
  return D;
}

// The real Schur form is four times cheaper than the complex one; a rotation splits each 2 × 2 block.
std::optional<Schur> decompose(Matrix A, bool with_vectors) {
  if (!A.allFinite()) return std::nullopt;
  Schur form;
  form.D = balance(A);
  const Eigen::RealSchur<Matrix> real(A, with_vectors);
  if (real.info() != Eigen::Success) return std::nullopt;
  form.T = real.matrixT().cast<std::complex<double>>();
  if (with_vectors) form.Q = real.matrixU().cast<std::complex<double>>();
  ComplexMatrix& T = form.T;
  for (Index i = 0; i + 1 < A.rows(); ++i) {
    if (T(i + 1, i) == 0.0) continue;
    const auto half_gap = (T(i, i) - T(i + 1, i + 1)) / 2.0;
    Eigen::JacobiRotation<std::complex<double>> rotation;
    rotation.makeGivens(half_gap + std::sqrt(half_gap * half_gap + T(i, i + 1) * T(i + 1, i)), T(i + 1, i));
    T.applyOnTheLeft(i, i + 1, rotation.adjoint());
    T.applyOnTheRight(i, i + 1, rotation);
    if (with_vectors) form.Q.applyOnTheRight(i, i + 1, rotation);
    T(i + 1, i) = 0;
  }
  if (!T.allFinite()) return std::nullopt;
  return form;
}

}  // namespace

std::optional<Schur> schur(const Matrix& A) { return decompose(A, true); }

ComplexVector eigenvalues(const Matrix& A) {
  if (const auto form = decompose(A, false)) return form->T.diagonal();
  return ComplexVector::Constant(A.rows(), std::numeric_limits<double>::infinity());
}

double spectral_radius(const Matrix& A) { return eigenvalues(A).cwiseAbs().maxCoeff(); }

}  // namespace bayeslqr
