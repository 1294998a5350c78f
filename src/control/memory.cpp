#include "control/memory.hpp"

#include <fmt/format.h>

#include "control/rate_filter.hpp"
#include "linalg/dense.hpp"
#include "linalg/product.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {

Model Memory::open_loop(const Matrix& theta, const Matrix& noise) const {
  const Matrix G = units.asDiagonal() * injection;
  const Matrix effect = product(G, theta);
  return {(units.asDiagonal() * filter.A + product(G, product(theta, filter.C))) *
              units.cwiseInverse().asDiagonal(),
          (units.asDiagonal() * filter.B + product(effect, filter.D)) *
              scale.tail(layout.inputs).cwiseInverse().asDiagonal(),
          congruence(G.transpose(), noise)};
}

std::vector<Model> Memory::open_loops(const ModelArray& draws) const {
  const auto n = static_cast<double>(units.size() + layout.inputs);
  require_memory(16 * n * n * static_cast<double>(draws.size()),
                 fmt::format("Keeping {} models", draws.size()), "Lower --samples or --lags.");
  std::vector<Model> models(draws.size());
  parallel_for(draws.size(), [&](Index i) { models[i] = open_loop(draws.theta(i), draws.noise(i)); });
  return models;
}

Memory lag_memory(const Layout& layout, const Vector& scale, const Rates& rates, std::optional<double> dt) {
  const Index r = layout.logged;
  const Index m = layout.inputs;
  const Index p = layout.regressors();
  const Columns inputs = range(layout.input_at(0), m);
  const Columns kept = without(range(0, p), inputs);
  const Vector regressor_units = scale(layout.signals());

  Matrix next = Matrix::Zero(p - m, p);  // ξ⁺ = next · z + G y⁺
  Matrix G = Matrix::Identity(p - m, r);
  const RateFilter rate(rates.cutoff, dt.value_or(1));
  for (Index i = r; i < layout.states; ++i) {
    const Index of = rates.of[i - r];
    G(i, of) = rate.gain * scale(of) / scale(i);
    next(i, of) = -G(i, of);
    next(i, i) = rate.pole;
  }
  for (int age = 1; age < layout.lags; ++age) {
    next.block(layout.state_at(age), layout.state_at(age - 1), r, r).setIdentity();
    next.block(layout.input_at(age) - m, layout.input_at(age - 1), m, m).setIdentity();
  }
  const Matrix all = identity(p);
  return {.layout = layout,
          .filter = {next(Eigen::indexing::all, kept), next(Eigen::indexing::all, inputs),
                     all(Eigen::indexing::all, kept), all(Eigen::indexing::all, inputs)},
          .injection = std::move(G),
          .units = regressor_units(kept),
          .scale = scale,
          .offered = layout.states};
}

// With s⁺ = pole s + u, the plant gets direct u + delayed s. Each s comes just after x, so that A stays lower
// triangular.
Memory with_hold(const Memory& memory, const Columns& inputs, const Signals& signals) {
  constexpr double pole = -0.2;
  constexpr double direct = 0.4;
  constexpr double delayed = 0.72;
  const Index added = std::ssize(inputs);
  const Index n = memory.units.size() + added;
  const Matrix old = identity(n)(Eigen::indexing::all, without(range(0, n), range(memory.offered, added)));
  Memory held = memory;
  auto& [A, B, C, D] = held.filter;
  A = product(old, product(A, old.transpose()));
  B = product(old, B);
  C = product(C, old.transpose());
  held.injection = product(old, memory.injection);
  held.units = product(old, memory.units);
  held.delay_line = false;
  for (Index k = 0; k < added; ++k) {
    const Index state = memory.offered + k;
    const Index input = inputs[k];
    A.col(state) = delayed * B.col(input);
    C.col(state) = delayed * D.col(input);
    B.col(input) *= direct;
    D.col(input) *= direct;
    A(state, state) = pole;
    B(state, input) = 1;
    held.units(state) = memory.scale(memory.layout.states + input);
    held.names.insert(held.names.begin() + k, signals.inputs[input] + "[hold]");
  }
  return held;
}

Memory joined(const Memory& first, const Memory& second) {
  const Index x = first.offered;
  const Index own = second.units.size() - x;
  const Index n = first.units.size() + own;
  const Index m = first.layout.inputs;
  Matrix theirs = Matrix::Zero(x + own, n);  // the second's ξ, from the whole
  theirs.topLeftCorner(x, x) = first.units.head(x).cwiseQuotient(second.units.head(x)).asDiagonal();
  theirs.bottomRightCorner(own, own).setIdentity();
  const Vector per_input = first.scale.tail(m).cwiseQuotient(second.scale.tail(m));
  const auto append = [](Matrix& top, const Matrix& bottom) {
    top.conservativeResizeLike(Matrix::Zero(top.rows() + bottom.rows(), bottom.cols()));
    top.bottomRows(bottom.rows()) = bottom;
  };
  Memory both = first;
  append(both.filter.A, product(second.filter.A.bottomRows(own), theirs));
  append(both.filter.B, second.filter.B.bottomRows(own) * per_input.asDiagonal());
  append(both.filter.C, product(second.filter.C, theirs));
  append(both.filter.D, second.filter.D * per_input.asDiagonal());
  append(both.injection, second.injection.bottomRows(own));
  both.units.conservativeResize(n);
  both.units.tail(own) = second.units.tail(own);
  both.names.insert(both.names.end(), second.names.begin(), second.names.end());
  both.delay_line = false;
  return both;
}

}  // namespace bayeslqr
