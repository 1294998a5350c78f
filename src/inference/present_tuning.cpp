// Over a few samples, the change in a PID's output is
//     Δu = −kp Δy + kp b Δr + ki dt Σ (r − y) − kd Δ(y's filtered rate) + kd c Δ(r's filtered rate),
// which is linear in the gains for a given filter. Rows at a limit or in manual are left out, and Cauchy's
// weights take care of the rest.
#include "inference/present_tuning.hpp"

#include <fmt/format.h>

#include "inference/scaled_log.hpp"
#include "linalg/dense.hpp"
#include "linalg/local_search.hpp"
#include "linalg/product.hpp"
#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index change_span = 8;  // samples, so that the readings' rounding is small beside their change
enum PidTerm : std::uint8_t { of_reading, of_setpoint, of_integral, of_rate, of_setpoint_rate, of_output };

class TuningFit {
 public:
  TuningFit(const Data& data, Index loop) : data_(data), loop_(loop) {
    constexpr Index most_rows = 20'000;
    double low = infinity;
    double high = -infinity;
    Index total = 0;
    for (const Rollout& rollout : data.rollouts) {
      if (rollout.u.rows() == 0) continue;
      low = std::min(low, rollout.u.col(loop).minCoeff());
      high = std::max(high, rollout.u.col(loop).maxCoeff());
      total += rollout.u.rows();
    }
    for (const Rollout& rollout : data.rollouts) {
      Columns& own = rows_.emplace_back();
      for (Index t = 4 * change_span; t < rollout.u.rows(); t += 1 + total / most_rows) {
        const auto u = rollout.u.col(loop).segment(t - change_span, change_span + 1);
        const bool is_held = 2 * (u.tail(change_span) - u.head(change_span)).count() < change_span;
        if (u.minCoeff() > low && u.maxCoeff() < high && !is_held) own.push_back(t);
      }
      count_ += std::ssize(own);
    }
  }

  [[nodiscard]] Index count() const { return count_; }

  struct Result {
    Vector gains;
    double error = infinity;  ///< The median size of what is left, over that of Δu.
  };

  /// With the first so many terms. The filter's time is in samples.
  [[nodiscard]] Result fitted(Index terms, double filter) const {
    constexpr int rounds = 5;
    constexpr double cauchy = 3.5;  // median errors
    const Matrix all = changes(filter);
    const auto typical = [](const Vector& values) {
      const Vector sizes = values.cwiseAbs();
      return quantile({sizes.begin(), sizes.end()}, 0.5) + 1e-9 * sizes.maxCoeff();
    };
    Vector weights = Vector::Ones(count_);
    Result found;
    for (int round = 0; round < rounds; ++round) {
      const Matrix weighted = weights.asDiagonal() * all.leftCols(terms);
      found.gains = least_squares(product(weighted.transpose(), all.leftCols(terms)),
                                  product(weighted.transpose(), all.col(of_output)));
      const Vector errors = all.col(of_output) - product(all.leftCols(terms), found.gains);
      weights = (1 + (errors / (cauchy * typical(errors))).array().square()).inverse();
      found.error = typical(errors) / typical(all.col(of_output));
    }
    return found;
  }

 private:
  [[nodiscard]] Matrix changes(double filter) const {
    Matrix all(count_, of_output + 1);
    Index row = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const auto y = data_.rollouts[i].x.col(loop_);
      const auto r = data_.logged_setpoints[i].col(loop_);
      const auto u = data_.rollouts[i].u.col(loop_);
      Matrix terms = Matrix::Zero(u.size(), all.cols());
      for (Index t = 1; t < u.size(); ++t) {
        const auto last = terms.row(t - 1);
        const auto rate = [&](PidTerm term, double change) {
          return (filter * last(term) + change + 1e-30) / (filter + 1);
        };
        terms.row(t) << -y(t), r(t), last(of_integral) + r(t - 1) - y(t - 1), rate(of_rate, y(t - 1) - y(t)),
            rate(of_setpoint_rate, r(t) - r(t - 1)), u(t);
      }
      for (const Index t : rows_[i]) all.row(row++) = terms.row(t) - terms.row(t - change_span);
    }
    return all;
  }

  const Data& data_;
  Index loop_;
  std::vector<Columns> rows_;
  Index count_ = 0;
};

std::optional<Pid> tuning_of(const Data& data, Index loop) {
  constexpr Index fewest_rows = 30;
  constexpr double most_error = 0.3;
  constexpr double far_better = 0.7;
  constexpr double longest_filter = 64;
  const TuningFit fit(data, loop);
  if (fit.count() < fewest_rows) return std::nullopt;
  const auto error_at = [&](double logarithm) { return fit.fitted(of_output, std::expm1(logarithm)).error; };
  const double filter =
      std::expm1(minimum_between(error_at, 0, {1, error_at(1)}, std::log1p(longest_filter), 12).first);
  const TuningFit::Result pi = fit.fitted(of_rate, 0);
  const TuningFit::Result pid = fit.fitted(of_output, filter);
  const bool has_rate = pid.error < far_better * pi.error && pid.gains(of_rate) * pid.gains(of_reading) > 0;
  const auto& [gains, error] = has_rate ? pid : pi;
  if (!(error < most_error)) return std::nullopt;
  const double dt = data.dt.value_or(1);
  const bool has_integral = fit.fitted(of_integral, 0).error * far_better > pi.error ||
                            std::abs(gains(of_integral)) > 1e-3 * std::abs(gains(of_reading));
  Pid found{gains(of_reading), has_integral ? gains(of_integral) / dt : 0, has_rate ? gains(of_rate) * dt : 0,
            has_rate ? filter * dt : 0};
  // A set-point that never moves shows no weight.
  const auto moves = [&](const Matrix& r) { return r.rows() > 0 && !r.col(loop).isConstant(r(0, loop), 0); };
  if (std::ranges::any_of(data.logged_setpoints, moves))
    found.setpoint_weight =
        std::clamp(std::round(20 * gains(of_setpoint) / gains(of_reading)) / 20, 0.0, 1.0);
  return found;
}

}  // namespace

std::vector<Pid> recover_tuning(const Data& data, std::vector<Warning>& warnings) {
  if (data.logged_setpoints.empty()) return {};
  const Signals signals = signals_of(data);
  const Index loops = std::ssize(signals.inputs);
  bool fits = data.logged_setpoints.size() == data.rollouts.size() && loops <= signals.logged();
  for (std::size_t i = 0; fits && i < data.rollouts.size(); ++i) {
    const Matrix& values = data.logged_setpoints[i];
    fits = values.cols() == loops && values.rows() >= data.rollouts[i].u.rows() && values.allFinite();
  }
  if (!fits)
    refuse(
        "Data::logged_setpoints must hold a finite set-point for each input, at each sample of each "
        "rollout.");
  std::vector<Pid> found;
  for (Index j = 0; j < loops; ++j) {
    if (const auto loop = tuning_of(data, j)) {
      found.push_back(*loop);
      continue;
    }
    warnings.push_back(
        warning("no-present-tuning", {fmt::format("{} does not follow from {} and its logged set-point as a "
                                                  "PID's output would, so the tuning that "
                                                  "ran is not known.",
                                                  signals.inputs[j], signals.states[j]),
                                      {signals.inputs[j]}}));
    return {};
  }
  return found;
}

}  // namespace bayeslqr
