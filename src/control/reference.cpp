#include "control/reference.hpp"

#include "linalg/lyapunov.hpp"
#include "support/error.hpp"

namespace bayeslqr {

Reference plain_reference(const Columns& tracked, Index measured, Index inputs) {
  const Index count = std::ssize(tracked);
  const Matrix none = Matrix::Zero(measured + inputs, count);
  return {.tracked = tracked,
          .steady = identity(measured + inputs)(Eigen::indexing::all, tracked),
          .rate = none,
          .acceleration = none,
          .A = Matrix(0, 0),
          .B = Matrix(0, count),
          .C = Matrix(measured + inputs, 0)};
}

// A lag's state is the part of the jumps that it has not yet passed on.
Reference lagged(Reference reference, const Vector& time_constants) {
  auto [steady, A, B, C] = std::tie(reference.steady, reference.A, reference.B, reference.C);
  for (Index j = 0; j < time_constants.size(); ++j) {
    if (time_constants(j) == 0) continue;
    const double pole = std::exp(-1 / time_constants(j));
    const Index n = A.rows();
    A = padded(A, n + 1);
    A.col(n) << (1 - pole) * B.col(j).head(n), pole;
    B.conservativeResizeLike(Matrix::Zero(n + 1, B.cols()));
    B.col(j) *= 1 - pole;
    B(n, j) = pole;
    C.conservativeResize(Eigen::NoChange, n + 1);
    C.col(n) = -steady.col(j);
  }
  return reference;
}

void check_reference(const Reference& reference, Index measured, Index inputs) {
  const auto& [tracked, steady, rate, acceleration, A, B, C, input_spread, steps, drive, waits] = reference;
  const Index count = std::ssize(tracked);
  const Index n = A.rows();
  const auto is = [](const Matrix& matrix, Index rows, Index cols) {
    return matrix.rows() == rows && matrix.cols() == cols && matrix.allFinite();
  };
  const Index outputs = measured + inputs;
  if (count == 0 || std::ranges::any_of(tracked, [&](Index i) { return i < 0 || i >= measured; }) ||
      !is(steady, outputs, count) || !is(rate, outputs, count) || !is(acceleration, outputs, count) ||
      !is(A, n, n) || !is(B, n, count) || !is(C, outputs, n) ||
      (input_spread.size() > 0 && !(is(input_spread, inputs, 1) && input_spread.minCoeff() > 0)) ||
      (drive &&
       !(count == 1 && inputs == 1 && drive->inertia > 0 && drive->drag >= 0 && drive->response_time > 0)) ||
      (n > 0 && !is_stable(A)))
    refuse(
        "The design's reference must track measured states, counted from 0. Its matrices must be finite and "
        "fit the controller, and its A must be stable.");
}

}  // namespace bayeslqr
