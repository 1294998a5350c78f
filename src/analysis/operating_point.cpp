#include "analysis/operating_point.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

// Misses of the operating point, in standard deviations of the log.
constexpr double slight_miss = 0.05;  // not worth a word
constexpr double large_miss = 0.25;  // and slight_miss more for each one that the set-point lies from the log

constexpr double beyond_range = 1.5;  // times an input's range in the log: too far to trust a linear model

/// At rest, with v = [y; u] centred and scaled, z = repeat · v + rest and the model's error is G v + h.
struct Balance {
  explicit Balance(const IdentifiedModel& identified) {
    const Layout& layout = identified.layout();
    const Index r = layout.logged;
    const Columns signals = layout.signals();
    const Vector at_rest = identified.transitions().at_rest();
    repeat = Matrix::Zero(layout.regressors(), r + layout.inputs);
    rest = Vector::Zero(layout.regressors());
    for (Index i = 0; i < layout.regressors(); ++i) {
      if (signals[i] >= r && signals[i] < layout.states) {
        rest(i) = -identified.regression().centre(i);  // a rate is zero
      } else {
        repeat(i, signals[i] < r ? signals[i] : signals[i] - layout.states + r) = at_rest(i);
      }
    }
    G = identified.posterior().theta() * repeat - Matrix::Identity(r, r + layout.inputs);
    h = identified.posterior().theta() * rest + identified.steady_constant();
  }

  Matrix repeat;
  Vector rest;
  Matrix G;
  Vector h;
};

/// The variance of the model's prediction at v, in units of the noise.
double leverage(const IdentifiedModel& identified, const Balance& balance, const Vector& v) {
  const Regression& regression = identified.regression();
  const bool offset = identified.assumptions().offset;
  Vector z = balance.repeat * v + balance.rest;
  if (!offset) z += regression.centre.head(z.size());
  return (LeastSquares(regression, offset).spread.transpose() * z).squaredNorm() +
         (offset ? 1 / static_cast<double>(regression.count) : 0);
}

/// What a static gain does at once to a change in the plant's states, with its own rate filters at rest. A
/// dynamic controller has no such part: it weighs each change by how likely the plant is to make it.
Matrix proportional_part(ControllerKind kind, const AugmentedGain& gain) {
  const auto& [filter, K] = gain;
  if (kind != ControllerKind::static_gain) return Matrix::Zero(K.rows(), filter.D.cols());
  return K * (filter.D + filter.C * resting_state(filter));
}

/// Weighs each equation by its noise.
Matrix whitener(const IdentifiedModel& identified) {
  constexpr double floor = 1e-8;  // lets an exact equation be weighed
  const Matrix& noise = identified.posterior().noise();
  return inverse(symmetric_root(noise + (floor * noise.trace() + 1e-24) * identity(noise.rows())));
}

/// The v with each state that the plant may integrate put at its mean. The input that holds such a state does
/// not depend on where it is. But a fit leaks a little, and that leak times a far set-point would be a large
/// input.
Vector without_leaks(const IdentifiedModel& identified, const Balance& balance, Vector v) {
  constexpr double false_alarm =
      0.001;  // 3.3 standard errors, since a fitted pole at 1 is biased by nearly two
  const Index r = balance.G.rows();
  const Matrix leaks = whitener(identified) * balance.G.leftCols(r);
  const Matrix doubts =
      LeastSquares(identified.regression(), identified.assumptions().offset).spread.transpose() *
      balance.repeat;
  const double by_chance = chi_squared_quantile(static_cast<double>(r), 1 - false_alarm);
  for (Index j = 0; j < r; ++j) {
    if (leaks.col(j).squaredNorm() < by_chance * doubts.col(j).squaredNorm()) v(j) = 0;
  }
  return v;
}

/// Whether the model's own uncertainty explains its error at v, in so many free directions.
bool is_balanced(const IdentifiedModel& identified, const Balance& balance, const Vector& v,
                 Index directions) {
  constexpr double false_alarm = 1e-4;
  const double error = (whitener(identified) * (balance.G * v + balance.h)).squaredNorm();
  return error / std::max(leverage(identified, balance, v), 1e-300) <
         chi_squared_quantile(static_cast<double>(directions), 1 - false_alarm);
}

/// Each of [y; u]'s values in the log, centred and scaled.
Vector scaled(const ScaledLog& log, const Vector& values) {
  const Layout layout = log.layout(1);
  Columns signals = range(0, layout.logged);
  append_range(signals, layout.states, layout.inputs);
  return Vector((values - log.mean()).cwiseQuotient(log.scale()))(signals);
}

