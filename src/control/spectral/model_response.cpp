#include "control/spectral/model_response.hpp"

namespace bayeslqr {

ModelResponse::ModelResponse(const Memory& memory, const Matrix& theta, const Vector& frequencies)
    : outputs_(theta.rows()) {
  const ComplexVector z = frequencies.unaryExpr([](double angle) { return std::polar(1.0, angle); });
  const MemoryResponse signals(memory);
  for (const Matrix& regressors : signals.at(z, z.size()).regressors) {
    const Matrix own = theta(Eigen::indexing::all, signals.regressors_of(std::ssize(columns_)));
    columns_.push_back(product(regressors, own.transpose()));
  }
}

ComplexMatrix ModelResponse::terms(Index k, Index first, Index count) const {
  ComplexMatrix P(outputs_, count);
  for (Index j = 0; j < count; ++j) {
    const Matrix& column = columns_[first + j];
    P.col(j).real() = column.row(k);
    P.col(j).imag() = column.row(column.rows() / 2 + k);
  }
  return P;
}

// A complex matrix a + ib acts as the real [a, −b; b, a].
ComplexMatrix ModelResponse::to_errors(Index k, const ComplexMatrix& errors) const {
  const ComplexMatrix P = terms(k, 0, outputs_);
  if (outputs_ == 1) return errors / (1.0 - P(0, 0));
  Matrix M(2 * outputs_, 2 * outputs_);
  M << -P.real(), P.imag(), -P.imag(), -P.real();
  M.diagonal().array() += 1;
  Matrix parts(2 * outputs_, errors.cols());
  parts << errors.real(), errors.imag();
  parts = solve(M, parts);
  ComplexMatrix y(outputs_, errors.cols());
  y.real() = parts.topRows(outputs_);
  y.imag() = parts.bottomRows(outputs_);
  return y;
}

ComplexMatrix ModelResponse::to_inputs(Index k) const {
  return to_errors(k, terms(k, outputs_, std::ssize(columns_) - outputs_));
}

}  // namespace bayeslqr
