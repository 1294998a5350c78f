#include "design/shape_reference.hpp"

#include "control/overshoot.hpp"
#include "control/reference.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support/statistics.hpp"
#include "synthesis/dynamic/lqg.hpp"

namespace bayeslqr {
namespace {

constexpr Index sampled_plants = 24;    // for the spread of a steady state or a feed-forward
constexpr double significant = 3.3;     // standard deviations, as for a leak in operating_point.cpp
constexpr double per_deviation = 1.48;  // a normal variable's standard deviation, over its median size

/// Each column, as a first-order lag passes it on. It is taken to be linear between the steps.
Matrix through_lag(const Matrix& responses, const Vector& steps, double time_constant) {
  if (time_constant == 0) return responses;
  const double pole = std::exp(-1 / time_constant);
  const Matrix in = responses.transpose();
  Matrix out = (1 - pole) * in;
  for (Index k = 1; k < steps.size(); ++k) {
    const double span = steps(k) - steps(k - 1);
    const double kept = std::pow(pole, span);
    const double behind = pole / (1 - pole) * (1 - kept) / span;  // of a ramp's rise
    out.col(k) = in.col(k) + kept * (out.col(k - 1) - in.col(k - 1)) - behind * (in.col(k) - in.col(k - 1));
  }
  out.rightCols(1) = in.rightCols(1);
  return out.transpose();
}

/// The robust standard deviation of each row, about its first entry.
Vector spread_of(const Matrix& values) {
  return Vector::NullaryExpr(values.rows(), [&](Index i) {
    const Vector sizes = (values.row(i).array() - values(i, 0)).abs();
    return per_deviation * quantile({sizes.begin(), sizes.end()}, 0.5);
  });
}

class Shaper {
 public:
  explicit Shaper(const ShapingProblem& problem)
      : problem_(problem),
        response_(problem.response),
        tracked_(problem.tracked),
        r_(std::ssize(problem.measured)),
        m_(problem.input_units.size()),
        held_(tracked_),
        units_(r_ + m_),
        used_(Vector::Ones(r_ + m_)) {
    const ControllerStructure& structure = problem.law.structure;
    for (const Index state : without(structure.integrals, tracked_)) {
      if (state < r_ && std::ssize(held_) < m_) held_.push_back(state);
    }
    units_ << problem.units(problem.measured), problem.input_units;
    const auto [A, B, C, D] = as_system(problem.law);
    for (const Index i : without(range(0, r_), tracked_))
      used_(i) = B.col(i).isZero(0) && D.col(i).isZero(0) ? 0 : 1;
  }

  /// In units of each signal's spread: a column for each of some plants, with the centre's first.
  [[nodiscard]] ComplexMatrix inverses(Index j, Index frequency) const {
    ComplexMatrix found(r_ + m_, std::min(sampled_plants, response_.plants()));
    for (Index k = 0; k < found.cols(); ++k) {
      const ComplexMatrix G = units_.head(r_).cwiseInverse().asDiagonal() * response_.plant(k, frequency) *
                              units_.tail(m_).asDiagonal();
      const ComplexVector u =
          complex_least_squares(G(held_, Eigen::indexing::all), ComplexVector::Unit(std::ssize(held_), j));
      found.col(k) << G.lazyProduct(u), u;
    }
    return used_.asDiagonal() * found;
  }

  /// The state cannot be held where it is a small part of its steady state, and either the log cannot tell
  /// that part from 0, or it only follows another state that moves far more.
  [[nodiscard]] bool can_hold(Index j) const {
    constexpr double small = 0.3;
    constexpr double nothing = 1e-4;
    const Matrix steady = inverses(j, 0).real();
    const Matrix parts = Matrix::NullaryExpr(1, steady.cols(), [&](Index k) {
      return std::copysign(steady(tracked_[j], k) / steady.col(k).norm(), steady.col(k).dot(steady.col(0)));
    });
    return steady(tracked_[j], 0) > std::max(0.5, small / 2 * steady.col(0).head(r_).cwiseAbs().maxCoeff()) &&
           parts(0) > std::clamp(significant * spread_of(parts)(0), nothing, small);
  }

