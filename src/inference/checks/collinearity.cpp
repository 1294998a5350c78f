#include "inference/checks/collinearity.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

// What is left of an input, as a share of its size, once the other signals have explained what they can.
constexpr double exactly = 1e-6;        // as six digits in a file leave
constexpr double plainly_free = 0.2;    // more than any rounding leaves
constexpr double coarse_steps = 1e-3;   // left by its own past: above this, its rounding is itself excitation
constexpr double rounding_slack = 1.3;  // on the predicted rounding, for its sampling error
constexpr double feedback_helps = 1.4;  // an input's own past leaves so much more than the states do
constexpr double least_freedom = 10;    // to estimate what is left at all

/// The rounding of an input, in the file or by a converter with many levels.
double input_rounding(const ScaledLog& log, Index signal) {
  constexpr std::size_t many_levels = 16;  // fewer are a designed signal
  std::vector<double> levels = log.thinned(signal, 2000);
  std::ranges::sort(levels);
  levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
  double step = levels.size() < many_levels ? 0 : levels.back() - levels.front();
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

/// Whether the rounding explains what a relation among the signals leaves over, in every band of frequencies.
/// It filters the relation in all the ways that the regression's older lags allow. A sweep leaves little in
/// sum, but far more than rounding at its own frequencies.
bool is_rounding_in_every_band(const Regression& regression, const Matrix& root, const Vector& relation,
                               const Vector& rounding, int lags, double freedom) {
  const Layout& layout = regression.layout;
  const Index r = layout.logged;
  // A rate has no older values to move to.
  const Index shifts = relation.segment(r, layout.states - r).isZero(0) ? layout.lags - lags + 1 : 1;
  Matrix shifted = Matrix::Zero(relation.size(), shifts);
  shifted.col(0) = relation;
  for (int shift = 1; shift < shifts; ++shift) {
    for (int age = 0; age < lags; ++age) {
      shifted.col(shift).segment(layout.state_at(age + shift), r) = relation.segment(layout.state_at(age), r);
      shifted.col(shift).segment(layout.input_at(age + shift), layout.inputs) =
          relation.segment(layout.input_at(age), layout.inputs);
    }
  }
  const Matrix whiten = solve_upper(qr_triangle(rounding.asDiagonal() * shifted), identity(shifts));
  const double by_chance = 1 + std::sqrt(static_cast<double>(shifts - 1) / freedom);
  const Matrix left = product(root.leftCols(relation.size()), product(shifted, whiten));
  return left.allFinite() && spectral_norm(left) <= rounding_slack * by_chance * std::sqrt(freedom);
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

}  // namespace

bool is_steps_and_ramps(const ScaledLog& log, Index signal) {
  constexpr double usual_share = 0.9;
  // A second difference of values that are rounded to steps of √12 σ is at most two steps.
  const double straight = (7 * log.rounding()(signal) + 1e-12) * log.scale()(signal);
  Index count = 0;
  Index nonlinearity = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    const auto u = log.signal(rollout, signal);
    for (Index t = 2; t < u.size(); ++t, ++count)
      nonlinearity += std::abs(u(t) - 2 * u(t - 1) + u(t - 2)) > straight ? 1 : 0;
  }
  return static_cast<double>(count - nonlinearity) > usual_share * static_cast<double>(count);
}

std::optional<CollinearInput> find_collinear_input(const ScaledLog& log, const Regression& regression,
                                                   bool offset, int lags, Collinearity sought) {
  const Layout& layout = regression.layout;
  const Matrix root = regression.root(offset);
  for (Index input = 0; input < log.controls(); ++input) {
    const Index signal = layout.states + input;
    const Index column = layout.input_at(0) + input;
    const std::string& name = log.names()[signal];
    const auto collinear = [&](bool to_others, const char* code, const std::string& finding) {
      return CollinearInput{to_others, warning(code, {finding, {name}})};
    };
    const bool among_many = sought == Collinearity::of_random_signals;
    const double size = root.col(column).norm();
    if (size <= 1e-9 && among_many) continue;
    if (size <= 1e-9)
      return collinear(true, "no-excitation",
                       fmt::format("{} never changes, so the log cannot show what it does.", name));

    // With more than one lag, the states' own past stands in for their rates.
    Columns others = without(layout.younger_than(lags), {column});
    if (among_many) others = without(others, range(layout.logged, layout.states - layout.logged));
    const Projection predicted = project(root, others, {column}, 1e-9);
    const Vector coefficients = predicted.coefficients(layout.regressors());
    const double left = predicted.residual().norm();
    if (left > plainly_free * size) continue;
    const bool exact = left <= exactly * size;
    Vector relation = -coefficients;
    relation(column) = 1;
    Vector rounding = log.rounding()(layout.signals());
    rounding(layout.history(input, 0, layout.lags)).setConstant(input_rounding(log, signal));
    const auto freedom = static_cast<double>(regression.count - predicted.rank());
    if (!exact && !(freedom >= least_freedom &&
                    left <= rounding_slack * relation.cwiseProduct(rounding).norm() * std::sqrt(freedom)))
      continue;

    // The states follow a slow staircase as closely as rounded feedback follows them, but not at its steps.
    if (!exact && !among_many && typical_change(log, signal) * std::sqrt(freedom) <= 2 * left) continue;

    const double left_by_itself =
        project(root, layout.history(input, 1, among_many ? layout.lags : lags), {column}, 1e-9)
            .residual()
            .norm();
    const bool by_itself = left_by_itself <= std::max(feedback_helps * left, exactly * size);
    // A slow input that is coarsely rounded is always this predictable, and its steps do excite.
    if (by_itself &&
        (left_by_itself > coarse_steps * size || (among_many && is_steps_and_ramps(log, signal))))
      continue;
    if (!by_itself && !exact && among_many &&
        (2 * lags > layout.lags + 2 ||
         !is_rounding_in_every_band(regression, root, relation, rounding, lags, freedom)))
      continue;
    if (by_itself || (exact && lags > 2)) {
      return collinear(
          !by_itself, "weak-excitation",
          fmt::format(
              "{} follows from the {} before it, so it has too few frequencies to show delays or fast "
              "dynamics.",
              name, count_of(lags - 1, "row")));
    }
    return collinear(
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

}  // namespace bayeslqr
