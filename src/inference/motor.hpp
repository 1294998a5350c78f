// A motor's constants: u = kS sign(v) + kV v + kA a + kG g(x), where g is 1, or cos x for an arm.
#pragma once

#include "bayeslqr/plant.hpp"
#include "inference/scaled_log.hpp"

namespace bayeslqr {

/// From the one input to the first state, which is a position or else a speed. None where the log has no
/// sample time, or where they do not describe it. The rest of the result is the same plant without friction.
std::optional<ProcessModel> motor_model(const ScaledLog& log);

/// In one of its units: a turn, a degree or else a radian.
double radians_in_first_state(const Data& data);

/// Any lag could pass for a motor's speed. So that counts only with clear friction, in both directions.
bool is_clearly_motor(const Motor& motor);

/// An arm's log, with a side signal for the part of gravity that no straight line in the angle gives.
Data with_gravity(const ScaledLog& log);

/// In a unit that is written in lower case. None unless it is one of angle.
std::optional<double> radians_in(const std::string& unit);

}  // namespace bayeslqr
