// Quantiles and tail probabilities.
#pragma once

#include <vector>

#include "bayeslqr/plant.hpp"

namespace bayeslqr {

double chi_squared_quantile(double degrees, double probability);

/// P(χ² > value).
double chi_squared_tail(double degrees, double value);

/// The one-sided 95% Clopper–Pearson lower bound on a probability.
double clopper_pearson_lower(Index successes, Index trials);

/// The value with the fewest digits within the tolerance, so that 0.0020000000000000018 becomes 0.002.
double roundest(double value, double tolerance);

/// The power of ten times 1, 2 or 5 that is nearest.
double round_number(double size);

/// The sample quantile, interpolated. The values may be infinite, but not absent.
double quantile(std::vector<double> values, double probability);

/// A normal variable's standard deviation, from the median of its sizes.
double robust_deviation(std::vector<double> sizes);

/// With the central 95% of the values, widened to hold it.
Estimate estimate_of(double value, const std::vector<double>& values);

}  // namespace bayeslqr
