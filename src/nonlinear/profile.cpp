#include "nonlinear/profile.hpp"

#include <numeric>

namespace bayeslqr {

Profile::Profile(const Vector& knots, const Vector& rises)
    : logarithm_{knots, Vector::Zero(knots.size())},
      first_(knots(0)),
      per_cell_(cells / (knots(knots.size() - 1) - knots(0))),
      values_(cells + 1),
      sums_(cells + 1) {
  std::partial_sum(rises.begin(), rises.end(), logarithm_.y.begin() + 1);
  for (int k = 0; k <= cells; ++k) {
    values_[k] = std::exp(logarithm_(first_ + k / per_cell_));
    if (k > 0) sums_[k] = sums_[k - 1] + (values_[k - 1] + values_[k]) / 2;
  }
  const double mean = sums_.back() / cells;
  for (double& value : values_) value /= mean;
  for (double& sum : sums_) sum = first_ + sum / mean / per_cell_;
}

// Each new knot halves its interval's length in x + integral(x).
Vector Profile::finer_knots() const {
  const Vector x = Vector::LinSpaced(cells + 1, first_, first_ + cells / per_cell_);
  const Polyline length{x, x + Vector::Map(sums_.data(), cells + 1)};
  const Polyline back = length.inverse();
  const Vector& knots = logarithm_.x;
  return Vector::NullaryExpr(2 * knots.size() - 1, [&](Index k) {
    return back((length(knots(k / 2)) + length(knots((k + 1) / 2))) / 2);
  });
}

Vector Profile::rises_at(const Vector& knots) const {
  return Vector::NullaryExpr(
      knots.size() - 1, [&](Index k) { return logarithm_.held(knots(k + 1)) - logarithm_.held(knots(k)); });
}

}  // namespace bayeslqr