  /// A log may say so little at high frequencies that its centre has false zeros, which slow the model's
  /// path. So the lag alone competes with it.
  [[nodiscard]] Reference shaped(bool by_model) const {
    const Reference plain = plain_reference(tracked_, r_, m_);
    Reference modelled = plain;
    if (by_model) add_model(modelled);
    Slowed best = slowed(modelled);
    if (modelled.A.size() > 0) {
      // Only the transient may go, since a static gain needs the steady input to arrive at all.
      constexpr double far_better = 0.9;
      Reference direct = plain;
      direct.steady = modelled.steady;
      direct.rate = modelled.rate;
      direct.acceleration = modelled.acceleration;
      if (Slowed other = slowed(direct); other.error < far_better * best.error) best = std::move(other);
    }
    Reference path = reduced(best.path);
    path.input_spread = problem_.input_units;
    return path;
  }

 private:
  struct Slowed {
    Reference path;
    double error = 0;  // the centre's integrated absolute error, over all the tracked states
  };

  [[nodiscard]] Slowed slowed(const Reference& path) const {
    const Vector& steps = response_.steps();
    const Index n = steps.size() - 1;
    Vector lags(tracked_.size());
    double error = 0;
    for (Index j = 0; j < lags.size(); ++j) {
      const Matrix responses = response_.step(path, j, tracked_[j], response_.plants());
      lags(j) = lag_for(responses);
      const Vector centre = through_lag(responses.col(0), steps, lags(j));
      constexpr double settled = 0.005;  // less may be the transform's own error, which lasts long
      error += (steps.tail(n) - steps.head(n))
                   .dot(((centre.head(n).array() - centre(n)).abs() - settled).max(0).matrix());
    }
    return {lagged(path, lags), error};
  }

  /// The first frequency, by its number, at which feedback alone no longer makes the state follow its
  /// reference.
  [[nodiscard]] Index bandwidth(Index j) const {
    constexpr double lost = 0.7;
    const ComplexVector T = response_.transfer(plain_reference(tracked_, r_, m_), j, tracked_[j], 1);
    const Vector error = (T.array() / T(0) - 1).abs();
    Index k = 1;
    while (k + 1 < T.size() && !(error(k) > lost)) ++k;
    return k;
  }

  /// The optimal poles lie where the weighted plant has a gain of 1. So the model is somewhat faster than the
  /// loop, and its input jumps by about twice what the feedback's would. A weight on the rate damps it.
  void add_model(Reference& path) const {
    constexpr double boldness = 3;
    constexpr double damping = 0.25;
    constexpr double floor = 1e-12;  // lets the cost see every unstable mode
    const Vector& units = problem_.units;
    const Matrix A = units.cwiseInverse().asDiagonal() * problem_.centre.A * units.asDiagonal();
    const Matrix B = units.cwiseInverse().asDiagonal() * problem_.centre.B * units_.tail(m_).asDiagonal();
    const Index n = A.rows();
    const Matrix C = identity(n)(problem_.measured, Eigen::indexing::all);
    const Index count = std::ssize(tracked_);
    Matrix Q = floor * identity(n);
    std::vector<Index> bandwidths;
    for (Index j = 0; j < std::ssize(held_); ++j) {
      bandwidths.push_back(j < count ? bandwidth(j) : std::ranges::min(bandwidths));
      const ComplexMatrix G = response_.plant(0, bandwidths[j]) * units_.tail(m_).asDiagonal();
      Matrix seen(2, n);
      seen << C.row(held_[j]), damping / response_.frequencies()[bandwidths[j]] *
                                   (A.row(problem_.measured[held_[j]]) - C.row(held_[j]));
      Q +=
          std::pow(boldness * units_(held_[j]) / G.row(held_[j]).norm(), 2) * product(seen.transpose(), seen);
    }
    const auto K = rough_lqr_gain(A, B, Q, identity(m_));
    if (!K || !is_stable(A - product(B, *K))) return;

    Matrix balance = Matrix::Zero(n + std::ssize(held_), n + m_);
    balance.topRows(n) << A - identity(n), B;
    balance.bottomLeftCorner(std::ssize(held_), n) = C(held_, Eigen::indexing::all);
    const Matrix wanted = identity(balance.rows()).middleCols(n, count);
    const Matrix rest = m_ == std::ssize(held_) ? solve(balance, wanted) : least_squares(balance, wanted);
    if (!rest.allFinite()) return;
    Matrix steady(r_ + m_, count);
    steady << product(C, rest.topRows(n)), rest.bottomRows(m_);
    Matrix outputs(r_ + m_, n);
    outputs << C, -*K;
    for (Index j = 0; j < count; ++j) {
      const Vector leaks = leaks_in(steady.col(j), j);
      steady.col(j) -= leaks;
      outputs -= leaks * C.row(tracked_[j]);
      set_feedforward(path, j, bandwidths[j]);
    }
    const Vector out = used_.cwiseProduct(units_);
    const Vector in = units_(tracked_).cwiseInverse();
    path.steady = out.asDiagonal() * steady * in.asDiagonal();
    path.steady(tracked_, Eigen::indexing::all) = identity(count);
    path.A = A - product(B, *K);
    path.B = -rest.topRows(n) * in.asDiagonal();
    path.C = out.asDiagonal() * outputs;
  }

