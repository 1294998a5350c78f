#pragma once

#include <cmath>
#include <optional>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// The filter of Rates as d[k] = pole d[k−1] + gain (y[k] − y[k−1]). Logs, Controller and the exports
/// all take their two numbers from here.
struct RateFilter {
  RateFilter(std::optional<double> cutoff, double dt)
      : pole(cutoff ? 1 / (1 + *cutoff * dt) : 0), gain(cutoff ? *cutoff * pole : 1 / dt) {}

  double next(double rate, double change) const { return pole * rate + gain * change; }

  /// The samples after which 1% is left of a wrong start.
  double settling_samples() const { return pole > 0 ? std::ceil(std::log(0.01) / std::log(pole)) : 1; }

  double pole;
  double gain;
};

}  // namespace bayeslqr
