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

Reference firmware_reference(const ControlLaw& law, const PidForm& form) {
  const Index measured = law.structure.measured;
  const Index m = std::ssize(law.pid);
  Reference path = plain_reference(range(0, m), measured, m);
  if (form.filters_measurement) {
    // The law filters y − path, so the path leads the set-point by the filter's inverse.
    path.A = Matrix::Zero(m, m);
    path.B = identity(m);
    path.C = *form.filter_time / law.structure.dt.value_or(1) * path.steady;
  } else if (!form.derivative_of_error) {
    // The feed-forward takes the derivative's kick away. Each of its states comes to rest at its loop's
    // error.
    const auto& [A, B, C, D] = law.compensator.system;
    path.A = A;
    path.B = A.size() > 0 ? solve(identity(A.rows()) - A, B.leftCols(m)) : path.B;
    path.C = Matrix::Zero(measured + m, A.rows());
    path.C.bottomRows(m) = -C;
  }
  return path;
}

// A lag's state is the part of the jumps that it has not yet passed on.
Reference lagged(Reference reference, const Vector& time_constants) {
  auto& [tracked, steady, rate, acceleration, A, B, C, input_spread, steps] = reference;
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
  const auto& [tracked, steady, rate, acceleration, A, B, C, input_spread, steps] = reference;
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
      (n > 0 && !is_stable(A)))
    refuse(
        "The design's reference must track measured states, counted from 0. Its matrices must be finite and "
        "fit the controller, and its A must be stable.");
}

}  // namespace bayeslqr
