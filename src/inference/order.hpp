// How much memory the model needs, and whether it needs a constant.
#pragma once

#include "inference/regression.hpp"

namespace bayeslqr {

/// The most lags that a log is long enough to support.
int most_lags(const ScaledLog& log);

/// 1 unless the past clearly helps to predict; then at most `most`. The regression has at least
/// `most` lags.
int choose_lags(const Regression& regression, bool offset, int most);

/// Whether a constant term clearly improves the fit.
bool shows_offset(const Regression& regression);

}  // namespace bayeslqr
