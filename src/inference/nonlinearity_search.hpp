// The dead zones and the dry friction that a log shows.
#pragma once

#include "inference/driven_log.hpp"

namespace bayeslqr {

/// `linear` is the model chosen for the log without any. Reads the options friction, dead_zone, lags, prior
/// and progress.
InputNonlinearity find_nonlinearity(const ScaledLog& log, const ModelChoice& linear,
                                    const std::optional<Motor>& motor, const Options& options);

/// What was found, and what was asked for and could not be.
std::vector<Warning> warnings_on(const InputNonlinearity& nonlinearity, const ScaledLog& log,
                                 const Options& options);

}  // namespace bayeslqr
