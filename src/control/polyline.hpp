// Straight lines between points, as in a PLC's function generator.
#pragma once

#include <algorithm>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// x rises, and has at least two entries. Beyond the ends, the outer lines go on.
struct Polyline {
  Vector x;
  Vector y;

  [[nodiscard]] Index line_at(double place) const {
    return std::upper_bound(x.begin() + 1, x.end() - 1, place) - x.begin() - 1;
  }
  [[nodiscard]] double slope(double place) const {
    const Index k = line_at(place);
    return (y(k + 1) - y(k)) / (x(k + 1) - x(k));
  }
  [[nodiscard]] double operator()(double place) const {
    const Index k = line_at(place);
    return y(k) + slope(place) * (place - x(k));
  }
  /// Beyond the ends, it keeps their values.
  [[nodiscard]] double held(double place) const { return (*this)(std::clamp(place, x(0), x(x.size() - 1))); }
  /// y must rise too.
  [[nodiscard]] Polyline inverse() const { return {y, x}; }
};

}  // namespace bayeslqr