  /// The part of a steady state that the log cannot tell from 0. Most states rest at the same value wherever
  /// the tracked one is, but a fit leaks a little. Under an integral, the input's part is left as the best
  /// guess.
  [[nodiscard]] Vector leaks_in(const Vector& steady, Index j) const {
    Vector leaks =
        (steady.array().abs() < significant * spread_of(inverses(j, 0).real()).array()).select(steady, 0);
    if (std::ranges::count(problem_.law.structure.integrals, tracked_[j]) > 0) leaks.tail(m_).setZero();
    return leaks;
  }

  /// The terms in s and s² of the plant's inverse. They are fitted below the bandwidth, and not taken at 0,
  /// where a log says little.
  void set_feedforward(Reference& path, Index j, Index bandwidth) const {
    constexpr Index points = 6;
    constexpr double least_doubt = 0.02;
    const std::vector<double>& frequencies = response_.frequencies();
    const double top = frequencies[bandwidth] / 2;
    ComplexMatrix values(points, r_ + m_);
    Matrix doubts(points, r_ + m_);
    Matrix powers(points, 5);
    for (Index k = 0; k < points; ++k) {
      const Index at = std::ranges::lower_bound(frequencies, top * std::pow(0.6, k)) - frequencies.begin();
      const ComplexMatrix each = inverses(j, at);
      values.row(k) = each.col(0).transpose();
      doubts.row(k) = spread_of(each.real()) + spread_of(each.imag()) + least_doubt * each.col(0).cwiseAbs();
      for (Index power = 0; power < powers.cols(); ++power)
        powers(k, power) = std::pow(frequencies[at] / top, power);
    }
    const double seconds = problem_.law.structure.dt.value_or(1) / top;
    for (Index i = 0; i < r_ + m_; ++i) {
      if (i == tracked_[j] || !(doubts.col(i).minCoeff() > 0)) continue;
      const Vector weights = doubts.col(i).cwiseInverse();
      const auto fitted = [&](const Columns& terms, const Vector& part) {
        return least_squares(weights.asDiagonal() * powers(Eigen::indexing::all, terms),
                             weights.cwiseProduct(part))(0) *
               units_(i) / units_(tracked_[j]);
      };
      path.rate(i, j) = seconds * fitted({1, 3}, values.col(i).imag());
      path.acceleration(i, j) = -seconds * seconds * fitted({2, 0, 4}, values.col(i).real());
    }
  }

  [[nodiscard]] double kept_by_plants(const Vector& each) const {
    return quantile({each.begin(), each.end()}, problem_.share);
  }

