#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "inference/checks/checks.hpp"
#include "linalg/dense.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_residuals = 100'000;  // more would not change a test of a large effect

/// The residuals of the states that have noise of their own, each of unit mean square.
struct Residuals {
  Matrix values;
  Columns states;
  Vector size;  // the root mean square that was divided out, for every logged state
};

Residuals standardised_residuals(const IdentifiedModel& identified, const Transitions& transitions) {
  constexpr Index block = 2048;
  Matrix all(transitions.size(), identified.layout().logged);
  parallel_for((all.rows() + block - 1) / block, [&](Index i) {
    const Index count = std::min(block, all.rows() - i * block);
    all.middleRows(i * block, count) = identified.residuals(transitions.rows(i * block, count));
  });
  Residuals residuals{.size = all.colwise().norm() / std::sqrt(static_cast<double>(all.rows()))};
  for (Index j = 0; j < all.cols(); ++j) {
    if (residuals.size(j) <= identified.regression().exactness(j)) continue;
    all.col(std::ssize(residuals.states)) = all.col(j) / residuals.size(j);
    residuals.states.push_back(j);
  }
  all.conservativeResize(Eigen::NoChange, std::ssize(residuals.states));
  residuals.values = std::move(all);
  return residuals;
}

Columns check_outliers(const Transitions& transitions, const Residuals& residuals,
                       std::vector<Warning>& warnings) {
  constexpr double far = 7;  // in standard deviations of the bulk
  const Index count = residuals.values.rows();
  if (count < 30) return {};
  std::set<Index> outliers;
  for (Index j = 0; j < residuals.values.cols(); ++j) {
    const auto size = residuals.values.col(j).array().abs();
    std::vector<double> some;
    for (Index t = 0; t < count; t += 1 + count / most_residuals) some.push_back(size(t));
    const double bulk = quantile(std::move(some), 0.9) / 1.645;
    const double share = (size > far * bulk).select(size.square(), 0).sum() / static_cast<double>(count);
    if (share < 0.05) continue;
    for (Index t = 0; t < count; ++t) {
      if (size(t) > far * bulk) outliers.insert(t);
    }
    Index worst = 0;
    size.maxCoeff(&worst);
    const auto [rollout, row, earlier] = transitions.place(worst);
    const std::string& name = transitions.log().names()[residuals.states[j]];
    warnings.push_back(warning(
        "outliers",
        {fmt::format(
             "{} of the samples of {} lie far from the model, and make {:.0f}% of its squared error. The "
             "worst is {}.",
             (size > far * bulk).count(), name, 100 * share, transitions.log().place(rollout, row + 1)),
         {name},
         share >= 0.25}));
  }
  return {outliers.begin(), outliers.end()};
}

/// The largest correlation between a column of `a` and one of `b` that chance does not explain. The test is
/// self-normalised, so that noise whose size varies does not pass for correlation.
struct Correlation {
  double value = 0;
  Index first = 0;
  Index second = 0;
};

Correlation clear_correlation(const Matrix& a, const Matrix& b,
                              const std::function<bool(Correlation)>& excused = {}) {
  constexpr double certain = 5.3;  // standard errors: about one false alarm in 10⁷ pairs
  const Matrix products = product(a.transpose(), b);
  const Matrix variances = product(Matrix(a.cwiseAbs2()).transpose(), Matrix(b.cwiseAbs2()));
  const Vector a_size = a.colwise().norm();
  const Vector b_size = b.colwise().norm();
  Correlation largest;
  for (Index i = 0; i < products.rows(); ++i) {
    for (Index j = 0; j < products.cols(); ++j) {
      if (!(std::abs(products(i, j)) > certain * std::sqrt(variances(i, j)))) continue;
      const double value = products(i, j) / (a_size(i) * b_size(j));
      if (std::abs(value) > std::abs(largest.value) && !(excused && excused({value, i, j})))
        largest = {value, i, j};
    }
  }
  return largest;
}

/// Rows [residuals, inputs] for stretches of the log, and how many rows before each follow on without a
/// break.
struct Series {
  Matrix values;
  std::vector<Index> history;
};

