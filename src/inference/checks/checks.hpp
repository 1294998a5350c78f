// Signs that a linear model with white noise does not describe the log. A real log fails any exact test once
// it is long enough, so each check asks for a departure that is both certain and large.
#pragma once

#include <vector>

#include "inference/belief.hpp"

namespace bayeslqr {

/// States that never move or that wrap around, and inputs that rest at a limit.
void check_signals(const ScaledLog& log, std::vector<Warning>& warnings);

/// Outliers, correlated residuals, a response that saturates, and more noise than was declared.
void check_residuals(const Belief& belief, std::vector<Warning>& warnings);

/// A fit that changes between parts of the log.
void check_drift(const Belief& belief, std::vector<Warning>& warnings);

}  // namespace bayeslqr
