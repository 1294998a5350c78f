#include "inference/notch.hpp"

#include <cmath>
#include <complex>

namespace bayeslqr {

double Notch::apply(Eigen::Ref<Vector> signal, double before) const {
  const double c = 1 - width;
  const Eigen::Vector2d zeros =
      is_drift() ? Eigen::Vector2d(-1, 0) : Eigen::Vector2d(-2 * std::cos(frequency), 1);
  const Eigen::Vector2d poles(c * zeros(0), c * c * zeros(1));
  const double at_rest = before * (1 + zeros.sum()) / (1 + poles.sum());
  Eigen::Vector2d inputs(before, before);
  Eigen::Vector2d outputs(at_rest, at_rest);
  for (double& value : signal) {
    double output = value + zeros.dot(inputs) - poles.dot(outputs);
    if (std::abs(output) < 1e-100) output = 0;  // subnormal numbers are slow
    inputs = {value, inputs(0)};
    outputs = {output, outputs(0)};
    value = output;
  }
  return at_rest;
}

Matrix Notch::free_responses(Index first, Index rows) const {
  const std::complex<double> pole = std::polar(1 - width, frequency);
  std::complex<double> value = std::pow(pole, static_cast<double>(first));
  Matrix responses = Matrix::Zero(rows, 2);
  for (Index t = 0; t < rows && std::norm(value) > 1e-200; ++t, value *= pole)
    responses.row(t) << value.real(), value.imag();
  return responses.leftCols(order());
}

}  // namespace bayeslqr
