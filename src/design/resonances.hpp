// A plant's sharp resonances, and where notches start.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

/// Those that make a peak from its one input to some state, and that nearly all the draws have. Rising. Empty
/// with several inputs, and for a very large model.
std::vector<Resonance> resonances_of(const Plants& plants);

/// One at each of the lowest of them. Any others are shallow, and above those. `dt` is the controller's.
std::vector<NotchFilter> first_notches(const std::vector<Resonance>& resonances, Index count, double dt);

}  // namespace bayeslqr
