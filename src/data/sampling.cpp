#include "data/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "support/numbers.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

constexpr Index fewest_for_pattern = 8;  // cells or steps: fewer fit any pattern by chance
constexpr double nearly_all = 0.9;

double share_of(const auto& items, const auto& holds) {
  return static_cast<double>(std::ranges::count_if(items, holds)) /
         std::max(1.0, static_cast<double>(std::size(items)));
}

std::vector<double> lengths_of(std::span<const Interval> intervals) {
  std::vector<double> lengths(intervals.size());
  std::ranges::transform(intervals, lengths.begin(), &Interval::length);
  return lengths;
}

/// Between those of the given samples that are kept, in rows.
std::vector<Interval> row_intervals(const Recording& recording, Index signal,
                                    const std::vector<Index>& samples) {
  std::vector<Interval> intervals;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const auto steps = recording.clock.steps.begin() + 1;
    if (recording.clock.kept[samples[i]] == 0 ||
        std::any_of(steps + samples[i - 1], steps + samples[i], starts_run))
      continue;
    intervals.push_back({static_cast<double>(samples[i] - samples[i - 1]),
                         recording.at(samples[i - 1], signal), recording.at(samples[i], signal)});
  }
  return intervals;
}

/// Whether nearly all of these whole numbers are one of two neighbours, as where one rate is laid over
/// another.
bool is_regular(const std::vector<double>& spacings) {
  if (std::ssize(spacings) < fewest_for_pattern) return false;
  const double usual = quantile(spacings, 0.5);
  return share_of(spacings, [&](double spacing) { return std::abs(spacing - usual) <= 1; }) > 0.98 &&
         quantile(spacings, 0.95) - quantile(spacings, 0.05) <= 1;
}

/// The share of the given steps that move by no more than the least that any does.
double share_of_single_counts(std::span<const Interval> intervals, double longer_than) {
  double count = infinity;
  std::vector<double> changes;
  for (const auto& [length, from, to] : intervals) {
    if (from != to) count = std::min(count, std::abs(to - from));
    if (length > longer_than) changes.push_back(std::abs(to - from));
  }
  return std::ssize(changes) < fewest_for_pattern
             ? 0
             : share_of(changes, [&](double change) { return change < 1.5 * count; });
}

/// Over a lost stretch a state moves on. Over a silent one it has moved by a single count.
bool rests_in_long_steps(std::span<const Interval> intervals) {
  return !intervals.empty() &&
         share_of_single_counts(intervals, 1.5 * quantile(lengths_of(intervals), 0.1)) > 0.5;
}

bool never_repeats(std::span<const Interval> intervals) {
  return std::ranges::none_of(intervals, [](const Interval& step) { return step.from == step.to; });
}

/// The rows between a slow sensor's samples, given those between its changes. 0 where there is no such
/// period.
double period_of_changes(const std::vector<Interval>& changes) {
  constexpr Index fewest_changes = 20;
  constexpr double jitter = 0.15;  // of a sensor's period against the logger's rows
  if (std::ssize(changes) < fewest_changes) return 0;
  const std::vector<double> lengths = lengths_of(changes);
  const double shortest = std::floor(quantile(lengths, 0.05));
  if (shortest < 2) return 0;
  // A coarse sensor may read the same twice, so multiples count too.
  if (share_of(lengths, [&](double length) { return std::fmod(length, shortest) == 0; }) > 0.95)
    return shortest;

  std::vector<double> single = lengths;
  std::erase_if(single,
                [&](double length) { return length > std::max(shortest + 1, (1 + 2 * jitter) * shortest); });
  const double period = Vector::Map(single.data(), std::ssize(single)).mean();
  // A steady motion steps a coarse sensor regularly as well, but by single counts.
  if (std::ssize(single) > nearly_all * std::ssize(lengths) && share_of_single_counts(changes, 0) < 0.5)
    return period;
  const auto on_time = [&](double length) {
    return std::abs(std::remainder(length, period)) <= jitter * period;
  };
  return jitter * period >= 1 && share_of(lengths, on_time) > 0.95 ? period : 0;
}

struct Moments {
  double mean = 0;
  double deviation = 0;
  double count = 0;
};

Moments moments_below(std::span<const double> lengths, double longest) {
  Moments moments;
  for (const double length : lengths) {
    if (length > longest) continue;
    const double departure = length - moments.mean;
    moments.mean += departure / ++moments.count;
    moments.deviation += departure * (length - moments.mean);
  }
  moments.deviation = std::sqrt(moments.deviation / moments.count);
  return moments;
}

