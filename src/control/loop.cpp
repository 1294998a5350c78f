#include "control/loop.hpp"

#include "linalg/dense.hpp"
#include "linalg/product.hpp"

namespace bayeslqr {
namespace {

/// The memory as a system from [y; u] to ξ. Its states are the rest of ξ, less what y[t] has just put there.
StateSpace driven_memory(const Memory& memory, Index size) {
  const Index r = memory.layout.logged;
  const Index n = size - r;
  const Matrix G = memory.injection.middleRows(r, n);
  const Vector norms = G.rowwise().norm();
  const Vector unit = (norms.array() > 0).select(-norms, 1);  // so that a rate's filter has its state's unit
  const Matrix A = unit.cwiseInverse().asDiagonal() * memory.filter.A.block(r, 0, n, size);
  StateSpace driven{.B = Matrix(n, r + memory.layout.inputs),
                    .C = Matrix::Zero(size, n),
                    .D = memory.injection.topRows(size)};
  driven.C.bottomRows(n) = unit.asDiagonal();
  driven.A = A * driven.C;
  driven.B.leftCols(r) = Matrix(A * driven.D);
  driven.B.rightCols(memory.layout.inputs) =
      unit.cwiseInverse().asDiagonal() * memory.filter.B.middleRows(r, n);
  driven.D.conservativeResizeLike(Matrix::Zero(size, driven.B.cols()));
  return driven;
}

/// The system whose output is that of `driven`, and then what is sensed from the first of those.
StateSpace also_sensed(const StateSpace& driven, const StateSpace& sensing) {
  const Index size = driven.D.rows();
  StateSpace wide = series(static_gain(Matrix::Identity(sensing.D.cols(), size)), sensing);
  for (Matrix* part : {&wide.C, &wide.D}) {
    Matrix taller = Matrix::Zero(size + part->rows(), part->cols());
    taller.bottomRows(part->rows()) = *part;
    *part = std::move(taller);
  }
  wide.D.topRows(size).setIdentity();
  return series(driven, wide);
}

}  // namespace

Loop::Loop(const Memory& memory, const StateSpace& sensing, const Service& service)
    : Loop(memory, in_units(sensing, memory.units.head(memory.offered)), service) {}

Loop::Loop(const Memory& memory, const ScaledSystem& sensing, const Service& service)
    : state_scale_(sensing.output_units),
      input_scale_(memory.scale.tail(memory.layout.inputs)),
      row_scale_(input_scale_),
      column_scale_(state_scale_),
      spectral_(memory, sensing.system, service),
      on_grid_(!memory.delay_line || service.load.size() > 0 || service.most_delay > 0 ||
               service.period > 1) {
  memory.delay_line ? fold_delay_line(memory, sensing.system) : keep_whole_memory(memory, sensing.system);
}

Loop Loop::with_dynamics(const Dynamics& dynamics) const {
  Loop other = *this;
  other.spectral_.set_dynamics(dynamics);
  other.on_grid_ = true;
  other.row_scale_.setOnes(inputs() + dynamics.steered.cols());
  other.column_scale_.setOnes(dynamics.B.cols() + dynamics.A.cols());
  return other;
}

BatchResult Loop::screen(const ModelArray& models, const Selection& selection, const Matrix& K) const {
  return on_grid_ ? spectral_.screen(models, selection, K)
                  : solve_batch(models, selection, close(K), Depth::stability);
}

// The state is [y; the memory's own states; the sensing's].
void Loop::keep_whole_memory(const Memory& memory, const StateSpace& sensing) {
  const Index r = memory.layout.logged;
  const Index size = memory.units.size();
  const auto [A, B, C, D] = also_sensed(driven_memory(memory, size), sensing);
  const Index n = r + A.rows();
  Matrix outputs(C.rows(), n);
  outputs << D.leftCols(r), C;
  open_ = {.Z = memory.filter.C * outputs.topRows(size), .known = Matrix::Zero(n, n)};
  open_.known.bottomLeftCorner(n - r, r) = B.leftCols(r);
  open_.known.bottomRightCorner(n - r, n - r) = A;
  paths_ = {{0, outputs.bottomRows(gain_states())}};
  through_ = memory.filter.D;
  drive_ = Matrix::Zero(n, inputs());
  drive_.bottomRows(n - r) = B.rightCols(inputs());
}

// The state is [y[t] … y[t−L+1]; the rates' and the sensing's states at t−L+1]. That determines x[t−j], and
// so u[t−j], which needs no states. The loop is then in companion form, which the kernel squares quickly.
void Loop::fold_delay_line(const Memory& memory, const StateSpace& sensing) {
  const Layout& layout = memory.layout;
  const Index r = layout.logged;
  const auto [A, B, C, D] = also_sensed(driven_memory(memory, layout.states), sensing);
  const Index line = r * layout.lags;
  const Index n = line + A.rows();
  open_ = {.Z = Matrix::Zero(layout.regressors(), n),
           .steered = layout.inputs * layout.lags,
           .known = Matrix::Zero(n, n),
           .lags = layout.lags};
  open_.known.block(r, 0, line - r, line - r).setIdentity();
  paths_.resize(layout.lags);
  Matrix state = identity(n).bottomRows(A.rows());
  for (int age = layout.lags - 1; age >= 0; --age) {
    Matrix outputs = C * state;
    outputs.middleCols(age * r, r) += D.leftCols(r);
    const Index regressors = age == 0 ? layout.states : r;
    open_.Z.middleRows(layout.state_at(age), regressors) = outputs.topRows(regressors);
    paths_[age] = {layout.input_at(age), outputs.bottomRows(gain_states())};
    state = Matrix(A * state);
    state.middleCols(age * r, r) += B.leftCols(r);
    if (age == layout.lags - 1) open_.known.bottomRows(A.rows()) = state;
  }
}

Feedback Loop::close(const Matrix& K) const {
  Feedback feedback = open_;
  feedback.Z += steer(K);
  if (drive_.size() > 0) feedback.known -= Matrix(drive_ * Matrix(K * seen()));
  return feedback;
}

Matrix Loop::steer(const Matrix& K) const {
  if (through_.size() > 0) return through_ * Matrix(-K * seen());
  Matrix Z = Matrix::Zero(open_.Z.rows(), size());
  for (const auto& [row, seen] : paths_) Z.middleRows(row, inputs()).noalias() -= K * seen;
  return Z;
}

Matrix Loop::steer_adjoint(const Matrix& steered_rows) const {
  Matrix sum = Matrix::Zero(inputs(), gain_states());
  for (const auto& [row, seen] : paths_)
    sum.noalias() -= steered_rows.middleRows(row - paths_.front().row, inputs()) * seen.transpose();
  return sum;
}

Matrix Loop::input_effect(const Matrix& theta) const {
  Matrix sum = Matrix::Zero(theta.rows(), inputs());
  for (Index col = theta.cols() - open_.steered; col < theta.cols(); col += inputs()) {
    sum += theta.middleCols(col, inputs());
  }
  return sum;
}

Matrix Loop::scaled(const Matrix& K) const {
  return row_scale_.cwiseInverse().asDiagonal() * K * column_scale_.asDiagonal();
}

Matrix Loop::unscaled(const Matrix& K) const {
  return row_scale_.asDiagonal() * K * column_scale_.cwiseInverse().asDiagonal();
}

Weights Loop::scaled(const Weights& weights) const {
  return {weights.Q.cwiseProduct(state_scale_ * state_scale_.transpose()),
          weights.R.cwiseProduct(input_scale_ * input_scale_.transpose())};
}

}  // namespace bayeslqr
