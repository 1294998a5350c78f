// Whether a controller keeps its goals, counted on draws that it was not designed for.
#pragma once

#include "analysis/closed_loop.hpp"
#include "analysis/step_figures.hpp"
#include "control/goals.hpp"

namespace bayeslqr {

/// A row for each goal, and for the noise at each input. Each is what the share of the draws reaches, and an
/// unstable draw misses every goal. `noise` is each input's on the centre, and `steps` are a PID's plain
/// block's.
std::vector<Goal> check_goals(const Goals& goals, const ClosedLoop& closed, const StepPlants& plants,
                              const Vector& noise, const std::vector<JudgedStep>& steps,
                              const ControllerStructure& structure);

/// A loop that has no steps is unstable.
Goal overshoot_reached(double asked, const std::vector<JudgedStep>& steps);

/// What stands in the way of the goals, as far as it is known.
enum class Limit { unknown, plant, log, models, path, move };

/// None where all are met.
std::optional<Warning> goals_missed(const std::vector<Goal>& goals, const Options& options, Limit limit);

}  // namespace bayeslqr
