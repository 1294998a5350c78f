#include "write/report/bands.hpp"

#include <numbers>

#include "control/spectral/spectrum.hpp"
#include "support/statistics.hpp"

namespace bayeslqr::reporting {
namespace {

/// `value` gets a plant's response, the row, and the medians so far.
Band band_of(const auto& responses, const auto& value) {
  Band band;
  plot::Values values(responses.size());
  for (Index row = 0; row < responses[0].rows(); ++row) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = value(responses[i], row, band[1]);
    for (std::size_t edge = 0; edge < band.size(); ++edge)
      band[edge].push_back(quantile(values, shown_shares[edge]));
  }
  return band;
}

double finite_or_zero(double value) { return std::isfinite(value) ? value : 0; }

}  // namespace

Band step_band(const Matrix& responses, double offset) {
  const std::vector<Vector> each(responses.colwise().begin(), responses.colwise().end());
  return band_of(each, [&](const Vector& step, Index row, const plot::Values&) {
    constexpr double huge = 1e100;
    const double value = offset + step(row);
    return std::isnan(value) ? huge : std::clamp(value, -huge, huge);
  });
}

Band decibel_band(const std::vector<ComplexVector>& responses) {
  return band_of(responses, [](const ComplexVector& response, Index row, const plot::Values&) {
    return finite_or_zero(10 * std::log10(std::norm(response(row)) + 1e-60));
  });
}

Band phase_band(const std::vector<ComplexVector>& responses) {
  return band_of(responses, [](const ComplexVector& response, Index row, const plot::Values& medians) {
    const double before = medians.empty() ? -100 : medians.back();
    return finite_or_zero(before +
                          std::remainder(std::arg(response(row)) * 180 / std::numbers::pi - before, 360));
  });
}

std::vector<ComplexVector> loops_of(const std::vector<ComplexVector>& sensitivities) {
  std::vector<ComplexVector> loops;
  loops.reserve(sensitivities.size());
  for (const ComplexVector& S : sensitivities) loops.emplace_back(reciprocals(S).array() - 1);
  return loops;
}

}  // namespace bayeslqr::reporting
