// Whether the logged inputs move enough, and freely enough, to show what they do.
#pragma once

#include <optional>
#include <vector>

#include "inference/regression.hpp"

namespace bayeslqr {

/// An input that the other signals determine, exactly or to within the log's rounding. A new controller
/// would break that relation, so no model with as many lags can be identified.
struct TiedInput {
  bool to_other_signals;  ///< Otherwise its own past determines it.
  Warning warning;
};

/// Looks among the regressors younger than `lags`, of which the regression has at least as many.
std::optional<TiedInput> find_tied_input(const ScaledLog& log, const Regression& regression, bool offset,
                                         int lags);

/// The most lags, up to the regression's, that the inputs excite, and the input that sets that limit. Past it
/// the input is all but predictable, so what it does at once is lost in the noise and the posterior is vague.
struct ExcitedLags {
  int lags;
  Index input = 0;
};
ExcitedLags excited_lags(const Regression& regression, bool offset);

/// Inputs that are nearly all feedback, have one frequency, or have no visible effect.
void check_excitation(const ScaledLog& log, const Regression& regression, bool offset,
                      std::vector<Warning>& warnings);

}  // namespace bayeslqr
