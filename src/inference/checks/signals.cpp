#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "inference/checks/checks.hpp"
#include "inference/checks/collinearity.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// The largest of the steps around a row that are under a limit, and at least one count. Else that limit.
double speed_near(const Eigen::Map<const Vector>& y, Index row, double limit, double count) {
  constexpr Index reach = 4;
  double speed = 0;
  for (Index t = std::max<Index>(row - reach, 1); t < std::min(row + reach + 1, y.size()); ++t) {
    if (const double step = std::abs(y(t) - y(t - 1)); step < limit) speed = std::max({speed, step, count});
  }
  return speed > 0 ? speed : limit;
}

/// A wrapped angle or counter stays within one turn, mostly moves little, and now and then jumps by nearly a
/// turn.
void check_wrapping(const ScaledLog& log, Index state, std::vector<Warning>& warnings) {
  constexpr double smallest_counter = 256;
  constexpr double slack = 6;  // on the steps nearby: a dropout to 65535 misses a turn by far more
  const double span = log.highest()(state) - log.lowest()(state);
  std::vector turns{2 * std::numbers::pi, 360.0};
  if (span == std::round(span))
    turns.push_back(std::max(smallest_counter, std::exp2(std::ceil(std::log2(span + 1)))));
  for (const double turn : turns) {
    if (span < 0.9 * turn || span > 1.02 * turn) continue;
    Index jumps = 0;
    Index middling = 0;
    for (const Rollout& rollout : log.data().rollouts) {
      const auto y = log.signal(rollout, state);
      for (Index t = 1; t < y.size(); ++t) {
        const double step = std::abs(y(t) - y(t - 1)) / turn;
        if (step <= 0.3) continue;
        ++(step > 0.8 && (1 - step) * turn <= slack * speed_near(y, t, 0.3 * turn, log.counts()(state))
               ? jumps
               : middling);
      }
    }
    if (jumps <= 2 * middling) continue;
    const std::string& name = log.names()[state];
    warnings.push_back(warning(
        "wrapped-angle",
        {fmt::format("{} jumps by about a full turn ({:.6g}) at {} of its samples.", name, turn, jumps),
         {name}}));
  }
}

/// A clipped input keeps coming back to its extreme value, far more often than to any level near it.
void check_clipping(const ScaledLog& log, Index signal, std::vector<Warning>& warnings) {
  std::vector<double> values = log.thinned(signal, 20'000);
  const auto count = static_cast<double>(values.size());
  const double span = log.highest()(signal) - log.lowest()(signal);
  std::vector<double> limits;
  double share = 0;
  for (const double limit : {log.lowest()(signal), log.highest()(signal)}) {
    Index at_limit = 0;
    Index visits = 0;
    std::vector<double> near;
    for (std::size_t t = 0; t < values.size(); ++t) {
      at_limit += values[t] == limit ? 1 : 0;
      visits += values[t] == limit && (t == 0 || values[t - 1] != limit) ? 1 : 0;
      if (values[t] != limit && std::abs(values[t] - limit) < 0.3 * span) near.push_back(values[t]);
    }
    std::ranges::sort(near);
    Index levels = 0;
    Index commonest = 0;
    for (auto run = near.begin(); run != near.end(); ++levels) {
      const auto end = std::upper_bound(run, near.end(), *run);
      commonest = std::max<Index>(commonest, end - run);
      run = end;
    }
    if (visits < 3 || levels < 8 || at_limit <= 4 * commonest) continue;
    limits.push_back(limit);
    share += static_cast<double>(at_limit) / count;
  }
  if (share < 0.01 || is_blend_of_levels(log, signal)) return;
  const std::string& name = log.names()[signal];
  warnings.push_back(
      warning("clipped-input", {fmt::format("{} is clipped at {:.6g} in {:.1f}% of the samples, and a linear "
                                            "gain knows nothing of that limit.",
                                            name, fmt::join(limits, " and "), 100 * share),
                                {name},
                                share >= 0.05}));
}

bool rarely_repeats(const ScaledLog& log, Index signal) {
  Index repeats = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    const auto u = log.signal(rollout, signal);
    for (Index t = 1; t < u.size(); ++t) repeats += u(t) == u(t - 1) ? 1 : 0;
  }
  return 3 * repeats < log.transitions(1);
}

