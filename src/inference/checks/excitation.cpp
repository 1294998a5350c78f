// Whether the logged inputs move enough, and freely enough, to show what they do.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inference/checks/checks.hpp"
#include "inference/checks/collinearity.hpp"
#include "linalg/dense.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// Whether it swings through its mean, and back, at least twice in some rollout.
bool oscillates(const ScaledLog& log, Index signal) {
  return std::ranges::any_of(log.data().rollouts, [&](const Rollout& rollout) {
    int swings = 0;
    double side = 0;
    for (const double value : log.signal(rollout, signal)) {
      const double from_mean = (value - log.mean()(signal)) / log.scale()(signal);
      if (std::abs(from_mean) < 0.5 || from_mean * side > 0) continue;
      side = from_mean;
      ++swings;
    }
    return swings >= 4;
  });
}

/// One sinusoid obeys u[t] + u[t − 2k] = 2 cos(ωk) u[t − k] + constant at every spacing k. Anything that is
/// only smooth obeys it at short spacings alone.
bool is_one_sinusoid(const ScaledLog& log, Index signal) {
  constexpr double impurity = 0.03;  // of its variance: about what a triangle wave's harmonics have
  if (!oscillates(log, signal)) return false;
  int spacings_tried = 0;
  for (Index k = 1;; k = k < 7 ? 2 * k + 1 : 2 * k - 3) {
    if (4 * log.transitions(static_cast<int>(2 * k + 1)) < log.transitions(1)) break;
    Eigen::Matrix3d gram = Eigen::Matrix3d::Zero();
    for (const Rollout& rollout : log.data().rollouts) {
      const auto u = log.signal(rollout, signal);
      const auto at = [&](Index t) { return (u(t) - log.mean()(signal)) / log.scale()(signal); };
      for (Index t = 2 * k; t < u.size(); ++t) {
        const Eigen::Vector3d row(1, at(t - k), at(t) + at(t - 2 * k));
        gram += row * row.transpose();
      }
    }
    if (gram(0, 0) < 10) break;
    const Eigen::Vector3d mean = gram.col(0) / gram(0, 0);
    const Eigen::Matrix3d covariance = gram / gram(0, 0) - mean * mean.transpose();
    if (!(covariance(2, 2) - covariance(1, 2) * covariance(1, 2) / covariance(1, 1) < impurity)) return false;
    ++spacings_tried;
  }
  return spacings_tried > 0;
}

/// The columns of z with an input's present value, and with all else that is known then.
struct Present {
  Present(const Regression& regression, bool offset, Index input)
      : root(regression.root(offset)),
        column(regression.layout.input_at(0) + input),
        others(project(root, without(regression.layout.younger_than(1), {column}), {column})) {}

  Matrix root;
  Index column;
  Projection others;
};

/// Feedback u = −Kx, with x logged as y = x + n, looks like feedback on y with the excitation Kn. The fit
/// then puts all of x's effect down to u. It shows in two ways: the excitation is no larger than K times the
/// model's noise, and with u fixed, a change of y along that noise does nothing.
bool is_feedback_through_noise(const IdentifiedModel& identified, const Present& present) {
  constexpr double slack = 1.2;  // on the noise's variance
  constexpr double false_pass = 1e-4;
  constexpr double false_alarm = 1e-3;
  const Layout& layout = identified.layout();
  const Index r = layout.logged;
  const auto count = static_cast<double>(identified.regression().count);
  const Vector K = present.others.coefficients(layout.regressors()).topRows(r);
  const double excitation = present.others.residual().squaredNorm() / count;
  const double whole = present.root.col(present.column).squaredNorm() / count;
  const Matrix& noise = identified.posterior().noise();
  // With few rows for so many signals, chance alone would explain most of an input.
  const double freedom = std::max(1.0, count - static_cast<double>(present.others.rank()));
  const double most_excitation = excitation * count / chi_squared_quantile(freedom, false_alarm);
  if (most_excitation > whole / 2 || excitation > slack * K.dot(noise * K)) return false;

  // The noise is independent between states, so the direction is diag(ν) K with ν ≥ 0. Its effect is least
  // for the ν that solves a small least-squares problem; states that come out negative are dropped in turn.
  const LeastSquares fitted(identified.regression(), identified.assumptions().offset);
  const Matrix effect = least_squares(symmetric_root(noise), fitted.theta.leftCols(r)) * K.asDiagonal();
  Columns noisy = range(0, r);
  std::erase_if(noisy, [&](Index j) { return K(j) * K(j) * noise(j, j) < 0.01 * excitation; });
  while (!noisy.empty()) {
    const Matrix part = effect(Eigen::indexing::all, noisy);
    const Matrix gram = part.transpose() * part;
    const Vector shares =
        solve(gram + (1e-12 * gram.trace() + 1e-300) * identity(gram.rows()), Vector(K(noisy)).cwiseAbs2());
    if (Index worst = 0; shares.minCoeff(&worst) < 0) {
      noisy.erase(noisy.begin() + worst);
      continue;
    }
    Vector direction = Vector::Zero(layout.regressors());
    direction(noisy) = shares.cwiseProduct(K(noisy));
    return (part * shares).squaredNorm() < (fitted.spread.transpose() * direction).squaredNorm() *
                                               chi_squared_quantile(static_cast<double>(r), 1 - false_pass);
  }
  return false;
}

