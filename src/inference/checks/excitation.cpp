#include "inference/checks/excitation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// The rounding of an input, in the file or by a converter with many levels.
double input_rounding(const ScaledLog& log, Index signal) {
  std::vector<double> levels = log.thinned(signal, 2000);
  std::ranges::sort(levels);
  levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
  double step = levels.size() < 16 ? 0 : levels.back() - levels.front();
  for (std::size_t i = 1; i < levels.size(); ++i) step = std::min(step, levels[i] - levels[i - 1]);
  return std::max(log.rounding()(signal), step / std::sqrt(12.0) / log.scale()(signal));
}

/// The root mean square of a signal's change from one sample to the next, in units of its scale.
double typical_change(const ScaledLog& log, Index signal) {
  double sum = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    const auto u = log.signal(rollout, signal);
    if (u.size() > 1) sum += (u.tail(u.size() - 1) - u.head(u.size() - 1)).squaredNorm();
  }
  return std::sqrt(sum / static_cast<double>(log.transitions(1))) / log.scale()(signal);
}

/// "u = -(1.2 x1 + 3 x2[-1])", from scaled coefficients.
std::string describe_law(const ScaledLog& log, const Layout& layout, Index input,
                         const Vector& coefficients) {
  const Columns signals = layout.signals();
  const double largest = coefficients.cwiseAbs().maxCoeff();
  std::string terms;
  for (int age = 0; age < layout.lags; ++age) {
    for (const Index column : without(layout.younger_than(age + 1), layout.younger_than(age))) {
      if (std::abs(coefficients(column)) <= 1e-4 * largest) continue;
      const double gain = -coefficients(column) * log.scale()(input) / log.scale()(signals[column]);
      const std::string_view sign = gain < 0 ? (terms.empty() ? "-" : " - ") : (terms.empty() ? "" : " + ");
      terms += fmt::format("{}{:.6g} {}{}", sign, std::abs(gain), log.names()[signals[column]],
                           age == 0 ? "" : fmt::format("[-{}]", age));
    }
  }
  return terms.size() > 400 ? "a linear function of the states" : fmt::format("-({})", terms);
}

/// One sinusoid obeys u[t] + u[t − 2k] = 2 cos(ωk) u[t − k] + constant at every spacing k. Anything that is
/// only smooth obeys it at short spacings alone.
bool is_one_sinusoid(const ScaledLog& log, Index signal) {
  int spacings_tried = 0;
  for (const Index k : {1, 3, 7, 19, 53, 149, 419}) {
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
    if (!(covariance(2, 2) - covariance(1, 2) * covariance(1, 2) / covariance(1, 1) < 0.03)) return false;
    ++spacings_tried;
  }
  return spacings_tried > 0;
}

}  // namespace

std::optional<TiedInput> find_tied_input(const ScaledLog& log, const Regression& regression, bool offset,
                                         int lags) {
  const Layout& layout = regression.layout;
  const Matrix root = regression.root(offset);
  const Vector rounding = log.rounding()(layout.signals());
  for (Index input = 0; input < layout.inputs; ++input) {
    const Index signal = layout.states + input;
    const Index column = layout.input_at(0) + input;
    const std::string& name = log.names()[signal];
    const auto tied = [&](bool to_others, const char* code, const std::string& finding) {
      return TiedInput{to_others, warning(code, {finding, {name}})};
    };
    const double size = root.col(column).norm();
    if (size <= 1e-9)
      return tied(true, "no-excitation",
                  fmt::format("{} never changes, so the log cannot show what it does.", name));

    const Columns others = without(layout.younger_than(lags), {column});
    const Projection predicted = project(root, others, {column}, 1e-9);
    const Vector coefficients = predicted.coefficients(layout.regressors());
    const double left = predicted.residual().norm();
    if (left > 0.2 * size) continue;
    const bool exact = left <= 1e-6 * size;
    const double from_rounding =
        std::hypot(input_rounding(log, signal), coefficients.cwiseProduct(rounding).norm());
    const auto freedom = static_cast<double>(regression.count - predicted.rank());
    if (!exact && !(freedom >= 10 && left <= 1.3 * from_rounding * std::sqrt(freedom))) continue;

    // The states follow a slow staircase as closely as rounded feedback follows them, but not at its steps.
    if (!exact && typical_change(log, signal) * std::sqrt(freedom) <= 2 * left) continue;

    const double left_by_itself =
        project(root, layout.history(input, 1, lags), {column}, 1e-9).residual().norm();
    const bool by_itself = left_by_itself <= std::max(2 * left, 1e-6 * size);
    // A slow input that is coarsely rounded is always this predictable, and its steps do excite.
    if (by_itself && left_by_itself > 1e-3 * size) continue;
    if (by_itself || lags > 2) {
      return tied(
          !by_itself, "weak-excitation",
          fmt::format(
              "{} follows from the {} before it, so it has too few frequencies to show delays or fast "
              "dynamics.",
              name, count_of(lags - 1, "row")));
    }
    return tied(
        true, "feedback",
        fmt::format("The log is feedback without excitation: {} = {}{}{}. The effect of {} cannot be told "
                    "from the plant's own dynamics.",
                    name, describe_law(log, layout, signal, coefficients),
                    std::abs(regression.centre(column) -
                             coefficients.dot(regression.centre.head(layout.regressors()))) > 0.01 &&
                            offset
                        ? " + a constant"
                        : "",
                    exact ? "" : ", to within rounding", name));
  }
  return std::nullopt;
}

