// A positive function whose logarithm is linear between knots, and level beyond them. It is a curve's slope,
// or a lag at each level. With two knots, its integral is the curve of an equal-percentage valve.
#pragma once

#include "control/polyline.hpp"

namespace bayeslqr {

class Profile {
 public:
  /// `rises` are those of the logarithm, from each knot to the next. Its mean between the ends is 1.
  Profile(const Vector& knots, const Vector& rises);

  [[nodiscard]] double operator()(double x) const {
    const auto [cell, part] = place(x);
    return values_[cell] + std::min(std::max(part, 0.0), 1.0) * (values_[cell + 1] - values_[cell]);
  }
  /// It equals x at the first knot and at the last.
  [[nodiscard]] double integral(double x) const {
    const auto [cell, part] = place(x);
    return sums_[cell] + part * (sums_[cell + 1] - sums_[cell]);
  }
  /// The knots, and one more between each two. A steep part gets closer ones.
  [[nodiscard]] Vector finer_knots() const;
  /// Its rises between other knots.
  [[nodiscard]] Vector rises_at(const Vector& knots) const;

 private:
  static constexpr int cells = 128;

  [[nodiscard]] std::pair<int, double> place(double x) const {
    const double at = (x - first_) * per_cell_;
    const int cell = at > 0 ? static_cast<int>(std::min(at, cells - 1.0)) : 0;
    return {cell, at - cell};
  }

  Polyline logarithm_;
  double first_;
  double per_cell_;
  std::vector<double> values_;
  std::vector<double> sums_;
};

}  // namespace bayeslqr
