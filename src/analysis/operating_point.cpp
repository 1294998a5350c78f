#include "analysis/operating_point.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/lyapunov.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// At rest, with v = [y; u] centred and scaled, z = repeat · v + rest and the model's error is G v + h.
struct Balance {
  explicit Balance(const Belief& belief) {
    const Layout& layout = belief.layout();
    const Index r = layout.logged;
    const Columns signals = layout.signals();
    repeat = Matrix::Zero(layout.regressors(), r + layout.inputs);
    rest = Vector::Zero(layout.regressors());
    for (Index i = 0; i < layout.regressors(); ++i) {
      if (signals[i] >= r && signals[i] < layout.states) {
        rest(i) = -belief.regression().centre(i);  // a rate is zero
      } else {
        repeat(i, signals[i] < r ? signals[i] : signals[i] - layout.states + r) = 1;
      }
    }
    G = belief.posterior().theta() * repeat - Matrix::Identity(r, r + layout.inputs);
    h = belief.posterior().theta() * rest + belief.constant();
  }

  Matrix repeat;
  Vector rest;
  Matrix G;
  Vector h;
};

/// The variance of the model's prediction at v, in units of the noise.
double leverage(const Belief& belief, const Balance& balance, const Vector& v) {
  const Regression& regression = belief.regression();
  const bool offset = belief.assumptions().offset;
  Vector z = balance.repeat * v + balance.rest;
  if (!offset) z += regression.centre.head(z.size());
  return (LeastSquares(regression, offset).spread.transpose() * z).squaredNorm() +
         (offset ? 1 / static_cast<double>(regression.count) : 0);
}

}  // namespace

OperatingPoint find_operating_point(const Belief& belief, const Vector& setpoint) {
  const ScaledLog& log = belief.log();
  const Index r = belief.layout().logged;
  const Index m = belief.layout().inputs;
  const bool offset = belief.assumptions().offset;
  const Balance balance(belief);
  const auto logged = [&](const Vector& v) -> Vector {
    return log.mean().head(r) + v.cwiseProduct(log.scale().head(r));
  };
  const auto input = [&](const Vector& v) -> Vector {
    return log.mean().tail(m) + v.cwiseProduct(log.scale().tail(m));
  };
  if (setpoint.size() == 0) {
    Vector v(r + m);
    for (Index i = 0; i < r + m; ++i) {
      const Index j = i < r ? i : belief.layout().states + i - r;
      v(i) = log.lowest()(j) < 0 && log.highest()(j) > 0 ? -log.mean()(j) / log.scale()(j) : 0;
    }
    const Vector error = balance.G * v + balance.h;
    const Vector by_input = least_squares(balance.G.rightCols(m), error);
    if (r <= m && by_input.cwiseAbs().maxCoeff() < 2) {
      v.tail(m) -= by_input;
      return {(v.head(r).array() == 0).select(log.mean().head(r), 0), input(v.tail(m))};
    }
    v -= least_squares(balance.G, error);
    return {logged(v.head(r)), input(v.tail(m))};
  }

  // The input that best holds it, weighing each equation by its noise. Spare inputs stay near their usual
  // value.
  Vector v = Vector::Zero(r + m);
  v.head(r) = (setpoint - log.mean().head(r)).cwiseQuotient(log.scale().head(r));
  if (!offset) v.tail(m) = -log.mean().tail(m).cwiseQuotient(log.scale().tail(m));
  const Matrix& noise = belief.posterior().noise();
  const Matrix whiten = inverse(symmetric_root(noise + (1e-8 * noise.trace() + 1e-24) * identity(r)));
  const Matrix by_input = whiten * balance.G.rightCols(m);
  v.tail(m) -= least_squares(by_input, whiten * (balance.G * v + balance.h), 1e-9);
  OperatingPoint point{setpoint, input(v.tail(m))};

  const Vector error = whiten * (balance.G * v + balance.h);
  const double surprise = error.squaredNorm() / std::max(leverage(belief, balance, v), 1e-300);
  if (surprise < chi_squared_quantile(static_cast<double>(std::max<Index>(r - m, 1)), 1 - 1e-4)) return point;
  Matrix by_state = whiten * balance.G.leftCols(r);
  by_state -= by_input * least_squares(by_input, by_state, 1e-9);
  const Vector shift = -least_squares(by_state, error, 1e-9);
  const bool has_equilibrium = (by_state * shift + error).norm() < 0.5 * error.norm();
  Index worst = 0;
  const double miss = shift.cwiseAbs().maxCoeff(&worst);  // in standard deviations of the log
  if (has_equilibrium && miss < 0.05) return point;
  const Vector nearest = logged(v.head(r) + shift);
  point.miss = {
      "setpoint-unreachable",
      fmt::format("No constant input holds the set-point: {} Choose a set-point at which the plant can rest.",
                  has_equilibrium
                      ? fmt::format("the nearest equilibrium is {:.4g}.", fmt::join(nearest, ", "))
                      : "the model drifts at every state."),
      {log.names()[worst]},
      !has_equilibrium || miss > 0.25 + 0.05 * v.head(r).cwiseAbs().maxCoeff()};
  return point;
}

