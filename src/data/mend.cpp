#include "data/mend.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/error.hpp"

namespace bayeslqr {
namespace {

double largest_step(const Recording& recording, Index signal) {
  double largest = 0;
  double before = std::nan("");
  for (Index k = 0; k < recording.size(); ++k) {
    if (starts_run(recording.clock.steps[k])) before = std::nan("");
    const double value = recording.at(k, signal);
    if (std::isnan(value)) continue;
    largest = std::fmax(largest, std::abs(value - before));
    before = value;
  }
  return largest;
}

}  // namespace

void Unwrapper::unwrap(Recording& recording, Index signal, const Sheet& sheet, const Roles& roles) {
  constexpr double noise_allowance = 1.1;  // noise may have been added after the wrapping
  constexpr double radians = 2 * std::numbers::pi;
  constexpr double degrees = 360;
  const auto column = recording.values.col(signal);
  const double span = column.maxCoeff<Eigen::PropagateNumbers>() - column.minCoeff<Eigen::PropagateNumbers>();
  const double jump = largest_step(recording, signal);
  if (jump > noise_allowance * degrees) {
    refuse("{}: --unwrap: {} jumps by {:g}, which is neither 2 pi nor 360. Convert it to radians or degrees.",
           sheet.name, roles.name(signal), jump);
  }
  if (jump > degrees / 2) turn_ = degrees;
  if (turn_ == 0 && jump > radians / 2 && span < noise_allowance * radians) turn_ = radians;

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
