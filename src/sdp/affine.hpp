// Matrices that are affine in a program's variables.
#pragma once

#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr::sdp {

/// A matrix of unknowns, which are y[first], y[first + 1], … row by row. A symmetric variable is Y + Y',
/// where only the lower triangle of Y has unknowns.
struct Variable {
  Index first = 0;
  Index rows = 0;
  Index cols = 0;
  bool symmetric = false;

  [[nodiscard]] Index unknowns() const { return symmetric ? rows * (rows + 1) / 2 : rows * cols; }
  [[nodiscard]] Index unknowns_in_row(Index row) const { return symmetric ? row + 1 : cols; }
};

/// weight · left · V · right, with V' for V if `transposed`.
struct Term {
  Variable variable;
  bool transposed = false;
  double weight = 1;
  Matrix left;
  Matrix right;

  [[nodiscard]] Matrix value(const Vector& y) const;
  [[nodiscard]] Term transpose() const;

  /// Adds the gradient of ⟨Z, term⟩ with respect to y.
  void add_gradient(const Matrix& Z, Vector& gradient) const;
};

/// A constant plus terms. The default, `{}`, is a zero block of whatever size its place has.
class Affine {
 public:
  Affine() = default;
  explicit Affine(const Variable& variable);
  template <typename Derived>
  Affine(const Eigen::MatrixBase<Derived>& constant) : constant_(constant) {}

  [[nodiscard]] Index rows() const { return constant_.rows(); }
  [[nodiscard]] Index cols() const { return constant_.cols(); }
  [[nodiscard]] const Matrix& constant() const { return constant_; }
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }

  [[nodiscard]] Matrix value(const Vector& y) const;
  [[nodiscard]] Affine transpose() const;

  /// This 1 × 1 value times the n × n identity.
  [[nodiscard]] Affine times_identity(Index n) const;

  // As hidden friends these cannot compete for a product of two Eigen matrices.
  friend Affine operator+(Affine a, const Affine& b) { return std::move(a.add(b, 1)); }
  friend Affine operator-(Affine a, const Affine& b) { return std::move(a.add(b, -1)); }
  friend Affine operator*(double factor, Affine a) { return std::move(a.scale(factor)); }
  friend Affine operator*(const Matrix& left, Affine a) { return std::move(a.multiply_left(left)); }
  friend Affine operator*(Affine a, const Matrix& right) { return std::move(a.multiply_right(right)); }

 private:
  Affine& add(const Affine& other, double sign);
  Affine& scale(double factor);
  Affine& multiply_left(const Matrix& left);
  Affine& multiply_right(const Matrix& right);

  Matrix constant_;
  std::vector<Term> terms_;
};

}  // namespace bayeslqr::sdp
