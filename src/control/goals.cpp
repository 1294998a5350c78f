#include "control/goals.hpp"

namespace bayeslqr {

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