/// An equilibrium within the log's range, or as near to it as any is. It is sought from zero in each signal
/// that crosses zero, and from the mean in the others.
Vector natural_rest(const ScaledLog& log, const Balance& balance) {
  constexpr int most_projections = 200;
  const Index r = balance.G.rows();
  const Index m = balance.G.cols() - r;
  const Vector low = scaled(log, log.lowest());
  const Vector high = scaled(log, log.highest());
  const Vector zero = scaled(log, Vector::Zero(log.mean().size()));
  const auto clamped = [&](const Vector& v) -> Vector { return v.cwiseMax(low).cwiseMin(high); };
  const Vector wanted = (low.array() < zero.array() && zero.array() < high.array()).select(zero, 0);

  // Round values of the states are kept where the inputs can hold them.
  Vector v = wanted;
  v.tail(m) -= least_squares(balance.G.rightCols(m), balance.G * v + balance.h);
  if (r <= m && v == clamped(v)) return v;
  const Matrix to_balance = least_squares(balance.G, identity(r));
  v = wanted;
  for (int round = 0; round < most_projections && (round == 0 || v != clamped(v)); ++round) {
    v = clamped(v);
    v -= to_balance * (balance.G * v + balance.h);
  }
  constexpr double negligible = 0.01;
  return (v - clamped(v)).norm() < negligible ? clamped(v) : v;
}

}  // namespace

bool saw_origin(const ScaledLog& log) {
  const Vector zero = scaled(log, Vector::Zero(log.mean().size()));
  return (scaled(log, log.lowest()).array() <= zero.array() &&
          zero.array() <= scaled(log, log.highest()).array())
      .all();
}

Equilibrium find_equilibrium(const IdentifiedModel& identified, const Vector& setpoint) {
  const ScaledLog& log = identified.log();
  const Index r = identified.layout().logged;
  const Index m = identified.layout().inputs;
  const bool offset = identified.assumptions().offset;
  const Balance balance(identified);
  const auto logged = [&](const Vector& v) -> Vector {
    return log.mean().head(r) + v.cwiseProduct(log.scale().head(r));
  };
  const auto input = [&](const Vector& v) -> Vector {
    return log.mean().tail(m) + v.cwiseProduct(log.scale().tail(m));
  };
  const Matrix whiten = whitener(identified);
  const Matrix by_input = whiten * balance.G.rightCols(m);
  const Matrix to_input = least_squares(by_input, identity(r), 1e-9);
  const auto resting_at = [&](const Vector& y, const Vector& v) {
    constexpr double deviations = 1.96;
    const Vector doubt = deviations * std::sqrt(leverage(identified, balance, v)) * to_input.rowwise().norm();
    const Vector u = v.tail(m) + to_input * whiten * balance.G * (v - without_leaks(identified, balance, v));
    return Equilibrium{
        y, input(u), {}, input(u.cwiseMin(v.tail(m) - doubt)), input(u.cwiseMax(v.tail(m) + doubt))};
  };
  if (setpoint.size() == 0) {
    const Vector v = natural_rest(log, balance);
    const Vector y = logged(v.head(r));
    return resting_at((y.array().abs() < 1e-12 * log.scale().head(r).array()).select(0, y), v);
  }

  // The later states rest wherever the first ones leave them.
  if (const Index given = setpoint.size(); given < r) {
    Vector v = natural_rest(log, balance);
    v.head(given) = (setpoint - log.mean().head(given)).cwiseQuotient(log.scale().head(given));
    v.tail(r + m - given) -= least_squares(whiten * balance.G.rightCols(r + m - given),
                                           whiten * (balance.G * v + balance.h), 1e-9);
    Vector whole = logged(v.head(r));
    whole.head(given) = setpoint;
    return find_equilibrium(identified, whole);
  }

  // The input that best holds it, weighing each equation by its noise. Spare inputs stay near their usual
  // value.
  Vector v = Vector::Zero(r + m);
  v.head(r) = (setpoint - log.mean().head(r)).cwiseQuotient(log.scale().head(r));
  if (!offset) v.tail(m) = -log.mean().tail(m).cwiseQuotient(log.scale().tail(m));
  v.tail(m) -= to_input * whiten * (balance.G * v + balance.h);
  Equilibrium point = resting_at(setpoint, v);
  const Vector error = whiten * (balance.G * v + balance.h);
  if (is_balanced(identified, balance, v, std::max<Index>(r - m, 1))) return point;
  Matrix by_state = whiten * balance.G.leftCols(r);
  by_state -= by_input * least_squares(by_input, by_state, 1e-9);
  const Vector shift = -least_squares(by_state, error, 1e-9);
  const bool has_equilibrium = (by_state * shift + error).norm() < 0.5 * error.norm();
  Index worst = 0;
  const double miss = shift.cwiseAbs().maxCoeff(&worst);  // in standard deviations of the log
  if (has_equilibrium && miss < slight_miss) return point;
  const Vector nearest = logged(v.head(r) + shift);
  point.miss =
      warning("setpoint-unreachable",
              {fmt::format("No constant input holds the set-point: {}",
                           has_equilibrium
                               ? fmt::format("the nearest equilibrium is {:.4g}.", fmt::join(nearest, ", "))
                               : "the model drifts at every state."),
               {log.names()[worst]},
               !has_equilibrium || miss > large_miss + slight_miss * v.head(r).cwiseAbs().maxCoeff()});
  return point;
}

