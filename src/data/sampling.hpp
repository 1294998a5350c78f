// When each signal was really sampled, which need not be once a row.
#pragma once

#include <span>

#include "data/recording.hpp"

namespace bayeslqr {

/// The kept and unkept samples at which a signal has a value.
std::vector<Index> written_rows(const Recording& recording, Index signal);

/// Whether its empty cells are the logger's way, and not lost values: it has a rate of its own, or is written
/// only when it changes.
bool is_sparse(const Recording& recording, const Roles& roles, Index signal);

/// Where the logger repeats the last value of a slow sensor, the samples that are new. Otherwise none.
std::vector<Index> fresh_rows(const Recording& recording, const Roles& roles, Index state);

/// Whether the logger wrote a row only when something changed, so that its long steps are no gaps.
bool is_written_on_change(const Recording& recording, const Roles& roles);

/// Whether the states were sampled at their uneven stamps, or evenly and stamped late. None where they cannot
/// tell.
std::optional<bool> stamps_are_true(const Recording& recording, const Roles& roles);

/// The step from each of a signal's samples to the next.
struct Interval {
  double length;
  double from;  ///< Its values.
  double to;
};

/// Whether the values show that it was written only when it changed.
bool shows_only_changes(std::span<const Interval> intervals, bool state);

struct Cadence {
  double period = 0;   ///< At its slowest, if that changes. 0 for a signal that is written on change.
  double error = 0;    ///< The standard error of that.
  double longest = 0;  ///< A longer step is a gap.
  bool even = false;
  bool steady = true;  ///< It keeps one mean rate.
  double gap_share = 0;
};

/// The intervals are in their order, and all longer than 0.
Cadence cadence_of(std::span<const Interval> intervals, bool state);

}  // namespace bayeslqr