Series residuals_and_inputs(const Transitions& transitions, const Residuals& residuals) {
  const Layout& layout = transitions.layout();
  const Index width = residuals.values.cols() + layout.inputs;
  const Index rows =
      std::min(transitions.size(), std::clamp<Index>(1'000'000 / (width * width), 4000, most_residuals));
  Series series{.values = Matrix(rows, width)};
  for (const auto& [first, count] : spread_over(transitions.size(), rows)) {
    series.values.middleRows(std::ssize(series.history), count) << residuals.values.middleRows(first, count),
        transitions.rows(first, count).middleCols(1 + layout.input_at(0), layout.inputs);
    for (Index t = 0; t < count; ++t)
      series.history.push_back(std::min(t, transitions.place(first + t).earlier));
  }
  series.values.conservativeResize(std::ssize(series.history), Eigen::NoChange);
  return series;
}

bool check_whiteness(const Transitions& transitions, const Residuals& residuals, const Series& series,
                     std::vector<Warning>& warnings) {
  const Index noisy = residuals.values.cols();
  const Index rows = series.values.rows();
  // A fine sensor's noise may not be worth a bank's filtering. It then cancels over a few samples, which
  // leaves the model less sure than it could be, and not more.
  const auto excused = [&](Correlation found) {
    constexpr double fine = 1e-3;  // of the state's spread
    return transitions.bank() && found.value < 0 && found.first == found.second &&
           residuals.size(residuals.states[found.first]) < fine;
  };
  Correlation worst;
  Index worst_lag = 0;
  for (Index lag = 1; lag <= std::min<Index>(20, rows / 4); ++lag) {
    Matrix later = series.values.bottomLeftCorner(rows - lag, noisy);
    Matrix earlier = series.values.topRows(rows - lag);
    for (Index t = lag; t < rows; ++t) {
      if (series.history[t] >= lag) continue;
      later.row(t - lag).setZero();
      earlier.row(t - lag).setZero();
    }
    const Correlation found = clear_correlation(later, earlier, excused);
    if (std::abs(found.value) > std::abs(worst.value)) {
      worst = found;
      worst_lag = lag;
    }
  }
  // Fitting each rollout's start, with about two terms, correlates the errors that it leaves.
  constexpr double large = 0.12;
  const double from_starts =
      transitions.bank() ? 2.0 * std::ssize(transitions.by_rollout()) / transitions.size() : 0;
  if (std::abs(worst.value) < large + (worst.value < 0 ? from_starts : 0)) return false;
  const auto& names = transitions.log().names();
  const std::string& name = names[residuals.states[worst.first]];
  const bool with_input = worst.second >= noisy;
  const std::string& other =
      names[with_input ? transitions.layout().states + worst.second - noisy : residuals.states[worst.second]];
  Finding finding{fmt::format("The model's error in {} has a correlation of {:.2f} with {}{} at lag {}, so "
                              "the model lacks some of the dynamics.",
                              name, worst.value, with_input ? "" : "its error in ", other, worst_lag),
                  {name},
                  true};
  if (other != name) finding.columns.push_back(other);
  warnings.push_back(warning("residuals-not-white", std::move(finding)));
  return true;
}

/// An actuator that clips after the point where it is logged leaves a residual that is cubic in the input.
std::vector<std::pair<Index, double>> check_saturation(const IdentifiedModel& identified,
                                                       const Residuals& residuals, const Series& series,
                                                       std::vector<Warning>& warnings) {
  constexpr double most_factor = 10;
  const Transitions& transitions = identified.transitions();
  std::vector<std::pair<Index, double>> steepest;
  const Layout& layout = transitions.layout();
  for (Index input = 0; input < layout.inputs; ++input) {
    const Vector u = series.values.col(residuals.values.cols() + input);
    Matrix linear(u.size(), 2);
    linear << Vector::Ones(u.size()), u;
    const Vector cube = u.array().cube();
    const Matrix line = least_squares(product(linear.transpose(), linear), product(linear.transpose(), cube));
    const Matrix cubic = cube - product(linear, line);
    if (cubic.norm() < 1e-3 * cube.norm()) continue;
    const Correlation found = clear_correlation(series.values.leftCols(residuals.values.cols()), cubic);
    if (std::abs(found.value) < 0.2) continue;
    // The state gets b (u + γ cubic), whose slope is b (1 + γ (3u² − line)). A cubic rounds off a limit's
    // corners and so misses some of the change, which is therefore doubled.
    const Index state = residuals.states[found.first];
    const double gamma = residuals.size(state) * series.values.col(found.first).dot(cubic.col(0)) /
                         cubic.squaredNorm() /
                         identified.posterior().theta()(state, layout.input_at(0) + input);
    const double change = (gamma * (3 * u.array().square() - line(1))).maxCoeff();
    steepest.emplace_back(input, std::min(most_factor, 1 + 2 * change));
    const std::string& name = transitions.log().names()[layout.states + input];
    warnings.push_back(warning(
        "clipped-input",
        {fmt::format("The plant does not respond in proportion to {}: it may be clipped after it is logged.",
                     name),
         {name},
         true,
         {"Log the input that the plant receives, or record with smaller signals."}}));
  }
  return steepest;
}

