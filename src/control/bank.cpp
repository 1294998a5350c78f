#include "control/bank.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"

namespace bayeslqr {

void Bank::advance(Matrix& values) const {
  const double gain = std::sqrt(1 - pole * pole);
  // Each term waits for the one before it, so a few signals go through them together.
  constexpr Index together = 8;
  for (Index first = 0; first < values.rows() && laguerre > 0; first += together) {
    const Index count = std::min(together, values.rows() - first);
    std::array<double, together> before{};
    for (Index j = 0; j < count; ++j) {
      before[j] = values(first + j, 1);
      values(first + j, 1) = pole * before[j] + gain * values(first + j, 0);
    }
    for (Index k = 2; k <= laguerre; ++k) {
      const double* after = &values(first, k - 1);
      double* own = &values(first, k);
      for (Index j = 0; j < count; ++j)
        before[j] = std::exchange(own[j], before[j] + pole * own[j] - pole * after[j]);
    }
  }
  Index k = laguerre;
  for (const double slow : slow_poles) {
    ++k;
    const double slow_gain = std::sqrt(1 - slow * slow);
    for (Index j = 0; j < values.rows(); ++j) values(j, k) = slow * values(j, k) + slow_gain * values(j, 0);
  }
}

Vector Bank::at_rest() const {
  Vector poles = Vector::Constant(terms(), pole);
  poles(0) = 0;
  std::ranges::copy(slow_poles, poles.begin() + 1 + laguerre);
  return ((1 + poles.array()) / (1 - poles.array())).sqrt();
}

Index Bank::states(const Layout& layout) const {
  return layout.states + (layout.logged + layout.inputs) * (terms() - 1) +
         std::accumulate(dead_times.begin(), dead_times.end(), Index{0});
}

Memory bank_memory(const Bank& bank, const Signals& signals, const Vector& scale) {
  Layout layout{signals.logged(), std::ssize(signals.states), std::ssize(signals.inputs)};
  const Memory present = lag_memory(layout, scale, signals.rates, signals.dt);
  layout.lags = bank.terms();
  const Index r = layout.logged;
  const Index m = layout.inputs;
  const Index n = bank.states(layout);
  Matrix next = Matrix::Zero(n, n + m);  // ξ⁺ and z, from [ξ; u]
  Matrix z = Matrix::Zero(layout.regressors(), n + m);
  next.topLeftCorner(layout.states, layout.states) = present.filter.A;
  Matrix one_step = identity(bank.terms());
  bank.advance(one_step);

  Memory memory{.layout = layout,
                .injection = Matrix::Zero(n, r),
                .units = Vector(n),
                .scale = scale,
                .offered = layout.states,
                .delay_line = false};
  memory.injection.topRows(layout.states) = present.injection;
  memory.units.head(layout.states) = present.units;
  Index used = layout.states;
  const auto add_state = [&](Index signal, const std::string& mark) {
    const std::string& name = signal < r ? signals.states[signal] : signals.inputs[signal - layout.states];
    memory.names.push_back(fmt::format("{}[{}]", name, mark));
    memory.units(used) = scale(signal);
    return used++;
  };
  const auto add_terms = [&](Index signal, Index source) {
    Columns places{source};
    for (int k = 1; k < bank.terms(); ++k)
      places.push_back(add_state(
          signal, k <= bank.laguerre ? fmt::format("L{}", k) : fmt::format("S{}", k - bank.laguerre)));
    for (int k = 0; k < bank.terms(); ++k) {
      z(signal < r ? layout.state_at(k) + signal : layout.input_at(k) + signal - layout.states, places[k]) =
          1;
      for (int from = 0; k > 0 && from <= k; ++from) next(places[k], places[from]) = one_step(from, k);
    }
  };
  for (Index j = 0; j < r; ++j) add_terms(j, j);
  for (Index j = 0; j < m; ++j) {
    Index source = n + j;
    for (Index age = 1; age <= bank.dead_times[j]; ++age) {
      const Index state = add_state(layout.states + j, fmt::format("-{}", age));
      next(state, std::exchange(source, state)) = 1;
    }
    add_terms(layout.states + j, source);
  }
  memory.filter = {next.leftCols(n), next.rightCols(m), z.leftCols(n), z.rightCols(m)};
  return memory;
}

}  // namespace bayeslqr