ExcitedLags excited_lags(const Regression& regression, bool offset) {
  const Layout& layout = regression.layout;
  const Matrix root = regression.root(offset);
  const Matrix effects =
      project(root, layout.younger_than(1), regression.targets()).coefficients(layout.regressors());
  const Vector noise =
      fit(regression, offset).residual().colwise().norm() / std::sqrt(static_cast<double>(regression.count));
  ExcitedLags excited{layout.lags};
  for (Index input = 0; input < layout.inputs; ++input) {
    const Index column = layout.input_at(0) + input;
    const double effect =
        effects.row(column).transpose().cwiseAbs().cwiseQuotient(noise + regression.exactness).maxCoeff();
    const auto is_lost = [&](int lags) {
      const double fresh =
          project(root, without(layout.younger_than(lags), {column}), {column}, 1e-9).residual().norm();
      return fresh < 0.01 * root.col(column).norm() && effect * fresh < 3;
    };
    while (excited.lags > 1 && is_lost(excited.lags)) excited = {excited.lags - 1, input};
  }
  return excited;
}

void check_excitation(const ScaledLog& log, const Regression& regression, bool offset,
                      std::vector<Warning>& warnings) {
  const Layout& layout = regression.layout;
  const Matrix root = regression.root(offset);
  const Projection full = fit(regression, offset);
  for (Index input = 0; input < layout.inputs; ++input) {
    const Index signal = layout.states + input;
    const Index column = layout.input_at(0) + input;
    const std::string& name = log.names()[signal];
    const auto warn = [&](const char* code, const std::string& finding) {
      warnings.push_back(warning(code, {finding, {name}}));
    };
    if (is_one_sinusoid(log, signal)) {
      warn("single-frequency",
           fmt::format("{} has a single frequency, so the log shows the plant at that one alone.", name));
      continue;
    }
    const double free_share =
        project(root, without(layout.younger_than(1), {column}), {column}).residual().norm() /
        root.col(column).norm();
    if (!(free_share > 0.02)) {
      warn("weak-excitation",
           fmt::format("Only {:.2g}% of {} is not feedback from the other signals.", 100 * free_share, name));
      continue;
    }
    const Projection blind =
        project(root, without(full.kept, layout.history(input, 0, layout.lags)), regression.targets());
    const double gain = regression.log_det(blind.residual()) - regression.log_det(full.residual());
    const Index freedom = regression.count - full.rank();
    if (freedom > 2 * layout.logged &&
        chance_of(gain, freedom, full.rank() - blind.rank(), layout.logged) > 0.01) {
      warnings.push_back(
          warning("weak-excitation",
                  {.text = fmt::format("The effect of {} does not stand out from the noise.", name),
                   .columns = {name},
                   .cure = "Excite it harder, or record for longer."}));
    }
  }
}

}  // namespace bayeslqr
