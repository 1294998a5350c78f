// An input that was logged late: its future values explain the next state. So they do under feedback, where
// the state causes them. The two differ in that feedback opposes the input's own effect, and fades gradually.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "inference/checks/checks.hpp"
#include "inference/checks/collinearity.hpp"
#include "inference/model_choice.hpp"
#include "linalg/dense.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double false_lateness = 1e-7;
constexpr int response_samples = 3;

/// The next states on their past and on the inputs' past, and then on one input's future, a sample at a time.
/// "Now" is the middle of the regression's lags.
class TwoSidedFit {
 public:
  TwoSidedFit(const Regression& regression, Index input)
      : regression_(regression), layout_(regression.layout), input_(input), reach_(layout_.lags / 2) {
    Columns order;
    for (int age = reach_; age < layout_.lags; ++age) {
      append_range(order, layout_.state_at(age), layout_.logged);
      append_range(order, layout_.input_at(age), layout_.inputs);
    }
    const Columns own = layout_.history(input, reach_, layout_.lags);
    order = without(order, own);
    order.insert(order.end(), own.begin(), own.end());
    for (int age = reach_ - 1; age >= 0; --age) order.push_back(layout_.input_at(age) + input);
    fit_ = project(regression.root(true), order, range(layout_.state_at(reach_ - 1), layout_.logged), 1e-9);
    blind_ = std::ssize(without(fit_.kept, layout_.history(input, 0, layout_.lags)));
  }

  [[nodiscard]] int reach() const { return reach_; }

  /// Wilks' statistic of the input up to `ahead` samples on, over none of it.
  [[nodiscard]] double gain(int ahead) const {
    return static_cast<double>(regression_.count - fit_.rank()) *
           (regression_.log_det(left_by(blind_)) - regression_.log_det(left_by(rank(ahead))));
  }

  [[nodiscard]] double gain_at(int ahead) const { return gain(ahead) - gain(ahead - 1); }

  [[nodiscard]] bool is_certain(double gain, int samples) const {
    return gain > chi_squared_quantile(static_cast<double>(samples * layout_.logged), 1 - false_lateness);
  }

  /// The states from a step's first effect on, in the model that sees `ahead` samples on. The step is at row
  /// reach().
  [[nodiscard]] Matrix step_response(int ahead) const {
    Projection part = fit_;
    part.kept.resize(rank(ahead));
    part.U = fit_.U.topLeftCorner(part.rank(), part.rank());
    const Matrix theta = part.coefficients(layout_.regressors()).transpose();
    Matrix y = Matrix::Zero(layout_.logged, reach_ + response_samples);
    for (int t = 0; t < y.cols(); ++t) {
      for (int age = 0; age < layout_.lags; ++age) {
        if (age <= t) y.col(t) += theta.col(layout_.input_at(age) + input_);
        if (const int then = t - 1 - age + reach_; age >= reach_ && then >= 0)
          y.col(t) += theta.middleCols(layout_.state_at(age), layout_.logged).lazyProduct(y.col(then));
      }
    }
    const Matrix floor =
        (std::sqrt(static_cast<double>(regression_.count)) * regression_.exactness).asDiagonal();
    const Matrix noise = left_by(rank(0));
    return least_squares(symmetric_root(noise.transpose() * noise + floor * floor), y);
  }

 private:
  [[nodiscard]] Index rank(int ahead) const {
    return std::ssize(without(fit_.kept, layout_.history(input_, 0, reach_ - ahead)));
  }
  [[nodiscard]] Matrix left_by(Index rank) const {
    return fit_.rotated.bottomRows(fit_.rotated.rows() - rank);
  }

  const Regression& regression_;
  Layout layout_;
  Index input_;
  int reach_;
  Projection fit_;
  Index blind_ = 0;
};

/// No linear controller gives such a signal.
bool is_designed(const ScaledLog& log, Index signal) {
  constexpr std::size_t few_levels = 8;
  const std::vector<double> values = log.thinned(signal, 2000);
  return std::set(values.begin(), values.end()).size() <= few_levels || is_steps_and_ramps(log, signal);
}

struct Input {
  bool designed;
  bool smooth;  // it varies between samples, so its next value does act on the next state
};

