// The user's own corrections to a log: --unwrap and --shift.
#pragma once

#include "data/recording.hpp"

namespace bayeslqr {

/// Takes the jumps of a full turn out of one angle or counter, in log after log.
class Unwrapper {
 public:
  /// The first run starts as it was logged, and the others lie as near to it as whole turns put them. Throws
  /// InputError.
  void unwrap(Recording& recording, const Roles::Wrapped& wrapped, const Sheet& sheet, const Roles& roles);

 private:
  double turn_ = 0;               ///< As stated; or 2π, 360 or a power of two, once a jump has shown which.
  std::optional<double> centre_;  ///< The first run's mean.
};

/// Moves each signal by Roles::shifts, within each unbroken stretch. Samples left without a value are not
/// kept.
void shift_signals(Recording& recording, const Roles& roles);

}  // namespace bayeslqr