std::optional<Warning> check_setpoint(const ScaledLog& log, const Vector& setpoint) {
  const Index r = setpoint.size();
  if (r == 0) return std::nullopt;
  const Vector low = log.lowest().head(r);
  const Vector high = log.highest().head(r);
  Index worst = 0;
  // Further outside the range than that range is wide.
  if (!(((setpoint - high).cwiseMax(low - setpoint) - (high - low))
            .cwiseQuotient(log.scale().head(r))
            .maxCoeff(&worst) > 0))
    return std::nullopt;
  const std::string& name = log.names()[worst];
  return warning("setpoint-beyond-log",
                 {fmt::format("The set-point of {} is {:.4g}, but the log only saw {:.4g} to {:.4g}. To be "
                              "sure that the plant is the same there, bring it near the set-point.",
                              name, setpoint(worst), low(worst), high(worst)),
                  {name}});
}

std::optional<Warning> check_time_scale(const ScaledLog& log, const Vector& setpoint, double crossover) {
  const auto rows = static_cast<double>(log.longest_rollout());
  if (crossover == 0 || crossover * rows >= 1 || !check_setpoint(log, setpoint)) return std::nullopt;
  const std::optional<double> dt = log.signals().dt;
  return warning(
      "loop-beyond-log",
      {fmt::format("The loop takes about {0:.3g} {2} to respond, but the log lasts only {1:.3g} {2} and "
                   "never nears the set-point. It may hold only the start of a slow response.",
                   dt.value_or(1) / crossover, dt.value_or(1) * rows, dt ? "s" : "samples")});
}

std::vector<Warning> check_input_at_rest(const ScaledLog& log, const Vector& lowest, const Vector& highest) {
  constexpr double wide = 0.25;  // of the input's spread
  std::vector<Warning> warnings;
  for (Index j = 0; j < lowest.size(); ++j) {
    if (!(highest(j) - lowest(j) > wide * log.scale().tail(lowest.size())(j))) continue;
    const std::string& name = log.signals().inputs[j];
    warnings.push_back(warning(
        "uncertain-input-at-rest",
        {fmt::format("The {} that holds the operating point, u0, could be anything from {:.4g} to {:.4g}.",
                     name, lowest(j), highest(j)),
         {name}}));
  }
  return warnings;
}

