// A small complex matrix at each of many frequencies. Operations run along the frequencies.
#pragma once

#include "linalg/dense.hpp"

namespace bayeslqr {

class Spectrum {
 public:
  Spectrum() = default;
  /// Zero.
  Spectrum(Index nodes, Index rows, Index cols)
      : rows_(rows), cols_(cols), values_(ComplexMatrix::Zero(nodes, rows * cols)) {}
  /// The same at every node.
  Spectrum(Index nodes, const Matrix& constant);
  /// One by one.
  explicit Spectrum(const ComplexVector& series) : rows_(1), cols_(1), values_(series) {}

  [[nodiscard]] Index nodes() const { return values_.rows(); }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] auto operator()(Index i, Index j) { return values_.col(i + j * rows_).array(); }
  [[nodiscard]] auto operator()(Index i, Index j) const { return values_.col(i + j * rows_).array(); }

  [[nodiscard]] bool is_zero(Index i, Index j) const {
    return ((*this)(i, j) == std::complex<double>()).all();
  }
  [[nodiscard]] bool is_diagonal() const;
  [[nodiscard]] Spectrum adjoint() const;
  [[nodiscard]] Spectrum weighted(const ComplexVector& weights) const;
  /// With `other` below it.
  [[nodiscard]] Spectrum above(const Spectrum& other) const;
  /// The real part of the sum over the nodes.
  [[nodiscard]] Matrix sum() const;
  /// (*this * other.adjoint()).sum(), as real products along the nodes.
  [[nodiscard]] Matrix sum_times_adjoint(const Spectrum& other) const;
  /// A column for each entry, with its real part plus its imaginary one. A Hermitian matrix loses nothing.
  [[nodiscard]] Matrix folded() const { return values_.real() + values_.imag(); }
  Spectrum& operator+=(const Spectrum& other);

  /// A column for each entry: its real parts, then its imaginary ones, each padded with zeros to `length`.
  [[nodiscard]] Matrix split(Index length) const;
  static Spectrum joined(const double* split, Index length, Index nodes, Index rows, Index cols);

 private:
  Index rows_ = 0;
  Index cols_ = 0;
  ComplexMatrix values_;
};

Spectrum operator*(const Spectrum& A, const Spectrum& B);
Spectrum operator*(const Matrix& A, const Spectrum& B);
Spectrum operator*(const ComplexMatrix& A, const Spectrum& B);

/// (zI − A)⁻¹ at the points z, by A's Schur form.
class Resolvent {
 public:
  Resolvent(const Matrix& A, ComplexVector z);

  [[nodiscard]] Spectrum operator*(const Spectrum& B) const;

  /// det (I − A/z). Not finite where A is not.
  [[nodiscard]] ComplexVector characteristic() const;

 private:
  Schur form_;
  ComplexVector z_;
};

/// C (zI − A)⁻¹ B + D.
Spectrum response(const StateSpace& system, const ComplexVector& z);

ComplexVector reciprocals(const ComplexVector& values);

}  // namespace bayeslqr
