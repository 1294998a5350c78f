#include "control/compensator.hpp"

#include "control/state_space.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support/error.hpp"

namespace bayeslqr {

Columns fed_states(const Wiring& wiring) {
  Columns fed = range(0, wiring.measured);
  append_range(fed, wiring.measured + std::ssize(wiring.rates.of), std::ssize(wiring.integrals));
  return fed;
}

StateSpace with_integrals(const StateSpace& compensator, const Wiring& wiring) {
  const auto [A, B, C, D] =
      series(sensing_of({wiring.measured, {}, wiring.integrals, wiring.dt}), compensator);
  Columns order = range(std::ssize(wiring.integrals), compensator.A.rows());
  append_range(order, 0, std::ssize(wiring.integrals));
  return {A(order, order), B(order, Eigen::indexing::all), C(Eigen::indexing::all, order), D};
}

StateSpace compensator_of(const Design& design) {
  const Wiring wiring = wiring_of(design);
  const auto& [A, B, C, D] = *design.controller;
  const Index integrals = std::ssize(wiring.integrals);
  const Index n = A.rows() - integrals;
  const bool shaped = n >= 0 && A.cols() == A.rows() && B.rows() == A.rows() && C.cols() == A.rows() &&
                      B.cols() == D.cols() && C.rows() == D.rows() && D.size() > 0;
  if (!shaped || !fits(wiring) || D.cols() != wiring.measured ||
      std::ranges::any_of(wiring.integrals, [&](Index state) { return state >= wiring.measured; })) {
    refuse(
        "The design's controller must have A, B, C and D that fit each other, and its states and integrals.");
  }
  StateSpace own{A.topLeftCorner(n, n), Matrix(n, D.cols() + integrals), C.leftCols(n),
                 Matrix(D.rows(), D.cols() + integrals)};
  own.B.leftCols(D.cols()) = B.topRows(n);
  own.B.rightCols(integrals) = A.topRightCorner(n, integrals);
  own.D.leftCols(D.cols()) = D;
  own.D.rightCols(integrals) = C.rightCols(integrals);
  const StateSpace again = with_integrals(own, wiring);
  if (!A.allFinite() || !B.allFinite() || !C.allFinite() || !D.allFinite() || again.A != A || again.B != B)
    refuse(
        "The design's controller must be finite, and end with its integrals: s[k+1] = s[k] + dt (y[k] - "
        "x0).");
  return own;
}

SensedGain as_gain(const Design& design, const Signals& plant) {
  StateSpace sensing = connect(design, plant);
  if (!is_dynamic(design)) return {std::move(sensing), design.K};
  const auto [A, B, C, D] = compensator_of(design);
  const Index states = sensing.D.rows();
  const Index size = states + A.rows();
  const Matrix fed = identity(states)(fed_states(wiring_of(design)), Eigen::indexing::all);
  Matrix K(D.rows(), size);
  K.leftCols(states) = -D * fed;
  K.rightCols(A.rows()) = -C;
  return {series(sensing, {A, B * fed, identity(size).rightCols(A.rows()), Matrix::Identity(size, states)}),
          std::move(K)};
}

Matrix padded(const Matrix& Q, Index size) {
  Matrix larger = Matrix::Zero(size, size);
  larger.topLeftCorner(Q.rows(), Q.cols()) = Q;
  return larger;
}

Matrix observer_gain(const StateSpace& compensator, const Matrix& wanted) {
  const auto& [A, B, C, D] = compensator;
  Matrix none = Matrix::Zero(A.rows(), C.rows());
  if (A.size() == 0) return none;
  if (wanted.rows() == A.rows() && wanted.cols() == C.rows() && is_stable(A - wanted * C)) return wanted;
  const Matrix R = C.rowwise().squaredNorm().cwiseMax(1e-300).asDiagonal();
  const auto gain = rough_lqr_gain(A.transpose(), C.transpose(), identity(A.rows()), R);
  return gain ? Matrix(gain->transpose()) : none;
}

}  // namespace bayeslqr