/// The verdict is too sure wherever the noise exceeds what was declared, in a state or in a mix of states.
void check_declared_noise(const IdentifiedModel& identified, const Residuals& residuals,
                          std::vector<Warning>& warnings) {
  constexpr double excess = 2;  // of the variance
  constexpr double false_alarm = 1e-6;
  const auto count = static_cast<double>(residuals.values.rows());
  const Vector size = residuals.size(residuals.states);
  const Matrix declared = Matrix((*identified.assumptions().noise)(residuals.states, residuals.states))
                              .cwiseQuotient(size * size.transpose());
  const Matrix found = product(residuals.values.transpose(), residuals.values) / count;
  const auto name_of = [&](Index j) { return identified.log().names()[residuals.states[j]]; };
  const auto exceeds = [&](double ratio, Index directions) {
    // By chance, the root of the largest eigenvalue exceeds 1 + (√d + t) / √N less often than exp(−t²/2).
    const double by_chance =
        directions == 1
            ? std::sqrt(chi_squared_quantile(count, 1 - false_alarm) / count)
            : 1 + (std::sqrt(static_cast<double>(directions)) + std::sqrt(-2 * std::log(false_alarm))) /
                      std::sqrt(count);
    return ratio > std::max(excess, by_chance * by_chance);
  };
  const std::size_t before = warnings.size();
  for (Index j = 0; j < size.size(); ++j) {
    if (!exceeds(found(j, j) / declared(j, j), 1)) continue;
    const double unit = std::pow(size(j) * identified.log().scale()(residuals.states[j]), 2);
    warnings.push_back(
        warning("noise-mismatch", {fmt::format("The noise in {} has a variance of {:.3g}, but --noise-cov "
                                               "says {:.3g}, so the verdict is too sure.",
                                               name_of(j), found(j, j) * unit, declared(j, j) * unit),
                                   {name_of(j)}}));
  }
  if (warnings.size() > before || size.size() < 2) return;

  // Rounding in the file leaves a little noise in a mix that was declared exact.
  const Vector floor = identified.regression().exactness(residuals.states).cwiseQuotient(size).cwiseAbs2();
  const Matrix whiten =
      inverse(symmetric_root(declared + Matrix(floor.asDiagonal()) + 1e-6 * identity(size.size())));
  if (!exceeds(symmetric_eigenvalues(congruence(whiten, found)).maxCoeff(), size.size())) return;
  const Vector deviation = declared.diagonal().cwiseSqrt();
  const Matrix correlation = declared.cwiseQuotient(deviation * deviation.transpose());
  Index i = 0;
  Index j = 0;
  (found - correlation).cwiseAbs().maxCoeff(&i, &j);
  warnings.push_back(
      warning("noise-mismatch", {fmt::format("The noises in {} and {} have a correlation of {:.2f}, but "
                                             "--noise-cov says {:.2f}, so the verdict is too sure.",
                                             name_of(j), name_of(i), found(i, j), correlation(i, j)),
                                 {name_of(j), name_of(i)}}));
}

}  // namespace

std::vector<Stretch> Misfits::without_outliers(Stretch whole) const {
  constexpr Index following = 4;
  const Index end = whole.first + whole.count;
  std::vector<Stretch> kept;
  Index first = whole.first;
  for (auto at = std::ranges::lower_bound(outliers, first - following); at != outliers.end() && *at < end;
       ++at) {
    if (*at > first) kept.push_back({first, *at - first});
    first = *at + 1 + following;
  }
  if (end > first) kept.push_back({first, end - first});
  return kept;
}

Misfits check_residuals(const IdentifiedModel& identified, std::vector<Warning>& warnings) {
  const Transitions& transitions = identified.transitions();
  const Residuals residuals = standardised_residuals(identified, transitions);
  if (residuals.states.empty()) return {};
  if (identified.assumptions().noise) check_declared_noise(identified, residuals, warnings);
  Misfits found{.outliers = check_outliers(transitions, residuals, warnings)};
  const Series series = residuals_and_inputs(transitions, residuals);
  found.errors_have_pattern = check_whiteness(transitions, residuals, series, warnings);
  found.steepest_gains = check_saturation(identified, residuals, series, warnings);
  return found;
}

}  // namespace bayeslqr