void check_input_demand(const Belief& belief, const Loop& loop, Design& design) {
  const ScaledLog& log = belief.log();
  const Layout& layout = belief.layout();
  const Matrix K = loop.scaled(design.K);

  // Its root mean square under the plant's own noise, and its typical size at the states that were logged.
  Vector demand = Vector::Zero(layout.inputs);
  if (const StableMatrix closed(loop.close(K).closed_loop(belief.posterior().theta())); closed.stable()) {
    Matrix noise = Matrix::Zero(loop.size(), loop.size());
    noise.topLeftCorner(layout.logged, layout.logged) = belief.posterior().noise();
    demand = congruence((K * loop.seen()).transpose(), closed.covariance(noise))
                 .diagonal()
                 .cwiseMax(0)
                 .cwiseSqrt();
  }
  const Transitions transitions(log, 1);
  // A plant that does not settle wanders to states that feedback would never let it reach. There, only how
  // far it moves in a few samples counts.
  constexpr Index horizon = 10;
  const double length =
      static_cast<double>(transitions.size()) / static_cast<double>(log.data().rollouts.size());
  const bool wanders = (1 - design.model->spectral_radius) * length < 10;
  std::vector<std::vector<double>> sizes(layout.inputs);
  for (const auto& [first, count] : spread_over(transitions.size(), 4000)) {
    Matrix asked =
        transitions.rows(first, count).middleCols(1, layout.states) * K.leftCols(layout.states).transpose();
    if (wanders && count > horizon) {
      asked = Matrix(asked.bottomRows(count - horizon) - asked.topRows(count - horizon)) / std::sqrt(2.0);
    }
    for (Index j = 0; j < layout.inputs; ++j) {
      for (const double value : asked.col(j)) sizes[j].push_back(std::abs(value));
    }
  }

  for (Index j = 0; j < layout.inputs; ++j) {
    const Index signal = layout.states + j;
    const double low = log.lowest()(signal);
    const double high = log.highest()(signal);
    const double swing =
        std::max(demand(j), quantile(std::move(sizes[j]), 0.5) / 0.6745) * log.scale()(signal);
    const bool far_at_rest =
        design.u0(j) != 0 && std::abs(design.u0(j) - (low + high) / 2) > 1.5 * (high - low);
    if (!far_at_rest && swing <= 1.5 * (high - low)) continue;
    const std::string& name = log.names()[signal];
    const std::string finding =
        far_at_rest ? fmt::format("Holding the operating point needs {} = {:.3g}", name, design.u0(j))
                    : fmt::format("The gain would typically move {} by {:.3g}", name, swing);
    design.warnings.push_back(
        {"input-beyond-log",
         fmt::format("{}, but the log only used {:.3g} to {:.3g}. {}, or record with inputs that large.",
                     finding, low, high,
                     far_at_rest ? "Choose a nearer --setpoint" : "Raise --r, lower --max-input"),
         {name},
         true});
  }
}

}  // namespace bayeslqr