/// Wilks' test of leaving the input out. Under a prior, a coefficient counts by the share that the log
/// determines.
bool has_visible_effect(const IdentifiedModel& identified, Index input) {
  constexpr double false_pass = 1e-4;  // an effect that is barely seen does not show its shape
  const Regression& regression = identified.regression();
  const Layout& layout = regression.layout;
  const bool offset = identified.assumptions().offset;
  const Projection full = project(regression, offset);
  const Columns own = layout.history(input, 0, layout.lags);
  const Projection blind = project(regression.root(offset), without(full.kept, own), regression.targets());
  Index added = full.rank() - blind.rank();
  if (regression.prior.size() > 0) {
    const Vector variances = LeastSquares(regression, offset).spread.rowwise().squaredNorm();
    double determined = 0;
    for (const Index j : own) determined += 1 - variances(j) / (regression.prior(j) * regression.prior(j));
    added = std::max<Index>(1, std::llround(determined));
  }
  const double gain = regression.log_det(blind.residual()) - regression.log_det(full.residual());
  const Index freedom = regression.rows() - full.rank();
  return freedom <= 2 * layout.logged || chance_of(gain, freedom, added, layout.logged) <= false_pass;
}

}  // namespace

void check_excitation(const IdentifiedModel& identified, const Regression& one_lag,
                      std::vector<Warning>& warnings) {
  constexpr double least_free_share = 0.02;  // below this, a small error in the log outweighs the excitation
  const ScaledLog& log = identified.log();
  for (Index input = 0; input < identified.layout().inputs; ++input) {
    const Index signal = identified.layout().states + input;
    const std::string& name = log.names()[signal];
    const auto warn = [&](const char* code, const std::string& finding, std::string_view cure = "") {
      warnings.push_back(warning(code, {.text = finding, .columns = {name}, .cure = {std::string(cure)}}));
    };
    const Present present(one_lag, identified.assumptions().offset, input);
    const double left = present.others.residual().norm();
    const double free_share = left / present.root.col(present.column).norm();
    // In open loop, the states follow steps and ramps closely too.
    const bool by_states = !is_steps_and_ramps(log, signal);
    if (is_one_sinusoid(log, signal)) {
      warn("single-frequency",
           fmt::format("{} has a single frequency, so the log shows the plant at that one alone.", name));
    } else if (by_states && !(free_share > least_free_share)) {
      warn("weak-excitation",
           fmt::format("Only {:.2g}% of {} is not feedback from the other signals.", 100 * free_share, name));
    } else if (by_states && is_feedback_through_noise(identified, present)) {
      warn("feedback", fmt::format("{} is feedback from the states, and the {:.2g}% of it that is not looks "
                                   "like the logger's own noise.",
                                   name, 100 * free_share));
    } else if (!has_visible_effect(identified, input)) {
      warn("weak-excitation", fmt::format("The effect of {} does not stand out from the noise.", name));
    }
  }
}

}  // namespace bayeslqr