  /// The shortest that keeps the overshoot. The centre gets only a part of it, so that the rest is left for
  /// what the model does not know.
  [[nodiscard]] double lag_for(const Matrix& responses) const {
    constexpr double for_plants = 0.93;  // the rest is for the reduction
    constexpr double for_centre = 0.5;
    const Vector& steps = response_.steps();
    const auto keeps = [&](double lag) {
      const Vector each = overshoots(through_lag(responses, steps, lag)) / problem_.max_overshoot;
      return each(0) <= for_centre && kept_by_plants(each) <= for_plants;
    };
    if (keeps(0)) return 0;
    double low = 0.2;
    double high = steps(steps.size() - 1) / 10;
    while (high > 1.04 * low) {
      const double middle = std::sqrt(low * high);
      (keeps(middle) ? high : low) = middle;
    }
    return high;
  }

  /// With the fewest states at which the centre's loop hardly changes, and the plants keep the overshoot.
  [[nodiscard]] Reference reduced(const Reference& full) const {
    constexpr double state_error = 0.06;  // of the overshoot that is allowed
    constexpr double input_error = 0.05;  // of the input's peak
    if (full.A.size() == 0) return full;
    const Index count = std::ssize(tracked_);
    // Each signal counts by its size in this path, whatever its size in the log was.
    const StableMatrix form(full.A);
    const Matrix B = full.B * units_(tracked_).asDiagonal();
    const Matrix covariance = form.covariance(product(B, B.transpose()));
    const Vector sizes = congruence(full.C.transpose(), covariance).diagonal().cwiseMax(1e-300).cwiseSqrt();
    const Matrix C = sizes.cwiseInverse().asDiagonal() * full.C;
    const Balanced whole = balanced({{full.A, full.B, full.C, full.steady}, Matrix(full.A.rows(), 0)},
                                    covariance, form.cost_to_go(product(C.transpose(), C)));

    Columns signals = tracked_;
    append_range(signals, r_, m_);
    const auto steps_of = [&](const Reference& path) {
      std::vector<Matrix> found;
      for (Index j = 0; j < count; ++j) {
        Matrix& each = found.emplace_back(response_.steps().size(), signals.size());
        for (Index i = 0; i < each.cols(); ++i)
          each.col(i) = units_(tracked_[j]) / units_(signals[i]) * response_.step(path, j, signals[i], 1);
      }
      return found;
    };
    const std::vector<Matrix> wanted = steps_of(full);
    for (Index order = 1; order <= whole.hankel.size(); order += 1 + order / 8) {
      const StateSpace cut = whole.reduced(order, false).system;
      Reference path = full;
      path.A = cut.A;
      path.B = cut.B;
      path.C = cut.C;
      if (!is_stable(path.A)) continue;
      const auto is_close = [&](const Matrix& found, const Matrix& target) {
        const Matrix error = (found - target).cwiseAbs();
        return error.leftCols(count).maxCoeff() <= state_error * std::min(problem_.max_overshoot, 0.1) &&
               error.rightCols(m_).maxCoeff() <= input_error * target.rightCols(m_).cwiseAbs().maxCoeff();
      };
      const auto keeps = [&](Index j) {
        return kept_by_plants(overshoots(response_.step(path, j, tracked_[j], response_.plants()))) <=
               problem_.max_overshoot;
      };
      if (std::ranges::equal(steps_of(path), wanted, is_close) && std::ranges::all_of(range(0, count), keeps))
        return path;
    }
    return full;
  }

  const ShapingProblem& problem_;
  const ReferenceResponse& response_;
  const Columns& tracked_;
  Index r_;
  Index m_;
  Columns held_;  // the tracked states, then those that integrals keep still
  Vector units_;  // of the measured states, then the inputs
  Vector used_;   // 0 for a state that the controller does not read
};

}  // namespace

std::optional<Index> find_unreachable(const ShapingProblem& problem) {
  const Shaper shaper(problem);
  for (Index j = 0; j < std::ssize(problem.tracked); ++j) {
    if (!shaper.can_hold(j)) return j;
  }
  return std::nullopt;
}

Reference shape_reference(const ShapingProblem& problem, bool by_model) {
  return Shaper(problem).shaped(by_model);
}

}  // namespace bayeslqr