/// The furthest of the input's future samples, beyond `shift`, that clearly counts. `shift` where none does.
int furthest_lead(const TwoSidedFit& fit, int shift) {
  constexpr double least_share = 0.02;  // of what they all explain
  const double future = fit.gain(fit.reach()) - fit.gain(shift);
  int last = fit.reach();
  while (last > shift && !(fit.is_certain(fit.gain_at(last), 1) && fit.gain_at(last) > least_share * future))
    --last;
  return last;
}

/// Whether the states still move ahead of the input once it is moved `shift` rows back.
bool moves_ahead(const TwoSidedFit& fit, Input input, int shift) {
  constexpr double least_share = 0.05;  // of what the input explains in its proper order
  // Of the early response: how much must last, and how much it must grow where a gain could explain it.
  constexpr double lasting = 0.9;
  constexpr double growing = 1.15;
  constexpr double agreeing = 0.5;  // with the input's effect in its proper order
  // Of what the future samples explain: the last one's share at a sharp end, and a negligible share.
  constexpr double sharp_end = 0.2;
  constexpr double negligible = 0.15;
  const double causal = fit.gain(shift);
  const double future = fit.gain(fit.reach()) - causal;
  const int last = furthest_lead(fit, shift);
  if (last == shift || !fit.is_certain(future, fit.reach() - shift) ||
      future < (input.smooth ? 1 : least_share) * causal)
    return false;

  // How far the response goes on in the direction in which it started early.
  const Matrix two_sided = fit.step_response(last);
  const Vector early = two_sided.col(fit.reach() - 1 - shift);
  const auto onward = [&](const Matrix& response) {
    return early.dot(response.middleCols(fit.reach() - shift, response_samples).rowwise().mean()) /
           early.squaredNorm();
  };
  const double growth = onward(two_sided);
  if (!(growth > lasting)) return false;
  // A state in plain proportion to the input is more likely what a gain acts on.
  const bool next_only = last == 1;
  if (next_only && growth < growing && !input.designed) return false;
  const bool ends = last < fit.reach() - 1;
  const bool acts = fit.is_certain(causal, fit.reach());
  if (ends && acts && onward(fit.step_response(shift)) > agreeing) return true;

  // Otherwise it takes an input that nothing in the log foretells once it is in its place.
  const double tail = fit.gain(fit.reach()) - fit.gain(last);
  const bool sharp = ends
                         ? fit.gain_at(last) > sharp_end * future && !fit.is_certain(tail, fit.reach() - last)
                         : future > 2 * causal;
  return sharp && (input.designed || (ends && (next_only ? !acts : causal < negligible * future)));
}

}  // namespace

std::optional<Warning> check_timing(const ScaledLog& log, bool collinear) {
  constexpr double affordable = 2e7;  // rows times regressors squared
  const int lags = surveyed_lags(log);
  if (lags < 2) return std::nullopt;
  const Transitions transitions(log, lags);
  const auto size = static_cast<double>(transitions.layout().regressors());
  const Regression regression = regress(
      transitions,
      spread_over(transitions.size(), static_cast<Index>(std::max(affordable / (size * size), 20 * size))));
  for (Index input = 0; input < log.controls(); ++input) {
    const Index signal = regression.layout.states + input;
    const Input kind{is_designed(log, signal), is_smooth(log, signal)};
    if (collinear && !kind.designed) continue;
    const TwoSidedFit fit(regression, input);
    int shift = 0;
    while (shift < fit.reach() && moves_ahead(fit, kind, shift)) ++shift;
    if (shift == 0) continue;
    if (furthest_lead(fit, 0) == fit.reach()) shift = fit.reach();
    const std::string& name = log.names()[signal];
    const std::string cure = fmt::format(
        "{}ry --shift {}=-{}{}.", kind.designed ? "T" : "If no controller set it from the states, t", name,
        shift, log.data().log.shift.empty() ? "" : ", beyond the shift given");
    return warning(
        "input-timing",
        {.text = fmt::format("The states respond before {} moves, as if it was logged at least {} late.",
                             name, count_of(shift, "row")),
         .columns = {name},
         .cure = {cure, "--shift"}});
  }
  return std::nullopt;
}

}  // namespace bayeslqr
