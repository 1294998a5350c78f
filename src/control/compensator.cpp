#include "control/compensator.hpp"

#include "control/state_space.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"

namespace bayeslqr {

Columns fed_states(const ControllerStructure& structure) {
  Columns fed = range(0, structure.measured);
  append_range(fed, structure.measured + std::ssize(structure.rates.of), std::ssize(structure.integrals));
  return fed;
}

StateSpace with_integrals(const Compensator& compensator, const ControllerStructure& structure) {
  const auto [A, B, C, D] = series(
      measurement_filter({structure.measured, {}, structure.integrals, structure.dt}), compensator.system);
  Columns order = range(std::ssize(structure.integrals), compensator.order());
  append_range(order, 0, std::ssize(structure.integrals));
  return {A(order, order), B(order, Eigen::indexing::all), C(Eigen::indexing::all, order), D};
}

Compensator without_integrals(const StateSpace& whole, Index integrals) {
  const auto& [A, B, C, D] = whole;
  const Index n = A.rows() - integrals;
  StateSpace own{A.topLeftCorner(n, n), Matrix(n, D.cols() + integrals), C.leftCols(n),
                 Matrix(D.rows(), D.cols() + integrals)};
  own.B.leftCols(D.cols()) = B.topRows(n);
  own.B.rightCols(integrals) = A.topRightCorner(n, integrals);
  own.D.leftCols(D.cols()) = D;
  own.D.rightCols(integrals) = C.rightCols(integrals);
  return {std::move(own), Matrix::Zero(n, D.rows())};
}

Matrix observer_gain(const Compensator& compensator) {
  const auto& [A, B, C, D] = compensator.system;
  const Matrix& wanted = compensator.windup;
  Matrix none = Matrix::Zero(A.rows(), C.rows());
  if (A.size() == 0) return none;
  if (wanted.rows() == A.rows() && wanted.cols() == C.rows() && is_stable(A - wanted * C)) return wanted;
  const Matrix R = C.rowwise().squaredNorm().cwiseMax(1e-300).asDiagonal();
  const auto gain = rough_lqr_gain(A.transpose(), C.transpose(), identity(A.rows()), R);
  return gain ? Matrix(gain->transpose()) : none;
}

}  // namespace bayeslqr
