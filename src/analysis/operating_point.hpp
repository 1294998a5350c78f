// Where the controller holds the plant, and whether the log reaches that far.
#pragma once

#include <optional>
#include <vector>

#include "analysis/closed_loop.hpp"
#include "inference/identified_model.hpp"

namespace bayeslqr {

struct Equilibrium {
  Vector y;  ///< The logged states.
  Vector u;  ///< The input of the linear model, past any dead zone and friction.
  std::optional<Warning>
      miss;         ///< Where no input holds the set-point. It casts doubt where the miss is large.
  Vector lowest_u;  ///< The 95% interval of u.
  Vector highest_u;
};

/// Whether every logged state and input took values on both sides of zero, or at it.
bool saw_origin(const ScaledLog& log);

/// The set-point and the input that holds it. Without one, an equilibrium within the log's range.
Equilibrium find_equilibrium(const IdentifiedModel& identified, const Vector& setpoint);

/// Warns where the set-point is far outside what the log saw.
std::optional<Warning> check_setpoint(const ScaledLog& log, const Vector& setpoint);

/// Doubts a loop that the log saw neither at its set-point nor for as long as it takes to respond. The
/// crossover is in radians for each of the log's samples.
std::optional<Warning> check_time_scale(const ScaledLog& log, const Vector& setpoint, double crossover);

/// Warns where the log leaves u0 in doubt. The bounds are of the inputs that the plant is given.
std::vector<Warning> check_input_at_rest(const ScaledLog& log, const Vector& lowest, const Vector& highest);

// In these two, `u` is the linear model's input at the law's operating point.

/// Warns where the controller would ask for far more input than the log ever used.
std::vector<Warning> check_input_demand(const IdentifiedModel& identified, const ClosedLoop& closed,
                                        const ModelArray& centre, const Diagram& law, const Vector& u);

/// Warns where the plant, under the controller's own x0 and u0, would come to rest away from x0.
std::optional<Warning> check_steady_offset(const IdentifiedModel& identified, const Diagram& law,
                                           const Vector& u);

}  // namespace bayeslqr
