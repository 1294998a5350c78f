// Each size is a line search on the misfit of a few plain lags to an excerpt. Whatever that finds must then
// raise the evidence of the log's own model, since to a model with too little memory any nonlinearity is of
// some use.
#include "inference/nonlinearity_search.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "inference/checks/checks.hpp"
#include "inference/derived_log.hpp"
#include "inference/posterior.hpp"
#include "linalg/dense.hpp"
#include "linalg/local_search.hpp"
#include "nonlinear/proposal.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index excerpt_rows = 4000;
constexpr int few_lags = 6;
constexpr double least_size = 0.04;  // of the input's spread: less is lost in any real load
constexpr double most_size = 4;
constexpr double required_nats = 15;  // far beyond chance, over all the sizes and speeds tried
constexpr double negligible = 1e-6;   // of an input's spread: a friction that only marks its unknown rows

/// Evenly spread stretches of a long log, or all of a short one.
Data excerpt_of(const ScaledLog& log) {
  std::vector<Segment> segments;
  const Transitions transitions(log, 1);
  for (auto [first, count] : spread_over(transitions.size(), excerpt_rows)) {
    for (Index end = first + count; end > first;) {
      const auto [rollout, last, earlier] = transitions.place(end - 1);
      const Index length = std::min(end - first, earlier + 1);
      segments.push_back({rollout, last + 1 - length, length});
      end -= length;
    }
  }
  return part_of(log.data(), segments);
}

/// None where too few rows are left to judge by.
std::optional<Regression> regression_on_lags(const ScaledLog& log, int lags) {
  constexpr Index rows_per_regressor = 4;
  const Transitions transitions(log, lags);
  if (transitions.size() < rows_per_regressor * (transitions.layout().regressors() + 1)) return std::nullopt;
  return regress(transitions, spread_over(transitions.size(), 10 * excerpt_rows));
}

/// −log likelihood, and a constant.
double misfit_of_lags(const ScaledLog& log, int lags) {
  const std::optional<Regression> regression = regression_on_lags(log, lags);
  return regression ? static_cast<double>(regression->count) / 2 *
                          regression->log_det(project(*regression, true).residual())
                    : infinity;
}

/// One size of one input's nonlinearity, with everything else fixed.
struct Trial {
  InputNonlinearity nonlinearity;
  Index input;
  bool friction;
  double gain = 0;

  double& size() { return friction ? nonlinearity.friction(input) : nonlinearity.dead_zone(input); }
};

std::optional<bool> asked_for(const Options& options, bool friction) {
  return asked_for(options, friction ? &Options::friction : &Options::dead_zone);
}

class NonlinearitySearch {
 public:
  NonlinearitySearch(const ScaledLog& log, const BankChoice* linear, std::optional<Estimate> kS,
                     const Options& options)
      : log_(log),
        linear_(linear),
        kS_(kS),
        options_(options),
        layout_(log.layout(1)),
        excerpt_data_(excerpt_of(log)),
        excerpt_(excerpt_data_),
        lags_(std::min(few_lags, surveyed_lags(excerpt_))) {}

  InputNonlinearity run() const {
    InputNonlinearity found(layout_.inputs, layout_.logged);
    for (Index input = 0; input < layout_.inputs; ++input) {
      tick(options_.progress, "Looking for friction",
           static_cast<double>(input) / static_cast<double>(layout_.inputs));
      std::vector<Trial> trials{dead_zone_trial(found, input), friction_trial(found, input)};
      if (is_rather_friction(trials[0], trials[1])) std::swap(trials[0], trials[1]);
      if (!is_accepted(trials[0])) {
        if (is_accepted(trials[1])) found = trials[1].nonlinearity;
        continue;
      }
      found = trials[0].nonlinearity;
      Trial other = trials[0].friction ? dead_zone_trial(found, input) : friction_trial(found, input);
      if (!is_accepted(other)) continue;
      for (int round = 0; round < 4; ++round) {
        other.friction = !other.friction;
        other = resized(other);
      }
      found = other.nonlinearity;
    }
    return found;
  }

 private:
  [[nodiscard]] double spread(Index input) const { return log_.scale()(layout_.states + input); }

