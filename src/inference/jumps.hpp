// A jump in the state, as from a pour of cold water or an end stop. Unlike a wild reading it stays, so the
// log is cut there, and each piece gets its own start.
#pragma once

#include "inference/scaled_log.hpp"

namespace bayeslqr {

/// The log cut around these transitions, which rise, with a warning that says so. None where they are too
/// many to be jumps, or follow the few steps of an input, whose effect they then are.
std::optional<Data> cut_at_jumps(const ScaledLog& log, const std::vector<Segment>& outliers);

}  // namespace bayeslqr
