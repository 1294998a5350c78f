#include "control/loop.hpp"

#include "control/rate_filter.hpp"

namespace bayeslqr {

// A rate is d = gain · (y − g), with the filter's state g[t+1] = pole · g[t] + (1 − pole) y[t].
Loop::Loop(const Layout& layout, const Vector& scale, const Wiring& wiring)
    : input_scale_(scale.tail(layout.inputs)) {
  constexpr double integral_samples = 32;  // an integral's unit is its state's, held for this long
  const Index r = layout.logged;
  const Index rates = layout.states - r;
  const Index visible = layout.states - wiring.hidden_states;
  const Index integrals = std::ssize(wiring.integrals);
  const Index filters_at = r * layout.lags;
  const Index n = filters_at + rates + integrals;
  const double dt = wiring.dt.value_or(1);
  const RateFilter filter(wiring.rates.cutoff, dt);

  open_ = {.Z = Matrix::Zero(layout.regressors(), n),
           .steered = layout.inputs * layout.lags,
           .known = Matrix::Zero(n, n),
           .lags = layout.lags};
  open_.known.block(r, 0, filters_at - r, filters_at - r).setIdentity();
  std::vector<Matrix> x(layout.lags, Matrix::Zero(layout.states, n));
  for (int age = 0; age < layout.lags; ++age) x[age].block(0, age * r, r, r).setIdentity();
  for (Index i = 0; i < rates; ++i) {
    const Index state = wiring.rates.of[i];
    Eigen::RowVectorXd g = Eigen::RowVectorXd::Unit(n, filters_at + i);
    for (int age = layout.lags - 1; age >= 0; --age) {
      x[age].row(r + i) = filter.gain * scale(state) / scale(r + i) * (x[age].row(state) - g);
      g = filter.pole * g + (1 - filter.pole) * x[age].row(state);
      if (age == layout.lags - 1) open_.known.row(filters_at + i) = g;
    }
  }

  seen_.assign(layout.lags, Matrix::Zero(visible + integrals, n));
  for (int age = 0; age < layout.lags; ++age) {
    const Index rows = age == 0 ? layout.states : r;
    open_.Z.middleRows(layout.state_at(age), rows) = x[age].topRows(rows);
    seen_[age].topRows(visible) = x[age].topRows(visible);
  }
  state_scale_.resize(visible + integrals);
  state_scale_.head(visible) = scale.head(visible);
  for (Index i = 0; i < integrals; ++i) {
    const Index state = wiring.integrals[i];
    const Index at = n - integrals + i;
    state_scale_(visible + i) = scale(state) * dt * integral_samples;
    seen_[0](visible + i, at) = 1;
    open_.known.row(at) = seen_[0].row(visible + i) + x[0].row(state) / integral_samples;
    for (int age = 1; age < layout.lags; ++age) {
      seen_[age].row(visible + i) = seen_[age - 1].row(visible + i) - x[age].row(state) / integral_samples;
    }
  }
}

Feedback Loop::close(const Matrix& K) const {
  Feedback feedback = open_;
  feedback.Z += steer(K);
  return feedback;
}

Matrix Loop::steer(const Matrix& K) const {
  Matrix Z = Matrix::Zero(open_.Z.rows(), size());
  Index row = Z.rows() - open_.steered;
  for (const Matrix& C : seen_) {
    Z.middleRows(row, inputs()).noalias() -= K * C;
    row += inputs();
  }
  return Z;
}

Matrix Loop::steer_adjoint(const Matrix& steered_rows) const {
  Matrix sum = Matrix::Zero(inputs(), gain_states());
  for (Index age = 0; age < open_.lags; ++age) {
    sum.noalias() -= steered_rows.middleRows(age * inputs(), inputs()) * seen_[age].transpose();
  }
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
  return input_scale_.cwiseInverse().asDiagonal() * K * state_scale_.asDiagonal();
}

Matrix Loop::unscaled(const Matrix& K) const {
  return input_scale_.asDiagonal() * K * state_scale_.cwiseInverse().asDiagonal();
}

Weights Loop::scaled(const Weights& weights) const {
  return {weights.Q.cwiseProduct(state_scale_ * state_scale_.transpose()),
          weights.R.cwiseProduct(input_scale_ * input_scale_.transpose())};
}

Model with_integrals(const Model& model, const Wiring& wiring) {
  const Index n = model.A.rows();
  const Index size = n + std::ssize(wiring.integrals);
  Model larger{Matrix::Identity(size, size), Matrix::Zero(size, model.B.cols()), Matrix::Zero(size, size)};
  larger.A.topLeftCorner(n, n) = model.A;
  larger.B.topRows(n) = model.B;
  larger.noise_cov.topLeftCorner(n, n) = model.noise_cov;
  for (Index i = n; i < size; ++i) larger.A(i, wiring.integrals[i - n]) = wiring.dt.value_or(1);
  return larger;
}

}  // namespace bayeslqr