  [[nodiscard]] double misfit(Trial trial, double size, bool by_evidence = false) const {
    trial.size() = trial.friction ? std::max(size, negligible * spread(trial.input)) : size;
    const DrivenLog driven(by_evidence ? log_ : excerpt_, trial.nonlinearity, DrivenLog::Friction::in_input);
    if (!by_evidence || linear_ == nullptr) return misfit_of_lags(driven.whole(), lags_);
    // The linear model's notches and long memory may be there only to mimic the nonlinearity. So it loses the
    // notches, and a short memory competes with it.
    StartedBank chosen = linear_->bank;
    chosen.notches.clear();
    StartedBank brief = chosen;
    brief.pole = 0;
    brief.laguerre = lags_;
    brief.slow_poles.clear();
    double least = infinity;
    for (const StartedBank& bank : {chosen, brief}) {
      const Transitions transitions(driven.whole(), bank);
      if (transitions.size() > 2 * layout_.regressors())
        least = std::min(least, BankEvidence(transitions).optimum_near(linear_->prior).score);
    }
    return least;
  }

  /// Each passes for the other while the plant moves the way that it is pushed, as on ramps and steps.
  /// Friction is the commoner, so a dead zone must be clearly better, and on the same rows.
  [[nodiscard]] bool is_rather_friction(const Trial& dead_zone, Trial friction) const {
    if (!(friction.gain > 0)) return false;
    if (is_motors(friction)) return true;
    Trial both = friction;
    both.nonlinearity.dead_zone = dead_zone.nonlinearity.dead_zone;
    return misfit(friction, friction.size()) < misfit(both, 0) + required_nats;
  }

  /// The best of some rising sizes, narrowed down between its neighbours.
  [[nodiscard]] Trial sized(Trial trial, const std::vector<double>& sizes) const {
    constexpr double promising_nats = 3;
    constexpr int sections = 10;  // to a hundredth of the bracket
    const double without = misfit(trial, 0);
    double least = without;
    double best = 0;
    // The misfit has one dip in the friction, but a dead zone's shape changes with its width.
    for (const double size : sizes) {
      if (const double found = misfit(trial, size); found < least) {
        least = found;
        best = size;
      } else if (trial.friction) {
        break;
      }
    }
    trial.gain = 0;
    if (best == 0 || (without - least < promising_nats && asked_for(options_, trial.friction) != true))
      return trial;
    const auto at = std::ranges::find(sizes, best);
    const auto [size, found] =
        minimum_between([&](double tried) { return misfit(trial, tried); }, at == sizes.begin() ? 0 : at[-1],
                        {best, least}, at + 1 == sizes.end() ? 2 * best : at[1], sections);
    trial.size() = size;
    trial.gain = without - found;
    return trial;
  }

  [[nodiscard]] Trial resized(Trial trial) const {
    return sized(trial, {0.7 * trial.size(), trial.size(), 1.4 * trial.size()});
  }

  /// A width shows most in the rows that fall just inside it, so the widths tried follow the input's sizes.
  [[nodiscard]] Trial dead_zone_trial(const InputNonlinearity& found, Index input) const {
    Trial trial{found, input, false};
    if (asked_for(options_, false) == false || is_blend_of_levels(log_, layout_.states + input)) return trial;
    // On one side of zero, any bend in the input's effect would pass for one.
    if (!(log_.lowest()(layout_.states + input) < 0 && log_.highest()(layout_.states + input) > 0) &&
        asked_for(options_, false) != true)
      return trial;
    std::vector<double> sizes = excerpt_.thinned(layout_.states + input, excerpt_rows);
    std::erase(sizes, 0);
    if (sizes.empty()) return trial;
    for (double& size : sizes) size = std::abs(size);
    std::vector<double> widths{least_size * spread(input), 5 * least_size * spread(input)};
    for (const double share : {0.01, 0.04, 0.12, 0.3, 0.5}) widths.push_back(quantile(sizes, share));
    std::ranges::sort(widths);
    std::erase_if(widths, [&](double width) {
      return width < least_size * spread(input) || width > most_size * spread(input);
    });
    widths.erase(std::unique(widths.begin(), widths.end()), widths.end());
    return sized(trial, widths);
  }

