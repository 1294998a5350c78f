// The log is cut into short stretches of motion in one direction, where friction is constant. For a given lag
// kA / kV and dead time, the simulated state is linear in 1 / kV, kS / kV, kG / kV and each stretch's first
// state. So this is a fit of the output's error, which a noisy sensor does not bias.
#include "inference/motor.hpp"

#include <numbers>

#include "linalg/dense.hpp"
#include "linalg/local_search.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr double slowest_sampling = 0.1;  // seconds
constexpr Index shortest_stretch = 6;
constexpr Index most_motor_rows = 2000;
constexpr double least_explained = 0.98;

enum class Gravity { none, constant, cosine, spring };

struct Motion {
  const Rollout* rollout;
  Index first;
  Index count;
  double direction;
};

std::vector<Motion> stretches_of(const ScaledLog& log, bool is_position, Index longest) {
  constexpr double resting = 0.04;   // of a high speed
  constexpr Index unknown_past = 2;  // rows that an input from before the log may still drive
  const auto speed = [&](const Rollout& rollout, Index t) {
    const auto y = rollout.x.col(0);
    return is_position ? y(std::min(t + 2, y.size() - 1)) - y(t - 2) : y(t);
  };
  const std::vector<Segment> segments = log.segments(unknown_past);
  std::vector<double> speeds{0};
  for (const auto& [rollout, first, count] : segments) {
    for (Index t = first; t < first + count; t += 1 + count / most_motor_rows)
      speeds.push_back(std::abs(speed(log.data().rollouts[rollout], t)));
  }
  const double least = resting * quantile(std::move(speeds), 0.95);
  std::vector<Motion> all;
  for (const auto& [number, first, count] : segments) {
    const Rollout& rollout = log.data().rollouts[number];
    for (Index t = first, end = first; t < first + count; t = std::max(end, t + 1)) {
      const double direction = std::copysign(1.0, speed(rollout, t));
      for (end = t; end < std::min(first + count, t + longest) && direction * speed(rollout, end) > least;)
        ++end;
      if (end - t >= shortest_stretch) all.push_back({&rollout, t, end - t, direction});
    }
  }
  std::vector<Motion> kept;
  for (const Index i : evenly(std::ssize(all), 2 * most_motor_rows / longest)) kept.push_back(all[i]);
  return kept;
}

/// θ is the logarithm of the lag, and the dead time, in samples.
class MotorFit {
 public:
  MotorFit(const std::vector<Motion>& stretches, bool is_position, Gravity gravity, double radians)
      : stretches_(stretches), radians_(radians), is_position_(is_position), gravity_(gravity) {
    for (const Motion& stretch : stretches) rows_ += stretch.count;
  }

  /// The responses to u, to −sign(v) and to gravity's terms, then the state. None has a part that a stretch's
  /// first state could give.
  [[nodiscard]] Matrix columns(const Vector& theta) const {
    const double lag = std::exp(theta(0));
    const double pole = std::exp(-1 / lag);
    const auto whole = static_cast<Index>(theta(1));
    const double part = theta(1) - static_cast<double>(whole);
    const Index terms = gravity_ == Gravity::none ? 2 : (gravity_ == Gravity::spring ? 4 : 3);
    Matrix all(rows_, terms + 1);
    Index row = 0;
    for (const auto& [rollout, first, count, direction] : stretches_) {
      auto block = all.middleRows(row, count);
      Vector free(count);
      Eigen::Vector4d v = Eigen::Vector4d::Zero();
      Eigen::Vector4d x = v;
      for (Index k = 0; k < count; ++k) {
        const auto input = [&](Index age) { return rollout->u(std::max<Index>(first + k - age, 0), 0); };
        const double y = rollout->x(first + k, 0);
        const Eigen::Vector4d drive(std::lerp(input(whole), input(whole + 1), part), -direction,
                                    gravity_ == Gravity::cosine ? -std::cos(radians_ * y) : -1, -y);
        block.row(k) << (is_position_ ? x : v).head(terms).transpose(), y;
        free(k) = k == 0 ? 1 : pole * free(k - 1);
        x += drive + lag * (1 - pole) * (v - drive);
        v = drive + pole * (v - drive);
      }
      if (is_position_) {
        block.rowwise() -= block.colwise().mean().eval();
        free.array() -= free.mean();
      }
      free.normalize();
      for (auto column : block.colwise()) column -= free.dot(column) * free;
      row += count;
    }
    return all;
  }

  static Vector coefficients(const Matrix& all) {
    const Matrix gram = product(all.transpose(), all);
    const Index n = all.cols() - 1;
    return solve(gram.topLeftCorner(n, n), gram.topRightCorner(n, 1));
  }

