// What the one-lag model leaves unexplained, traced back to inputs long before.
#pragma once

#include <vector>

#include "inference/regression.hpp"

namespace bayeslqr {

/// For each input, the lag at which it is most correlated with the one-lag model's errors, or 0 where chance
/// explains that.
Columns echo_lags(const Transitions& one_lag, const Regression& regression, bool offset);

}  // namespace bayeslqr