  /// The speed is a state that the input clearly moves, or that state's change.
  [[nodiscard]] Trial friction_trial(const InputNonlinearity& found, Index input) const {
    constexpr Index most_states = 3;
    Trial best{found, input, true};
    if (asked_for(options_, true) == false) return best;
    const DrivenLog driven(excerpt_, found, DrivenLog::Friction::in_input);
    const std::optional<Regression> regression = regression_on_lags(driven.whole(), lags_);
    if (!regression) return best;
    const LeastSquares fitted(*regression, true);
    const Vector noise = noise_of(fitted, *regression);
    const Vector effect =
        fitted.theta(Eigen::indexing::all, regression->layout.history(input, 0, lags_)).rowwise().sum();
    const Vector clarity = effect.cwiseAbs().cwiseQuotient(noise);
    Columns states = range(0, layout_.logged);
    std::ranges::stable_sort(states, std::greater(), [&](Index state) { return clarity(state); });
    states.resize(std::min(layout_.logged, most_states));

    std::vector<double> sizes{least_size * spread(input)};
    while (sizes.back() < most_size * spread(input)) sizes.push_back(2 * sizes.back());
    for (const Index state : states) {
      for (const Index column : {state, layout_.logged + state}) {
        Trial trial{found, input, true};
        trial.nonlinearity.speed(input, column) =
            std::copysign(1 / resolution(state, noise(state)), effect(state));
        if (!moves_both_ways(trial)) continue;
        trial = sized(trial, sizes);
        if (trial.gain > best.gain) best = trial;
      }
    }
    return best.gain > 0 ? sharpened(best) : best;
  }

  [[nodiscard]] static Vector noise_of(const LeastSquares& fitted, const Regression& regression) {
    return fitted.noise_root().rowwise().norm().cwiseMax(regression.exactness);
  }

  /// The speed below which its direction is unknown.
  [[nodiscard]] double resolution(Index state, double noise) const {
    constexpr double clear = 2.5;  // times the error of a prediction
    return clear * noise * excerpt_.scale()(state);
  }

  /// The friction itself was part of the noise that set the speed's resolution.
  [[nodiscard]] Trial sharpened(Trial trial) const {
    const DrivenLog driven(excerpt_, trial.nonlinearity, DrivenLog::Friction::in_input);
    Index column = 0;
    auto weights = trial.nonlinearity.speed.row(trial.input);
    weights.cwiseAbs().maxCoeff(&column);
    const Index state = column % layout_.logged;
    const std::optional<Regression> regression = regression_on_lags(driven.whole(), lags_);
    if (!regression) return trial;
    const double noise = noise_of(LeastSquares(*regression, true), *regression)(state);
    weights(column) = std::copysign(1 / resolution(state, noise), weights(column));
    return resized(trial);
  }

  /// In one direction alone, friction is a constant, and so part of the offset.
  [[nodiscard]] bool moves_both_ways(const Trial& trial) const {
    constexpr double least_each_way = 0.05;
    constexpr double least_moving = 0.4;
    double forward = 0;
    double back = 0;
    for (const Rollout& rollout : excerpt_data_.rollouts) {
      const Matrix speeds = speeds_of(rollout, trial.nonlinearity.speed.row(trial.input));
      for (const double speed : speeds.col(1).head(rollout.x.rows() - 1)) {
        forward += speed > 1 ? 1 : 0;
        back += speed < -1 ? 1 : 0;
      }
    }
    const auto rows = static_cast<double>(excerpt_.transitions(1));
    return std::min(forward, back) > least_each_way * rows && forward + back > least_moving * rows;
  }

  [[nodiscard]] bool is_accepted(Trial trial) const {
    // More friction than the input can overcome would have let nothing move.
    const Index signal = layout_.states + trial.input;
    if (!(trial.gain > 0) ||
        (trial.friction && 2 * trial.size() > log_.highest()(signal) - log_.lowest()(signal)))
      return false;
    if (asked_for(options_, trial.friction) == true) return true;
    if (trial.size() < least_size * spread(trial.input)) return false;
    if (is_motors(trial)) return true;
    // Memory can do much of a nonlinearity's work, so after a far clearer search the evidence need only
    // agree.
    const double evidence = misfit(trial, 0, true) - misfit(trial, trial.size(), true);
    return evidence > (trial.gain > 3 * required_nats ? required_nats / 3 : required_nats);
  }