  static Vector errors(const Matrix& all, const Vector& coefficients) {
    return all.rightCols(1) - product(all.leftCols(coefficients.size()), coefficients);
  }

  /// With the best coefficients for this θ.
  [[nodiscard]] Vector errors(const Vector& theta) const {
    const Matrix all = columns(theta);
    return errors(all, coefficients(all));
  }

  [[nodiscard]] double misfit(const Vector& theta) const {
    return std::min(infinity, errors(theta).squaredNorm());
  }

  /// The slopes of the simulated state in the coefficients and in θ, then the errors.
  [[nodiscard]] Matrix linearised(const Vector& theta) const {
    constexpr double h = 1e-4;
    const Matrix all = columns(theta);
    const Vector linear = coefficients(all);
    const Vector error = errors(all, linear);
    Matrix J(rows_, all.cols() + 2);
    J << all.leftCols(linear.size()), (error - errors(columns(theta + Eigen::Vector2d(h, 0)), linear)) / h,
        (error - errors(columns(theta + Eigen::Vector2d(0, h)), linear)) / h, error;
    return J;
  }

  /// From the best of a few lags.
  [[nodiscard]] Vector fitted(double longest_lag) const {
    const Eigen::Vector2d low(-1, 0);
    const Eigen::Vector2d high(std::log(longest_lag), longest_lag / 4);
    const auto start = [&](double share) { return Eigen::Vector2d(std::lerp(low(0), high(0), share), 0.5); };
    const Eigen::Vector3d shares(0.25, 0.5, 0.8);
    Index best = 0;
    const double least = shares.unaryExpr([&](double share) { return misfit(start(share)); }).minCoeff(&best);
    const double noise = std::sqrt(least / static_cast<double>(rows_));
    return levenberg_marquardt({.errors = [&](const Vector& theta) { return Vector(errors(theta) / noise); },
                                .low = low,
                                .high = high,
                                .most_steps = 16,
                                .least_gain = 1e-5 * static_cast<double>(rows_)},
                               start(shares(best)));
  }

  /// Of the coefficients and θ. Errors within a stretch may be correlated, so it is the sum of the usual
  /// estimate and of that from the stretches' own scores.
  [[nodiscard]] Matrix covariance(const Vector& theta) const {
    const Matrix both = linearised(theta);
    const Matrix J = both.leftCols(both.cols() - 1);
    const Vector error = both.rightCols(1);
    const Matrix spread = inverse(product(J.transpose(), J));
    Matrix scores(stretches_.size(), J.cols());
    for (Index i = 0, row = 0; i < scores.rows(); row += stretches_[i++].count)
      scores.row(i) = product(error.segment(row, stretches_[i].count).transpose(),
                              J.middleRows(row, stretches_[i].count));
    const auto count = static_cast<double>(scores.rows());
    return count / std::max(count - static_cast<double>(J.cols()), 1.0) *
               congruence(spread, product(scores.transpose(), scores)) +
           error.squaredNorm() / static_cast<double>(rows_) * spread;
  }

 private:
  const std::vector<Motion>& stretches_;
  double radians_;
  bool is_position_;
  Gravity gravity_;
  Index rows_ = 0;
};

