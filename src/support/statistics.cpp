#include "support/statistics.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

namespace bayeslqr {
namespace {

using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace

double chi_squared_quantile(double degrees, double probability) {
  return 2 * boost::math::gamma_p_inv(degrees / 2, probability, InDouble());
}

double chi_squared_tail(double degrees, double value) {
  if (!(value > 0) || degrees <= 0) return 1;
  if (std::isinf(value)) return 0;
  return boost::math::gamma_q(degrees / 2, value / 2, InDouble());
}

double clopper_pearson_lower(Index successes, Index trials) {
  if (successes == 0) return 0;
  return boost::math::ibeta_inv(static_cast<double>(successes), static_cast<double>(trials - successes + 1),
                                0.05, InDouble());
}

double roundest(double value, double tolerance) {
  for (int digits = 1; digits < 16; ++digits) {
    const double scale = std::pow(10.0, digits - 1 - std::floor(std::log10(value)));
    const double rounded =
        scale >= 1 ? std::round(value * scale) / scale : std::round(value * scale) * std::round(1 / scale);
    if (std::abs(rounded - value) <= tolerance) return rounded;
  }
  return value;
}

double round_number(double size) {
  const double power = std::pow(10.0, std::floor(std::log10(size)));
  const double lead = size / power;
  return power * (lead > 7 ? 10 : lead > 3.2 ? 5 : lead > 1.4 ? 2 : 1);
}

double quantile(std::vector<double> values, double probability) {
  const double position = probability * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<Index>(position);
  std::nth_element(values.begin(), below, values.end());
  const double fraction = position - std::floor(position);
  if (fraction == 0) return *below;
  return (1 - fraction) * *below + fraction * *std::min_element(below + 1, values.end());
}

double robust_deviation(std::vector<double> sizes) { return quantile(std::move(sizes), 0.5) / 0.6745; }

Estimate estimate_of(double value, const std::vector<double>& values) {
  return {value, std::min(value, quantile(values, 0.025)), std::max(value, quantile(values, 0.975))};
}

}  // namespace bayeslqr