  /// A long memory can learn a few ramps and steps by heart, friction and all. A motor's four constants
  /// cannot.
  [[nodiscard]] bool is_motors(Trial trial) const {
    constexpr double agreement = 0.25;
    return trial.friction && kS_ &&
           std::max(kS_->high - trial.size(), trial.size() - kS_->low) < agreement * trial.size();
  }

  const ScaledLog& log_;
  const BankChoice* linear_;    // null where the linear model is plain lags
  std::optional<Estimate> kS_;  // where the plant is a motor
  const Options& options_;
  Layout layout_;
  Data excerpt_data_;
  ScaledLog excerpt_;
  int lags_;
};

/// Where the log is far faster than the plant, real friction takes many samples to reverse, and to a
/// prediction of one sample it looks like a slow load. Fewer rows show it as the switch that the model has.
std::optional<InputNonlinearity> friction_at_lower_rate(const ScaledLog& log, const Regression& one_lag,
                                                        Options options) {
  constexpr double far_faster = 0.01;  // of a state's spread: what one lag leaves of it
  constexpr Index fewest_rows = 500;
  constexpr Index least_factor = 4;
  constexpr Index most_factor = 32;
  const Index r = one_lag.layout.logged;
  const Index factor = std::min(log.longest_rollout() / fewest_rows, most_factor);
  if (factor < least_factor ||
      !(LeastSquares(one_lag, true).noise_root().rowwise().norm().array() < far_faster).any())
    return std::nullopt;
  Data slow = decimated(log.data(), factor);
  for (Rollout& rollout : slow.rollouts) rollout.x.conservativeResize(Eigen::NoChange, r);
  slow.states = {};
  slow.rates = {};
  options.dead_zone = false;
  InputNonlinearity found = NonlinearitySearch(ScaledLog(slow), nullptr, {}, options).run();
  found.speed.rightCols(r) *= static_cast<double>(factor);
  return found;
}

}  // namespace

InputNonlinearity find_nonlinearity(const ScaledLog& log, const ModelChoice& linear,
                                    const std::optional<Motor>& motor, const Options& options) {
  if (asked_for(options, true) == false && asked_for(options, false) == false)
    return {log.controls(), log.layout(1).logged};
  InputNonlinearity found =
      NonlinearitySearch(log, linear.with_memory && linear.bank ? &*linear.bank : nullptr,
                         motor ? std::optional(motor->kS) : std::nullopt, options)
          .run();
  if (found.any() || asked_for(options, true) == false) return found;
  return friction_at_lower_rate(log, linear.one_lag.regression, options).value_or(found);
}

std::vector<Warning> warnings_on(const InputNonlinearity& nonlinearity, const ScaledLog& log,
                                 const Options& options) {
  std::vector<Warning> warnings;
  const Index r = log.layout(1).logged;
  for (Index input = 0; input < log.controls(); ++input) {
    const std::string& name = log.signals().inputs[input];
    std::vector<std::string> found;
    if (nonlinearity.dead_zone(input) > 0)
      found.push_back(fmt::format("a dead zone of ±{:.3g}", nonlinearity.dead_zone(input)));
    if (Index column = 0; nonlinearity.speed.row(input).cwiseAbs().maxCoeff(&column) > 0) {
      found.push_back(fmt::format("a dry friction of {:.3g} against {}{}", nonlinearity.friction(input),
                                  column < r ? "" : "the motion of ", log.names()[column % r]));
    }
    if (!found.empty())
      warnings.push_back(
          warning("nonlinear-input",
                  {fmt::format("The model has {} at {}.", fmt::join(found, " and "), name), {name}}));
  }
  if (options.dead_zone == true && !nonlinearity.has_dead_zone())
    warnings.push_back(
        warning("ignored-option",
                {"--dead-zone on has no effect, since no dead zone fits the log better than none."}));
  if (options.friction == true && !nonlinearity.has_friction()) {
    warnings.push_back(
        warning("ignored-option", {"--friction on has no effect, since no friction fits the log better than "
                                   "none. That takes clear motion in both directions."}));
  }
  return warnings;
}

}  // namespace bayeslqr
