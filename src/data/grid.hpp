// Signals at different rates, or at uneven times, on one even grid.
#pragma once

#include "data/recording.hpp"

namespace bayeslqr {

struct Resampled {
  Recording recording;
  std::optional<Warning> warning;  ///< None where every value stayed as it was.
};

/// The grid has the rate of the slowest state. Other states are interpolated, and an input is its held
/// value's mean over each step. None where the rows are already such a grid. `usual` is the step of earlier
/// logs. Throws InputError where no grid would be sound.
std::optional<Resampled> on_one_grid(const Recording& recording, const Sheet& sheet, const Roles& roles,
                                     const LogOptions& options, std::optional<double> usual);

}  // namespace bayeslqr
