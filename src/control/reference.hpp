// References that need no model of the plant, and operations on any.
#pragma once

#include "control/layout.hpp"

namespace bayeslqr {

/// The tracked states' path is the reference itself, and nothing is fed forward.
Reference plain_reference(const Columns& tracked, Index measured, Index inputs);

/// The same behind a first-order lag for each tracked state. The time constants are in steps, and may be 0.
Reference lagged(Reference reference, const Vector& time_constants);

/// Throws InputError unless its parts are finite and fit each other and the controller, and A is stable.
void check_reference(const Reference& reference, Index measured, Index inputs);

}  // namespace bayeslqr
