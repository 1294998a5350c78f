#include "control/spectral/step_transform.hpp"

#include <numbers>

namespace bayeslqr {

StepTransform::StepTransform(const std::vector<double>& frequencies, double spacing) {
  const Index n = std::ssize(frequencies);
  std::vector<double> steps{0};
  while (steps.back() * frequencies[1] < 2) steps.push_back(std::floor(steps.back() * spacing) + 1);
  steps_ = Vector::Map(steps.data(), std::ssize(steps));
  weights_.setZero(steps_.size(), n);
  summing_.setZero(n);
  Vector before = Vector::Zero(steps_.size());  // (1 − cos ωt) / t²
  for (Index k = 1; k < n; ++k) {
    const double width = frequencies[k] - frequencies[k - 1];
    summing_(k) = {0.5, -0.5 / std::tan(frequencies[k] / 2)};
    Vector now = 2 * ((frequencies[k] / 2 * steps_).array().sin() / steps_.array().max(1)).square();
    const Vector part = 2 / (std::numbers::pi * width) * (now - before);
    weights_.col(k - 1) += part;
    weights_.col(k) -= part;
    weights_.block(0, k - 1, 1, 2).array() += width / (2 * std::numbers::pi);
    before = std::move(now);
  }
  // Re E is even, and so is flat at 0.
  weights_.col(1) += weights_.col(0);
  weights_.col(0).setZero();
}

Matrix StepTransform::operator()(const ComplexMatrix& responses) const {
  const Eigen::RowVectorXd last = responses.row(0).real();
  const Matrix rest = summing_.real().asDiagonal() * (responses.real().rowwise() - last) -
                      summing_.imag().asDiagonal() * responses.imag();
  return product(weights_, rest).rowwise() + last;
}

}  // namespace bayeslqr
