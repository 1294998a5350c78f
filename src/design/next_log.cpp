#include "design/next_log.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numbers>

#include "design/assess.hpp"
#include "design/tune.hpp"
#include "options/spelling.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

double two_digits(double value) { return roundest(value, 0.03 * value); }

/// Half the time in which the quickest state's autocorrelation falls to a half, in samples. Noise lowers it
/// at once, so it counts from lag 1.
double own_response_samples(const ScaledLog& log) {
  constexpr Index most_rows = 20'000;
  const Rollout& longest =
      *std::ranges::max_element(log.data().rollouts, {}, [](const Rollout& one) { return one.x.rows(); });
  const Index rows = std::min(longest.x.rows(), most_rows);
  Index quickest = rows / 5;
  for (Index state = 0; state < log.layout(1).logged && rows > 2; ++state) {
    const Vector y = longest.x.col(state).head(rows).array() - longest.x.col(state).head(rows).mean();
    const auto covariance = [&](Index lag) { return y.head(rows - lag).dot(y.tail(rows - lag)); };
    Index lag = 1;
    while (lag < quickest && !(covariance(lag) < covariance(1) / 2)) lag += 1 + lag / 8;
    quickest = std::min(quickest, lag);
  }
  return std::max(static_cast<double>(quickest) / 2, 1.0);
}

std::string command_for(const Design::NextLog& next, const Signals& signals) {
  const auto is_plain = [](const std::string& name) {
    return std::ranges::all_of(name,
                               [](char c) { return is_letter(c) || is_digit(c) || c == '_' || c == '.'; });
  };
  return fmt::format(
      "bayeslqr excite --dt {}{} --response-time {:g} --amplitude {:g} --duration {:g} -o signal.csv",
      signals.dt.value_or(1),
      std::ranges::all_of(signals.inputs, is_plain)
          ? fmt::format(" --input {}", fmt::join(signals.inputs, ","))
          : "",
      next.response_time, fmt::join(next.amplitude, ","), next.duration);
}

std::string sentence_for(const Design::NextLog& next, const Signals& signals) {
  const char* unit = signals.dt ? "s" : "samples";
  std::vector<std::string> sizes(signals.inputs.size());
  for (Index j = 0; j < next.amplitude.size(); ++j)
    sizes[j] = fmt::format("{:g} on {}", next.amplitude(j), excerpt(signals.inputs[j]));
  return spelled(fmt::format(
      "Record for another {:g} {} with added excitation, of up to {} either way and changing about every "
      "{:g} {}, and design on both logs: `{}` writes that signal.",
      next.duration, unit, fmt::join(sizes, " and "), dwell_in_responses * next.response_time, unit,
      next.command));
}

/// Whether a design succeeds where the plant is known to be the best fit.
bool succeeds_if_known(const Problem& problem, const OperatingConditions& conditions, Options options) {
  constexpr Index draws = 64;  // of the conditions alone
  options.pool = 0;
  options.validate = 8 * draws;
  const Problem known({.source = problem.plants.source,
                       .conditions = conditions,
                       .is_known = true,
                       .levels = problem.plants.levels},
                      problem.structure, problem.point, problem.weights, problem.goals);
  Samples samples = known.plants.samples(draws);
  if (samples.models.size() == 0) return false;
  const Synthesised found = synthesise(known, std::move(samples), options);
  if (!found.law) return false;
  const Assessment judged = assess(known, *found.law, found.samples, found.served, options, Role::rival);
  return judged.performance.stability.probability >= options.confidence &&
         std::ranges::all_of(judged.goals, &Goal::met);
}

}  // namespace

Index rows_to_record(double response_samples) {
  constexpr double fewest = 500;
  constexpr double responses = 100;
  return static_cast<Index>(std::clamp(responses * response_samples, fewest, 1e9));
}

Design::NextLog next_log_for(const ScaledLog& log, const std::vector<Warning>& warnings,
                             const Design* design) {
  constexpr Index longer = 4;  // five times the data more than halves each standard error
  const double dt = log.signals().dt.value_or(1);
  const auto rows = static_cast<double>(log.transitions(1));
  // A poor log gives a timid loop, whose crossover says little of the one that is wanted.
  double response = own_response_samples(log);
  if (const auto hertz =
          design != nullptr && design->margins ? design->margins->centre.crossover_hz : std::nullopt)
    response = std::clamp(1 / (2 * std::numbers::pi * *hertz * dt), 1.0, std::max(2 * response, rows / 20));
  const bool lacks_excitation = std::ranges::any_of(warnings, [](const Warning& found) {
    return found.casts_doubt && is_one_of(found.code, "no-excitation feedback single-frequency");
  });
  const Index wanted = std::max(rows_to_record(response), lacks_excitation ? 0 : longer * log.transitions(1));

  // The plant has borne inputs of the log's own range.
  const Index m = log.controls();
  Vector amplitude = (log.highest() - log.lowest()).tail(m) / 2;
  for (Index j = 0; j < m; ++j) {
    const double level = std::abs(log.mean().tail(m)(j));
    amplitude(j) = two_digits(amplitude(j) > 0 ? amplitude(j) : (level > 0 ? level / 10 : 1));
  }
  Design::NextLog next{two_digits(dt * static_cast<double>(wanted)), two_digits(dt * response), amplitude};
  next.command = command_for(next, log.signals());
  return next;
}

Cure Adviser::operator()(Cure cure) {
  if (!cure.needs_data || log == nullptr) return cure;
  if (!futility.empty()) return {futility};
  if (!next_log) next_log = next_log_for(*log, warnings, design);
  cure.text = sentence_for(*next_log, log->signals());
  return cure;
}

std::string futility_of_more_data(const Problem& problem, const Options& options, bool has_controller) {
  constexpr Index trusted_rows = 500;  // with fewer, the best fit itself may be what fails
  const OperatingConditions& conditions = problem.plants.conditions;
  const bool varies = conditions.gain_drift > 0 || conditions.least_delay < conditions.most_delay;
  const bool is_trusted = problem.plants.source.log->transitions(1) >= trusted_rows;
  if ((!varies && (has_controller || !is_trusted)) || succeeds_if_known(problem, conditions, options))
    return "";
  OperatingConditions fixed = conditions;
  fixed.gain_drift = 0;
  fixed.most_delay = fixed.least_delay;
  if (varies && succeeds_if_known(problem, fixed, options))
    return "More data would not help, since this fails under the stated conditions even on the best fit "
           "alone, so narrow --gain-drift or --delay if you can.";
  if (!is_trusted) return "";
  return "More data would not help, since this fails even on the best fit alone.";
}

}  // namespace bayeslqr
