// The model's noise has the spectrum Φ at each output, which is the sum of the loads' and the sensor's. A
// load passes through the plant G, so its part falls as |G|² does. A drift's part falls as 1/ω². A sensor's
// part stays level up to the corner of its filter. So from the lowest frequency up, loads and drift have at
// most
//     L(ω) = min(Φ(ω), L(ω′) max(|G(ω)|² / |G(ω′)|², ω′² / ω²)),   with ω′ the frequency before,
// and what Φ has clearly beyond L is the sensor's.
#include "control/sensor_noise.hpp"

#include <numbers>

#include "control/spectral/model_response.hpp"

namespace bayeslqr {
namespace {

constexpr Index noise_points = 97;
constexpr double points_per_octave = 6;  // so the grid starts at 5 × 10⁻⁵ radians for each sample

double noise_frequency(Index k) {
  return std::numbers::pi * std::exp2(static_cast<double>(k - noise_points + 1) / points_per_octave);
}

/// A column of a spectrum, interpolated.
Vector spectrum_at(const Matrix& spectrum, double frequency) {
  const auto last = static_cast<double>(spectrum.cols() - 1);
  const double place =
      std::clamp(last + points_per_octave * std::log2(frequency / std::numbers::pi), 0.0, last);
  const auto below = static_cast<Index>(place);
  const double along = place - static_cast<double>(below);
  return (1 - along) * spectrum.col(below) + along * spectrum.col(std::min(below + 1, spectrum.cols() - 1));
}

/// Φ less the most that loads and drift could give.
Vector beyond_loads(const Vector& power, const Vector& gain) {
  constexpr double cover = 1.5;   // for the errors of the fit
  constexpr double resonant = 3;  // a sensor's filter has no peak, so such a rise is the plant's
  Vector left = Vector::Zero(noise_points);
  double load = power(0);
  double lowest = power(0);
  for (Index k = 1; k < noise_points; ++k) {
    const double of_drift =
        std::pow(std::sin(noise_frequency(k - 1) / 2) / std::sin(noise_frequency(k) / 2), 2);
    load = std::min(power(k), load * std::max(of_drift, gain(k) / gain(k - 1)));
    lowest = std::min(lowest, power(k));
    if (power(k) > resonant * lowest) load = power(k);
    left(k) = power(k) - cover * load;
  }
  return left;
}

}  // namespace

SensorNoise sensor_noise(const Memory& memory, const ModelArray& centre, Index period) {
  using std::numbers::pi;
  constexpr Index high_points = 16;  // above half the Nyquist frequency, where loads have died away
  constexpr double half_step = pi / (4 * high_points);
  constexpr double clearly_more = 1.3;  // than the errors of a fit add to the variance of white noise
  Vector frequencies(noise_points + high_points);
  for (Index k = 0; k < noise_points; ++k) frequencies(k) = noise_frequency(k);
  frequencies.tail(high_points) = Vector::LinSpaced(high_points, pi / 2 + half_step, pi - half_step);
  const ModelResponse model(memory, centre.theta(0), frequencies);
  const ComplexMatrix root = symmetric_root(centre.noise(0));
  Matrix power(frequencies.size(), centre.rows());
  Matrix gain(noise_points, centre.rows());
  for (Index k = 0; k < power.rows(); ++k) {
    power.row(k) = model.to_errors(k, root).rowwise().squaredNorm();
    if (memory.drift) power.row(k) *= memory.drift->power_at(std::polar(1.0, frequencies(k)));
    if (k < noise_points) gain.row(k) = model.to_inputs(k).rowwise().squaredNorm();
  }

  Matrix own(noise_points, centre.rows());
  const auto widths = frequencies.head(noise_points);
  for (Index j = 0; j < own.cols(); ++j) {
    // A coarse sensor rests on one count for much of a log, but a loop keeps it moving between two.
    const double rounding = memory.counts.size() > 0 ? std::pow(memory.counts(j), 2) / 12 : 0;
    const double white = std::max(power.col(j).tail(high_points).mean(), rounding);
    own.col(j) = beyond_loads(power.col(j).head(noise_points), gain.col(j)).cwiseMax(white);
    if (!(own.col(j).dot(widths) > clearly_more * white * widths.sum())) own.col(j).setConstant(white);
    // A sensor's filter passes the low frequencies, where the loads hide its noise.
    for (Index k = noise_points - 2; k >= 0; --k)
      own(k, j) = std::max(own(k, j), std::min(own(k + 1, j), power(k, j)));
  }

  // A slower controller sees the mean over the frequencies that alias.
  own.transposeInPlace();
  SensorNoise noise{Matrix::Zero(own.rows(), noise_points), memory.hum};
  const auto samples = static_cast<double>(period);
  for (Index k = 0; k < noise_points; ++k) {
    for (Index turn = 0; turn < period; ++turn) {
      const double alias = (frequencies(k) + 2 * pi * static_cast<double>(turn)) / samples;
      noise.spectrum.col(k) += spectrum_at(own, std::abs(std::remainder(alias, 2 * pi))) / samples;
    }
  }
  for (Memory::Hum& tone : noise.hum)
    tone.frequency = std::abs(std::remainder(tone.frequency * samples, 2 * pi));
  return noise;
}

// The trapezoidal rule. A tone goes to the nodes on either side of it.
Matrix SensorNoise::at_nodes(const std::vector<double>& frequencies) const {
  Matrix shares = Matrix::Zero(std::ssize(frequencies) + 2, spectrum.rows());
  for (Index k = 1; k < std::ssize(frequencies); ++k) {
    const double step = frequencies[k] - frequencies[k - 1];
    shares.middleRows(k, 2).rowwise() +=
        step / (2 * std::numbers::pi) * spectrum_at(spectrum, frequencies[k] - step / 2).transpose();
    for (const auto& [frequency, power] : hum) {
      if (const double along = (frequency - frequencies[k - 1]) / step; along > 0 && along <= 1)
        shares.middleRows(k, 2) += Eigen::Vector2d(1 - along, along) * power.transpose();
    }
  }
  return shares;
}

}  // namespace bayeslqr
