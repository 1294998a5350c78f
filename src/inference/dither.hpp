// A fine encoder on a smooth motion has rounding errors that follow a pattern. A long memory learns that
// pattern, as poles on the unit circle that are no part of the plant. Dither of one count mostly hides it.
#pragma once

#include "inference/identified_model.hpp"

namespace bayeslqr {

/// None unless the model predicts a state that moves by several counts a sample far better than to a count.
std::optional<Data> dithered(const ScaledLog& log, const IdentifiedModel& model, double counts);

/// Such a tone may be the pattern, still showing through the dither.
bool has_tone_within_a_count(const ScaledLog& log, const IdentifiedModel& model);

}  // namespace bayeslqr
