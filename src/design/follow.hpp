// The last step: a reference for the finished loop, and how the loop follows it.
#pragma once

#include "analysis/reference_response.hpp"
#include "design/assemble.hpp"

namespace bayeslqr {

/// Gives the outcome's law its reference, unless it has one, and its firmware's settings. Throws InputError
/// for a state in --track that no steady input can hold.
void add_reference(Outcome& outcome, const Problem& problem, const DesignRequest& request);

/// The steps that a simulation of this response needs: until it has settled, with the inputs within their
/// limits.
Vector steps_to_simulate(const Vector& all, const StepFigures& figures, double dt);

}  // namespace bayeslqr
