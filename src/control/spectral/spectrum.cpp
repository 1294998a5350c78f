#include "control/spectral/spectrum.hpp"

#include <algorithm>
#include <limits>

#include "linalg/product.hpp"

namespace bayeslqr {
namespace {

using Complex = std::complex<double>;

/// C += BA', where B and C are series side by side. To a real A, a complex series is a real one of twice the
/// length.
void add_mixed(Complex* C, const Complex* B, Index nodes, const Matrix& A) {
  multiply_strided({{reinterpret_cast<const double*>(B), 1, 2 * nodes},
                    strided(A.transpose()),
                    reinterpret_cast<double*>(C),
                    2 * nodes,
                    2 * nodes,
                    A.cols(),
                    A.rows(),
                    true});
}

void add_mixed(Complex* C, const Complex* B, Index nodes, const ComplexMatrix& A) {
  add_mixed(C, B, nodes, Matrix(A.real()));
  const ComplexMatrix turned = Complex(0, 1) * Eigen::Map<const ComplexMatrix>(B, nodes, A.cols());
  add_mixed(C, turned.data(), nodes, Matrix(A.imag()));
}

Spectrum times_constant(const auto& A, const Spectrum& B) {
  Spectrum C(B.nodes(), A.rows(), B.cols());
  for (Index j = 0; j < B.cols() && A.size() > 0; ++j)
    add_mixed(C(0, j).data(), B(0, j).data(), B.nodes(), A);
  return C;
}

}  // namespace

Spectrum::Spectrum(Index nodes, const Matrix& constant) : Spectrum(nodes, constant.rows(), constant.cols()) {
  for (Index k = 0; k < constant.size(); ++k) values_.col(k).setConstant(constant(k));
}

bool Spectrum::is_diagonal() const {
  for (Index j = 0; j < cols_; ++j) {
    for (Index i = 0; i < rows_; ++i) {
      if (i != j && !is_zero(i, j)) return false;
    }
  }
  return true;
}

Spectrum Spectrum::adjoint() const {
  Spectrum other(nodes(), cols_, rows_);
  for (Index j = 0; j < cols_; ++j) {
    for (Index i = 0; i < rows_; ++i) other(j, i) = (*this)(i, j).conjugate();
  }
  return other;
}

Spectrum Spectrum::weighted(const ComplexVector& weights) const {
  Spectrum other = *this;
  other.values_.array().colwise() *= weights.array();
  return other;
}

Spectrum Spectrum::above(const Spectrum& other) const {
  Spectrum both(nodes(), rows_ + other.rows_, cols_);
  for (Index j = 0; j < cols_; ++j) {
    for (Index i = 0; i < both.rows_; ++i) both(i, j) = i < rows_ ? (*this)(i, j) : other(i - rows_, j);
  }
  return both;
}

Matrix Spectrum::sum() const {
  Matrix total(rows_, cols_);
  for (Index k = 0; k < total.size(); ++k) total(k) = values_.col(k).sum().real();
  return total;
}

Matrix Spectrum::sum_times_adjoint(const Spectrum& other) const {
  const auto column = [](const Spectrum& of, Index k) {
    return Eigen::Map<const Matrix>(reinterpret_cast<const double*>(of(0, k).data()), 2 * of.nodes(),
                                    of.rows_);
  };
  Matrix total = Matrix::Zero(rows_, other.rows_);
  for (Index k = 0; k < cols_; ++k) total += product(column(*this, k).transpose(), column(other, k));
  return total;
}

Spectrum& Spectrum::operator+=(const Spectrum& other) {
  values_ += other.values_;
  return *this;
}

Matrix Spectrum::split(Index length) const {
  Matrix parts = Matrix::Zero(2 * length, values_.cols());
  parts.topRows(nodes()) = values_.real();
  parts.middleRows(length, nodes()) = values_.imag();
  return parts;
}

Spectrum Spectrum::joined(const double* split, Index length, Index nodes, Index rows, Index cols) {
  const Eigen::Map<const Matrix> parts(split, 2 * length, rows * cols);
  Spectrum whole(nodes, rows, cols);
  whole.values_.real() = parts.topRows(nodes);
  whole.values_.imag() = parts.middleRows(length, nodes);
  return whole;
}

Spectrum operator*(const Spectrum& A, const Spectrum& B) {
  Spectrum C(A.nodes(), A.rows(), B.cols());
  for (Index k = 0; k < B.rows(); ++k) {
    for (Index i = 0; i < A.rows(); ++i) {
      // Separate loops leave most entries of a controller 0.
      if (A.is_zero(i, k)) continue;
      for (Index j = 0; j < B.cols(); ++j)
        add_products(C(i, j).data(), A(i, k).data(), B(k, j).data(), A.nodes());
    }
  }
  return C;
}

Spectrum operator*(const Matrix& A, const Spectrum& B) { return times_constant(A, B); }
Spectrum operator*(const ComplexMatrix& A, const Spectrum& B) { return times_constant(A, B); }

ComplexVector reciprocals(const ComplexVector& values) {
  return values.conjugate().array() * values.cwiseAbs2().cwiseInverse().array();
}

Resolvent::Resolvent(const Matrix& A, ComplexVector z) : z_(std::move(z)) {
  if (A.size() == 0) return;
  const ComplexMatrix undefined =
      ComplexMatrix::Constant(A.rows(), A.rows(), std::numeric_limits<double>::quiet_NaN());
  form_ = schur(A).value_or(Schur{undefined, undefined, Vector::Ones(A.rows())});
}

Spectrum Resolvent::operator*(const Spectrum& B) const {
  const auto& [T, Q, D] = form_;
  Spectrum X = ComplexMatrix(Q.adjoint() * D.cwiseInverse().asDiagonal()) * B;
  // Back substitution by panels, so that most of the work is in products.
  constexpr Index panel = 6;
  for (Index end = T.rows(); end > 0; end -= panel) {
    const Index first = std::max<Index>(end - panel, 0);
    for (Index k = end - 1; k >= first; --k) {
      const ComplexVector per_gap = reciprocals(z_.array() - T(k, k));
      for (Index j = 0; j < X.cols(); ++j) {
        X(k, j) *= per_gap.array();
        for (Index i = first; i < k; ++i) X(i, j) += T(i, k) * X(k, j);
      }
    }
    const ComplexMatrix above = T.block(0, first, first, end - first);
    for (Index j = 0; j < X.cols() && first > 0; ++j)
      add_mixed(X(0, j).data(), X(first, j).data(), X.nodes(), above);
  }
  return ComplexMatrix(D.asDiagonal() * Q) * X;
}

ComplexVector Resolvent::characteristic() const {
  const ComplexVector per_z = reciprocals(z_);
  ComplexVector value = ComplexVector::Ones(z_.size());
  for (Index k = 0; k < form_.T.rows(); ++k) value.array() *= (z_.array() - form_.T(k, k)) * per_z.array();
  return value;
}

Spectrum response(const StateSpace& system, const ComplexVector& z) {
  Spectrum whole = system.C * (Resolvent(system.A, z) * Spectrum(z.size(), system.B));
  return whole += Spectrum(z.size(), system.D);
}

}  // namespace bayeslqr