std::optional<ProcessModel> fit_motor(const ScaledLog& log, bool is_position) {
  constexpr double stretch_time = 0.6;  // seconds
  constexpr double far_better = 0.5;
  const double dt = *log.signals().dt;
  const auto longest = static_cast<Index>(std::clamp(stretch_time / dt, 20.0, 300.0));
  const std::vector<Motion> stretches = stretches_of(log, is_position, longest);
  const auto forward = std::ranges::count(stretches, 1.0, &Motion::direction);
  const bool both_ways = forward > 0 && forward < std::ssize(stretches);
  if (stretches.size() < 4 || (is_position && !both_ways)) return std::nullopt;

  const auto with = [&](Gravity gravity) {
    return MotorFit(stretches, is_position, gravity, radians_in_first_state(log.data()));
  };
  const double longest_lag = 20.0 * static_cast<double>(longest);
  Gravity gravity = both_ways ? Gravity::constant : Gravity::none;
  Vector theta = with(gravity).fitted(longest_lag);
  if (is_position) {
    const Vector on_arm = with(Gravity::cosine).fitted(longest_lag);
    if (with(Gravity::cosine).misfit(on_arm) < far_better * with(gravity).misfit(theta)) {
      gravity = Gravity::cosine;
      theta = on_arm;
    }
    if (with(Gravity::spring).misfit(theta) < far_better * with(gravity).misfit(theta)) return std::nullopt;
  }
  const MotorFit fit = with(gravity);
  const Matrix all = fit.columns(theta);
  if (!(fit.misfit(theta) < (1 - least_explained) * all.rightCols(1).squaredNorm())) return std::nullopt;

  // Each constant's interval follows from its slopes in the coefficients c and θ.
  const Vector c = MotorFit::coefficients(all);
  const Matrix covariance = fit.covariance(theta);
  const Index n = c.size();
  const auto along = [&](Index i) -> Vector { return Vector::Unit(n + 2, i); };
  const auto estimate = [&](double value, const Vector& slopes) {
    const double half = 1.96 * std::sqrt(slopes.dot(product(covariance, slopes)));
    return Estimate{value, value - half, value + half};
  };
  const auto force = [&](Index i) {
    return estimate(c(i) / c(0), (along(i) - c(i) / c(0) * along(0)) / c(0));
  };
  const double kV = (is_position ? dt : 1) / c(0);
  const double lag = dt * std::exp(theta(0));
  ProcessModel model{.time_constants = {estimate(lag, lag * along(n))},
                     .dead_time = estimate(dt * theta(1), dt * along(n + 1)),
                     .motor = Motor{.kS = force(1),
                                    .kV = estimate(kV, -kV / c(0) * along(0)),
                                    .kA = estimate(kV * lag, kV * lag * (along(n) - along(0) / c(0))),
                                    .kG = both_ways ? force(2) : Estimate(),
                                    .measures = is_position ? "position" : "speed",
                                    .gravity = gravity == Gravity::cosine ? "cosine" : "constant"}};
  model.dead_time.low = std::max(model.dead_time.low, 0.0);
  (is_position ? model.slope : model.gain) = estimate(1 / kV, along(0) / (kV * c(0)));
  const auto is_known = [](const Estimate& constant) { return constant.low * constant.high > 0; };
  if (!is_known(model.motor->kV) || !is_known(model.motor->kA) || theta(1) > std::exp(theta(0)))
    return std::nullopt;
  return model;
}

/// Any other state could act on the first, as a pendulum does on its arm.
bool others_are_its_speed(const ScaledLog& log) {
  constexpr double least_correlation = 0.8;
  for (Index other = 1; other < log.layout(1).logged; ++other) {
    Eigen::Matrix2d sums = Eigen::Matrix2d::Zero();
    for (const auto& [x, u] : log.data().rollouts) {
      for (Index t = 2; t + 2 < x.rows(); ++t) {
        const Eigen::Vector2d both(x(t + 2, 0) - x(t - 2, 0), x(t, other));
        sums += both * both.transpose();
      }
    }
    if (!(std::abs(sums(0, 1)) > least_correlation * std::sqrt(sums(0, 0) * sums(1, 1)))) return false;
  }
  return true;
}

}  // namespace

std::optional<double> radians_in(const std::string& unit) {
  if (is_one_of(unit, "rotation rotations rot revolution revolutions rev turn turns"))
    return 2 * std::numbers::pi;
  if (is_one_of(unit, "degree degrees deg °")) return std::numbers::pi / 180;
  return is_one_of(unit, "rad radian radians") ? std::optional(1.0) : std::nullopt;
}

double radians_in_first_state(const Data& data) {
  return radians_in(data.units.empty() ? "" : lower_case(data.units[0])).value_or(1);
}

Data with_gravity(const ScaledLog& log) {
  const double radians = radians_in_first_state(log.data());
  Data data = log.data();
  const double mean = log.mean()(0);
  Eigen::Vector3d sums = Eigen::Vector3d::Zero();  // of 1, cos x and (x − mean) cos x
  for (const Rollout& rollout : data.rollouts) {
    for (const double x : rollout.x.col(0))
      sums += Eigen::Vector3d(1, std::cos(radians * x), (x - mean) * std::cos(radians * x));
  }
  sums /= sums(0);
  data.exogenous = {"gravity"};
  for (const Rollout& rollout : data.rollouts) {
    const auto x = rollout.x.col(0).array();
    data.exogenous_values.emplace_back((radians * x).cos() - sums(1) -
                                       sums(2) / std::pow(log.scale()(0), 2) * (x - mean));
  }
  return data;
}

std::optional<ProcessModel> motor_model(const ScaledLog& log) {
  if (log.controls() != 1 || !log.data().exogenous_values.empty() ||
      !(log.signals().dt.value_or(infinity) <= slowest_sampling) || !others_are_its_speed(log))
    return std::nullopt;
  auto position = fit_motor(log, true);
  return position ? position : fit_motor(log, false);
}

bool is_clearly_motor(const Motor& motor) {
  return motor.measures == "position" || (motor.kS.low > 0 && motor.kG.low < motor.kG.high);
}

}  // namespace bayeslqr
