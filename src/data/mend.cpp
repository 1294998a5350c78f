#include "data/mend.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/error.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// The change to each sample from the last that has a value, within each run.
std::vector<double> steps_of(const Recording& recording, Index signal) {
  std::vector<double> steps;
  double before = std::nan("");
  for (Index k = 0; k < recording.size(); ++k) {
    if (starts_run(recording.clock.steps[k])) before = std::nan("");
    const double value = recording.at(k, signal);
    if (std::isnan(value)) continue;
    if (!std::isnan(before)) steps.push_back(value - before);
    before = value;
  }
  return steps;
}

/// How far each step of over `least` differs from the steps on either side, with the error of that.
struct Jumps {
  double size = 0;
  double error = 0;
};

Jumps jumps_in(const std::vector<double>& steps, double least) {
  std::vector<double> jumps;
  std::vector<double> others{0};
  for (std::size_t k = 0; k < steps.size(); ++k) {
    const auto plain = [&](std::size_t i) {
      return i < steps.size() && std::abs(steps[i]) <= least ? steps[i] : 0;
    };
    (std::abs(steps[k]) > least ? jumps : others)
        .push_back(std::abs(steps[k] - (plain(k - 1) + plain(k + 1)) / 2));
  }
  return {jumps.empty() ? 0 : quantile(std::move(jumps), 0.5), 1 + 2 * quantile(std::move(others), 0.98)};
}

/// 0 where the signal has not wrapped.
double turn_of(const Recording& recording, Index signal, const Sheet& sheet, const Roles& roles) {
  constexpr double noise_allowance = 1.1;  // noise may have been added after the wrapping
  constexpr double radians = 2 * std::numbers::pi;
  constexpr double degrees = 360;
  constexpr double smallest_counter = 16;
  const auto column = recording.values.col(signal);
  const double span = column.maxCoeff<Eigen::PropagateNumbers>() - column.minCoeff<Eigen::PropagateNumbers>();
  const std::vector<double> steps = steps_of(recording, signal);
  const double jump = steps.empty() ? 0 : Vector::Map(steps.data(), std::ssize(steps)).cwiseAbs().maxCoeff();
  const bool may_be_degrees = jump > degrees / 2 && jump <= noise_allowance * degrees;
  const double counter = std::exp2(std::ceil(std::log2(span + 1)));
  if (counter >= smallest_counter && jump > counter / 2 &&
      std::ranges::all_of(steps, [](double step) { return step == std::round(step); })) {
    const auto [size, error] = jumps_in(steps, may_be_degrees ? degrees / 2 : counter / 2);
    const double miss = std::abs(size - counter);
    if (miss <= error && !(may_be_degrees && std::abs(size - degrees) < miss)) return counter;
    if (!may_be_degrees) {
      refuse(
          "{}: --unwrap: {} jumps by about {:g}, which is not 360 or a power of two. Give the size at which "
          "it wraps, as in {}={:g}.",
          sheet.name, roles.name(signal), size, roles.name(signal), size);
    }
  }
  if (jump > noise_allowance * degrees && 2 * jump > span) {
    refuse(
        "{}: --unwrap: {} jumps by {:g}, which is neither 2 pi nor 360. Give the size at which it wraps, as "
        "in {}=SIZE.",
        sheet.name, roles.name(signal), jump, roles.name(signal));
  }
  if (may_be_degrees && span <= 2 * jump) return degrees;
  return jump > radians / 2 && span < noise_allowance * radians ? radians : 0;
}

}  // namespace

void Unwrapper::unwrap(Recording& recording, const Roles::Wrapped& wrapped, const Sheet& sheet,
                       const Roles& roles) {
  const Index signal = wrapped.signal;
  turn_ = wrapped.size ? *wrapped.size : std::max(turn_, turn_of(recording, signal, sheet, roles));
  const auto nearest = [&](double value, double target) {
    return turn_ == 0 ? value : value + turn_ * std::round((target - value) / turn_);
  };
  for_stretches(recording.clock, starts_run, [&](Index begin, Index end) {
    std::optional<double> before;
    double sum = 0;
    double count = 0;
    for (Index k = begin; k < end; ++k) {
      double& value = recording.at(k, signal);
      if (std::isnan(value)) continue;
      before = value = nearest(value, before.value_or(value));
      sum += value;
      ++count;
    }
    if (count == 0) return;
    const double mean = sum / count;
    if (!centre_) centre_ = mean;
    const double turns = nearest(mean, *centre_) - mean;
    for (Index k = begin; k < end; ++k) recording.at(k, signal) += turns;
  });
}

void shift_signals(Recording& recording, const Roles& roles) {
  const auto breaks = [](Step step) { return step != Step::regular; };
  for (Index signal = 0; signal < roles.signals(); ++signal) {
    const Index shift = roles.shifts[signal];
    if (shift == 0) continue;
    recording.rows.complete = false;
    for_stretches(recording.clock, breaks, [&](Index begin, Index end) {
      for (Index i = 0; i < end - begin; ++i) {
        const Index k = shift < 0 ? begin + i : end - 1 - i;
        const Index from = k - shift;
        const bool known = from >= begin && from < end;
        recording.at(k, signal) = known ? recording.at(from, signal) : std::nan("");
        // A rollout's last input may be missing.
        if (!known && (roles.is_state(signal) || from != end)) recording.clock.kept[k] = 0;
      }
    });
  }
}

}  // namespace bayeslqr