std::optional<Warning> check_steady_offset(const IdentifiedModel& identified, const Diagram& law,
                                           const Vector& u) {
  const ScaledLog& log = identified.log();
  const Index r = identified.layout().logged;
  const Index m = identified.layout().inputs;
  const Columns measured = measured_by(law.structure, log.signals());
  Vector target = log.mean().head(identified.layout().states);
  target(measured) = law.point.x0.head(std::ssize(measured));
  const Vector y_units = log.scale().head(r);
  const Vector u_units = log.scale().tail(m);
  const auto [filter, K] = as_gain(law, log.signals());
  const auto [A, B, C, D] = series(filter, static_gain(-K));
  const Index n = A.rows();

  // In departures from the operating point: the plant's balance, then the controller's output and its rest.
  const Balance balance(identified);
  Vector point(r + m);
  point << (target - log.mean().head(target.size())).head(r).cwiseQuotient(y_units),
      (u - log.mean().tail(m)).cwiseQuotient(u_units);
  Matrix rest = Matrix::Zero(r + m + n, r + m + n);
  rest.topLeftCorner(r, r + m) = balance.G;
  rest.bottomLeftCorner(m + n, r) << D.leftCols(r) * y_units.asDiagonal(),
      B.leftCols(r) * y_units.asDiagonal();
  rest.block(r, r, m, m) = (-u_units).asDiagonal();
  rest.bottomRightCorner(m + n, n) << C, A - identity(n);
  Vector pushed = Vector::Zero(r + m + n);
  pushed.head(r) = -(balance.G * point + balance.h);
  const Index derived = law.point.x0.size() - std::ssize(measured);
  pushed.segment(r, m) = -K.middleCols(std::ssize(measured), derived) * law.point.x0.tail(derived);
  Vector offset = solve(rest, pushed).topRows(r);

  for (Index j = 0; j < r; ++j) {
    if (std::ranges::count(measured, j) > 0) continue;
    point(j) += std::exchange(offset(j), 0);
  }
  Index worst = 0;
  const double miss = offset.cwiseAbs().maxCoeff(&worst);
  if (!(miss > slight_miss) || is_balanced(identified, balance, point, r)) return std::nullopt;
  const double resting = target(worst) + offset(worst) * y_units(worst);
  return warning(
      "steady-offset",
      {fmt::format("Under the design's x0 and u0, {} would come to rest at {:.4g}, and not at {:.4g}.",
                   log.names()[worst], resting, target(worst)),
       {log.names()[worst]},
       miss > 1 && law.structure.integrals.empty(),
       {law.structure.integrals.empty() ? "" : "Its integrals hold only their own states."}});
}

std::vector<Warning> check_input_demand(const IdentifiedModel& identified, const ClosedLoop& closed,
                                        const ModelArray& centre, const Diagram& law, const Vector& u) {
  const ScaledLog& log = identified.log();
  const Layout& layout = identified.layout();

  // Its root mean square under the plant's own noise, and its typical size for the motion that was logged.
  Vector demand = Vector::Zero(layout.inputs);
  const Batch one{&centre, Selection::first(1)};
  const CostValue value =
      closed.loop->evaluate(one, closed.K, closed.loop->cost_for(one, closed.weights), Depth::gradient);
  if (value.stable())
    demand = congruence(closed.K.transpose(), value.covariance).diagonal().cwiseMax(0).cwiseSqrt();
  const Transitions transitions(log, 1);
  // Without feedback, a plant wanders to states that feedback would never let it reach. So only how far it
  // moves in a few samples counts.
  constexpr Index horizon = 10;
  const Matrix direct = log.scale().tail(layout.inputs).cwiseInverse().asDiagonal() *
                        proportional_part(kind_of(law), closed.gain) *
                        log.scale().head(layout.states).asDiagonal();
  std::vector<Warning> warnings;
  std::vector<std::vector<double>> sizes(layout.inputs);
  for (const auto& [first, count] : spread_over(transitions.size(), 4000)) {
    Matrix asked = transitions.rows(first, count).middleCols(1, layout.states) * direct.transpose();
    if (count > horizon) {
      asked = Matrix(asked.bottomRows(count - horizon) - asked.topRows(count - horizon)) / std::sqrt(2.0);
    }
    for (Index j = 0; j < layout.inputs; ++j) {
      for (const double size : asked.col(j)) sizes[j].push_back(std::abs(size));
    }
  }

  for (Index j = 0; j < layout.inputs; ++j) {
    const Index signal = layout.states + j;
    const double low = log.lowest()(signal);
    const double high = log.highest()(signal);
    const double by_noise = demand(j) * log.scale()(signal);
    const double swing = std::max(by_noise, robust_deviation(std::move(sizes[j])) * log.scale()(signal));
    const bool far_at_rest = u(j) != 0 && std::abs(u(j) - (low + high) / 2) > beyond_range * (high - low);
    if (!far_at_rest && swing <= beyond_range * (high - low)) continue;
    const std::string& name = log.names()[signal];
    const std::string finding = far_at_rest
                                    ? fmt::format("Holding the operating point needs {} = {:.3g}", name, u(j))
                                    : fmt::format("The gain would typically move {} by {:.3g}", name, swing);
    warnings.push_back(warning(
        "input-beyond-log",
        {.text = fmt::format("{}, but the log only used {:.3g} to {:.3g}.", finding, low, high),
         .columns = {name},
         // The loop will surely meet its noise, but may never move as far as the plant did without it.
         .severe = far_at_rest || std::max(by_noise, swing / 2) > beyond_range * (high - low),
         .cure = far_at_rest
                     ? Cure{"Choose a nearer --setpoint, or record with inputs that large.", "--setpoint"}
                     : Cure()}));
  }
  return warnings;
}

}  // namespace bayeslqr
