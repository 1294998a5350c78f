// Feedback from a column that is not among the states can hide an unstable mode: the log of a pendulum that
// is held up by its angle shows an arm that looks harmless.
#pragma once

#include "inference/infer.hpp"

namespace bayeslqr {

/// The log's other columns that the input followed, and with which as a state the loop is unstable. The
/// controller reads these states, in the user's units, once in `period` samples.
std::optional<Warning> check_unlisted_feedback(const ScaledLog& log, const Inference& inference,
                                               const StateSpace& controller, const Columns& measured,
                                               Index period);

}  // namespace bayeslqr
