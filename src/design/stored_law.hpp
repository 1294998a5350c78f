// Between a Design and its controller. A program or a file may have set a Design's members to anything.
#pragma once

#include "bayeslqr/export.hpp"
#include "control/structure.hpp"

namespace bayeslqr {

struct Diagram;

/// A PID is stored as a dynamic controller too.
inline bool is_dynamic(const Design& design) {
  return design.K.size() == 0 && (design.controller || !design.pid.empty());
}

inline bool is_cascade(const Design& design) { return design.pid.size() > 1 && design.inputs.size() == 1; }

inline bool has_controller(const Design& design) { return design.K.size() > 0 || is_dynamic(design); }

/// A value of Design::Cost::kind.
inline constexpr const char* step_load_cost = "step-load";

inline bool for_step_load(const Design& design) { return design.cost.kind == step_load_cost; }

/// With all that follows from K or `pid`, which a program may have changed. Throws InputError for a `pid`
/// that is not finite, or that does not fit the states.
Design consistent(Design design);

/// From a row of kp, ki, and perhaps kd and the filter time, for each loop. Throws InputError, naming the
/// flag.
Design design_of_gains(const Matrix& rows, std::string_view flag);

/// Not checked.
ControllerStructure structure_of(const Design& design);

// These throw InputError where the parts do not fit. What has no names gets the usual ones.

/// `flag` gave the loops.
Diagram law_of(const std::vector<Pid>& loops, ControllerStructure structure, std::string_view flag,
               const std::vector<NotchFilter>& notches = {});
/// The whole of a controller's system, with its anti-windup gain.
Diagram law_of(const StateSpace& whole, const Matrix& windup, ControllerStructure structure);
/// An absent x0 or u0 is zero. It may get another structure than its own.
Diagram law_of(const Design& design, std::optional<ControllerStructure> structure = {});
/// The same checks alone.
void check_controller(const Design& design);

/// What Controller and the exports run.
Diagram law_to_run(const Design& design, const InputLimits& limits, std::optional<bool> compensate);

/// As Controller takes it. Throws InputError.
std::optional<bool> compensation_in(const ExportOptions& options);

}  // namespace bayeslqr