Cadence uneven_cadence(const std::vector<double>& lengths) {
  constexpr std::size_t stretch = 100;
  constexpr double outage = 6;  // times the median step: one in 64 of the steps between random moments
  constexpr double longest_step = 4;
  constexpr double change_of_rate = 0.07;  // from the mean of all
  const auto moments_of = [&](std::span<const double> some) {
    return moments_below(some, outage * quantile({some.begin(), some.end()}, 0.5));
  };
  Moments all = moments_of(lengths);
  Cadence cadence;
  Moments slowest = all;
  for (std::size_t first = 0; first + stretch <= lengths.size(); first += stretch) {
    const Moments local = moments_of(std::span(lengths).subspan(first, stretch));
    if (local.mean > slowest.mean) slowest = local;
  }
  // A faster grid than the samples would invent some.
  cadence.steady =
      slowest.mean - all.mean < change_of_rate * all.mean + 4 * slowest.deviation / std::sqrt(slowest.count);
  if (!cadence.steady) all = slowest;
  cadence.period = all.mean;
  cadence.error = all.deviation / std::sqrt(all.count);
  cadence.longest = std::clamp(all.mean + 6 * all.deviation, 1.5 * all.mean, longest_step * all.mean);
  cadence.gap_share = share_of(lengths, [&](double length) { return length > cadence.longest; });
  return cadence;
}

}  // namespace

std::vector<Index> written_rows(const Recording& recording, Index signal) {
  std::vector<Index> rows;
  for (Index k = 0; k < recording.size(); ++k) {
    if (!std::isnan(recording.at(k, signal))) rows.push_back(k);
  }
  return rows;
}

bool is_sparse(const Recording& recording, const Roles& roles, Index signal) {
  constexpr double least_share = 0.15;  // with fewer, splitting at each loses little
  std::vector<double> spacings;
  double rows = 0;
  Index last_empty = -1;
  for (Index k = 0; k + 1 < recording.size(); ++k) {
    if (recording.clock.kept[k] == 0 || starts_run(recording.clock.steps[k + 1])) continue;
    ++rows;
    if (!std::isnan(recording.at(k, signal))) continue;
    spacings.push_back(static_cast<double>(k - last_empty));
    last_empty = k;
  }
  if (std::ssize(spacings) < fewest_for_pattern || static_cast<double>(spacings.size()) < least_share * rows)
    return false;
  const std::vector<Interval> intervals = row_intervals(recording, signal, written_rows(recording, signal));
  if (intervals.empty()) return true;
  if (quantile(spacings, 0.5) >= 2 && is_regular(spacings)) return true;
  return quantile(lengths_of(intervals), 0.4) >= 2 || shows_only_changes(intervals, roles.is_state(signal));
}

std::vector<Index> fresh_rows(const Recording& recording, const Roles& roles, Index state) {
  constexpr Index clearly_every_row = 1000;  // changes in adjacent rows, which end the search early
  std::vector<Index> changes;
  Index adjacent = 0;
  for (Index k = 1; k < recording.size(); ++k) {
    const double change = recording.at(k, state) - recording.at(k - 1, state);
    if (change == 0 || std::isnan(change) || starts_run(recording.clock.steps[k])) continue;
    adjacent += !changes.empty() && changes.back() == k - 1 ? 1 : 0;
    if (adjacent > clearly_every_row && 2 * adjacent > std::ssize(changes)) return {};
    changes.push_back(k);
  }
  const double period = period_of_changes(row_intervals(recording, state, changes));
  if (period == 0) return {};
  // A state that is an earlier input changes as seldom as that does.
  const auto range_of = [&](Index signal) {
    const auto column = recording.values.col(signal);
    return std::pair(column.minCoeff<Eigen::PropagateNumbers>(), column.maxCoeff<Eigen::PropagateNumbers>());
  };
  for (Index input = std::ssize(roles.states); input < roles.signals(); ++input) {
    if (range_of(input) == range_of(state)) return {};
  }

  // Each change is a sample. Between and around them, the sensor read the same again.
  std::vector<Index> fresh;
  const auto add = [&](double place) {
    if (const auto k = static_cast<Index>(std::llround(place)); !std::isnan(recording.at(k, state)))
      fresh.push_back(k);
  };
  auto change = changes.begin();
  for_stretches(recording.clock, starts_run, [&](Index begin, Index end) {
    const auto last = std::lower_bound(change, changes.end(), end);
    const auto first = static_cast<double>(change == last ? begin : *change);
    double place = first - period * std::floor((first - static_cast<double>(begin)) / period);
    for (; change != last; place = static_cast<double>(*change++)) {
      const double length = static_cast<double>(*change) - place;
      const Index samples = length == 0 ? 0 : std::max<Index>(std::llround(length / period), 1);
      for (Index i = 0; i < samples; ++i)
        add(place + length * static_cast<double>(i) / static_cast<double>(samples));
    }
    for (Index i = 0; place + period * static_cast<double>(i) <= static_cast<double>(end - 1); ++i)
      add(place + period * static_cast<double>(i));
  });
  return fresh;
}