/// Whether most of its change comes in jumps with little change on either side, as under a held signal with
/// some feedback on top.
bool mostly_jumps(const ScaledLog& log, Index signal) {
  constexpr double little = 0.25;
  double all = 0;
  double in_jumps = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    const auto u = log.signal(rollout, signal);
    for (Index t = 2; t + 1 < u.size(); ++t) {
      const double change = std::abs(u(t) - u(t - 1));
      all += change * change;
      if (std::max(std::abs(u(t - 1) - u(t - 2)), std::abs(u(t + 1) - u(t))) < little * change)
        in_jumps += change * change;
    }
  }
  return 2 * in_jumps > all;
}

}  // namespace

// The sixth difference of a random walk has 252 times the variance of its first, and that of white noise or
// of a held signal has as much or more.
bool is_smooth(const ScaledLog& log, Index signal) {
  constexpr double smooth_ratio = 0.75 * 252;
  double first = 0;
  double sixth = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    Vector change = log.signal(rollout, signal);
    for (int order = 1; order <= 6 && change.size() > 7 - order; ++order) {
      change = Vector(change.tail(change.size() - 1) - change.head(change.size() - 1));
      if (order == 1) first += change.segment(2, change.size() - 5).squaredNorm();
      if (order == 6) sixth += change.squaredNorm();
    }
  }
  return sixth < smooth_ratio * first && !is_steps_and_ramps(log, signal) && rarely_repeats(log, signal) &&
         !mostly_jumps(log, signal);
}

// Each difference over 2 keeps the highest frequency, and so many of them leave only its neighbourhood.
double noise_floor(const ScaledLog& log, Index signal) {
  constexpr int differences = 24;
  constexpr double white_share = 0.1146;  // of white noise's variance, which they leave
  constexpr double cover = 6;
  constexpr double most = 0.005;  // a logger is better than this, so more is the input's own
  if (!is_smooth(log, signal)) return 0;
  double sum = 0;
  double count = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    Vector values = log.signal(rollout, signal);
    const Index left = values.size() - differences;
    for (Index size = values.size() - 1; left > 0 && size >= left; --size) {
      for (Index t = 0; t < size; ++t) values(t) = (values(t + 1) - values(t)) / 2;
    }
    sum += values.head(std::max<Index>(left, 0)).squaredNorm();
    count += static_cast<double>(std::max<Index>(left, 0));
  }
  return count > 0 ? std::min(most, cover * std::sqrt(sum / count / white_share) / log.scale()(signal)) : 0;
}

bool is_blend_of_levels(const ScaledLog& log, Index signal) {
  constexpr double at_extremes = 0.4;  // as four levels or fewer are, and more than clipping leaves usable
  const auto names_it = [&](const Warning& warning) {
    return is_one_of(warning.code, "resampled slower-rate") &&
           std::ranges::count(warning.columns, log.names()[signal]) > 0;
  };
  if (std::ranges::none_of(log.data().warnings, names_it)) return false;
  const std::vector<double> values = log.thinned(signal, 2000);
  const auto count =
      std::ranges::count(values, log.lowest()(signal)) + std::ranges::count(values, log.highest()(signal));
  return static_cast<double>(count) > at_extremes * static_cast<double>(values.size());
}

void check_signals(const ScaledLog& log, std::vector<Warning>& warnings) {
  const Layout layout = log.layout(1);
  for (Index state = 0; state < layout.logged; ++state) {
    check_wrapping(log, state, warnings);
    if (log.lowest()(state) < log.highest()(state)) continue;
    const std::string& name = log.names()[state];
    warnings.push_back(
        warning("constant-state", {name + " never changes, so the log cannot show how it behaves.", {name}}));
  }
  for (Index input = 0; input < layout.inputs; ++input) check_clipping(log, layout.states + input, warnings);
}

}  // namespace bayeslqr
