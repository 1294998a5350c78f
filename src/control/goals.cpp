#include "control/goals.hpp"

#include <numbers>

#include "control/spectral/model_response.hpp"

namespace bayeslqr {

SensorNoise sensor_noise(const Memory& memory, const ModelArray& centre, Index period) {
  constexpr Index points = 16;
  constexpr double half_step = std::numbers::pi / (4 * points);
  const ModelResponse model(
      memory, centre.theta(0),
      Vector::LinSpaced(points, std::numbers::pi / 2 + half_step, std::numbers::pi - half_step));
  const ComplexMatrix root = symmetric_root(centre.noise(0));
  SensorNoise noise{Vector::Zero(centre.rows()), memory.hum};
  for (Index k = 0; k < points; ++k)
    noise.variance += model.to_errors(k, root).rowwise().squaredNorm() / points;
  for (Memory::Hum& tone : noise.hum)
    tone.frequency =
        std::abs(std::remainder(tone.frequency * static_cast<double>(period), 2 * std::numbers::pi));
  return noise;
}

// The trapezoidal rule for the white part. A tone goes to the nodes on either side of it.
Matrix SensorNoise::at_nodes(const std::vector<double>& frequencies) const {
  Matrix shares = Matrix::Zero(std::ssize(frequencies) + 2, variance.size());
  for (Index k = 1; k < std::ssize(frequencies); ++k) {
    const double step = frequencies[k] - frequencies[k - 1];
    shares.middleRows(k, 2).rowwise() += step / (2 * std::numbers::pi) * variance.transpose();
    for (const auto& [frequency, power] : hum) {
      if (const double along = (frequency - frequencies[k - 1]) / step; along > 0 && along <= 1)
        shares.middleRows(k, 2) += Eigen::Vector2d(1 - along, along) * power.transpose();
    }
  }
  return shares;
}

Vector input_variance(const Spectrum& U, const Matrix& shares) {
  Vector variance = Vector::Zero(U.rows());
  for (Index j = 0; j < U.rows(); ++j) {
    for (Index i = 0; i < U.cols(); ++i) variance(j) += (shares.col(i).array() * U(j, i).abs2()).sum();
  }
  return variance;
}

Vector input_noise(const SpectralLoop& loop, const ModelArray& centre, const Matrix& K,
                   const SensorNoise& sensors) {
  Batch one{&centre, Selection::first(1)};
  one.grid = loop.grid_for(one, K, 2);
  const Linearised found = loop.linearised(one, K);
  return input_variance(found.loops[0].sensitivity * found.C, sensors.at_nodes(found.frequencies))
      .cwiseSqrt()
      .cwiseProduct(loop.input_scale());
}

}  // namespace bayeslqr