bool is_written_on_change(const Recording& recording, const Roles& roles) {
  const Clock& clock = recording.clock;
  if (!recording.rows.complete || clock.coarse ||
      (clock.fault.empty() && std::ranges::count(clock.steps, Step::gap) < fewest_for_pattern))
    return false;
  const Index n = std::ssize(roles.states);
  std::vector<std::vector<Interval>> of_states(n);
  Index held = 0;
  for (Index k = 1; k < recording.size(); ++k) {
    if (starts_run(clock.steps[k])) continue;
    const auto same = [&](Index first, Index count) {
      return recording.values.row(k).segment(first, count) ==
             recording.values.row(k - 1).segment(first, count);
    };
    if (same(0, roles.signals())) return false;
    held += same(n, roles.signals() - n) ? 1 : 0;
    for (Index j = 0; j < n; ++j)
      of_states[j].push_back({clock.time(k) - clock.time(k - 1), recording.at(k - 1, j), recording.at(k, j)});
  }
  return 2 * held > recording.size() && std::ranges::all_of(of_states, rests_in_long_steps);
}

// Along a line through true stamps, y⁺ − 2y + y⁻ = ρ (y⁺ − y⁻), with ρ = (h⁺ − h⁻) / (h⁺ + h⁻) for the steps
// h. With even samples it is 0. The slope two samples out is the instrument, since it shares no noise with
// these.
std::optional<bool> stamps_are_true(const Recording& recording, const Roles& roles) {
  constexpr double certain = 4;  // standard errors
  constexpr double fewest_terms = 10;
  constexpr Index most_rows = 100'000;
  const Clock& clock = recording.clock;
  double factor = 0;
  double error = infinity;
  for (Index j = 0; j < std::ssize(roles.states); ++j) {
    double weight = 0;
    Eigen::Vector2d sums = Eigen::Vector2d::Zero();
    Eigen::Matrix2d squares = Eigen::Matrix2d::Zero();
    for (Index k = 2, used = 0; k + 2 < recording.size() && used < most_rows; ++k) {
      const auto breaks = [&](Step step) {
        return clock.fault.empty() ? step != Step::regular : starts_run(step);
      };
      if (clock.kept[k] == 0 || std::any_of(&clock.steps[k - 1], &clock.steps[k + 2] + 1, breaks)) continue;
      const auto y = [&](Index offset) { return recording.at(k + offset, j); };
      const double rho = (clock.time(k + 1) - 2 * clock.time(k) + clock.time(k - 1)) /
                         (clock.time(k + 1) - clock.time(k - 1));
      const Eigen::Vector2d term =
          rho * (y(2) - y(-2)) * Eigen::Vector2d(y(1) - 2 * y(0) + y(-1), rho * (y(1) - y(-1)));
      if (!term.allFinite()) continue;
      sums += term;
      weight += std::abs(term(1));
      squares += term * term.transpose();
      ++used;
    }
    // A few steps that differ from all the others say nothing.
    if (!(weight * weight > fewest_terms * squares(1, 1))) continue;
    const Eigen::Vector2d misfit(1, -sums(0) / sums(1));
    if (const double own = std::sqrt(std::max(misfit.dot(squares * misfit), 0.0)) / std::abs(sums(1));
        own < error) {
      error = own;
      factor = -misfit(1);
    }
  }
  const bool true_stamps = factor > 0.5;
  return (true_stamps ? factor : 1 - factor) > certain * error ? std::optional(true_stamps) : std::nullopt;
}

bool shows_only_changes(std::span<const Interval> intervals, bool state) {
  if (!never_repeats(intervals)) return false;
  if (state) return rests_in_long_steps(intervals);
  // A signal of few levels would often have repeated by chance.
  std::map<double, double> counts;
  for (const Interval& step : intervals) ++counts[step.to];
  double pairs = 0;
  for (const auto& [level, count] : counts) pairs += count * (count - 1);
  return pairs > fewest_for_pattern * static_cast<double>(intervals.size());
}

Cadence cadence_of(std::span<const Interval> intervals, bool state) {
  constexpr double slight_jitter = 0.1;
  constexpr double longest_silence = 20;  // times the mean step, for an input that changes at random moments
  const bool too_few = !state && std::ssize(intervals) < fewest_for_pattern;
  if (intervals.empty() || too_few || shows_only_changes(intervals, state)) return {.longest = infinity};
  const std::vector<double> lengths = lengths_of(intervals);
  const double usual = quantile(lengths, 0.5);
  const double on_time = share_of(lengths, [&](double length) { return std::abs(length / usual - 1) < 0.5; });
  if (!state && on_time < nearly_all && never_repeats(intervals))
    return {.longest = longest_silence * moments_below(lengths, infinity).mean};
  const Cadence uneven = uneven_cadence(lengths);
  const auto [mean, deviation, count] = moments_below(lengths, 1.5 * usual);
  if (on_time < nearly_all || deviation > slight_jitter * mean || !uneven.steady) return uneven;
  return {.period = mean, .error = deviation / std::sqrt(count), .longest = 1.5 * mean, .even = true};
}

}  // namespace bayeslqr
