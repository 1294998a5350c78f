// A controller that changes with the level.
#pragma once

#include "design/assess.hpp"

namespace bayeslqr {

/// The tables that straighten the plant's curves, and the levels at which a PID will get gains of its own.
/// None where nothing that a schedule could follow varies, and a warning then says so.
std::optional<Schedule> plan_schedule(const Levels& levels, const ScaledLog& log, const Options& options,
                                      std::vector<Warning>& warnings);

/// Tunes the PID at each of the schedule's levels, outwards from `law`, which is for the operating point.
void tune_schedule(Schedule& schedule, const Levels& levels, const Problem& problem, const Diagram& law,
                   const Options& options);

/// Judges the gains at each level and halfway between them, and leaves the worst of each figure in `found`.
void assess_schedule(const Schedule& schedule, const Levels& levels, const Problem& problem,
                     const Diagram& law, const Options& options, Assessment& found);

}  // namespace bayeslqr
