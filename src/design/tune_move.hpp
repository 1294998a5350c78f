// A PID that also makes its move.
#pragma once

#include "design/tune.hpp"

namespace bayeslqr {

/// As synthesise(). Where the problem has a move, a PID must also complete it within its overshoot. If none
/// does, it is the one that came nearest.
Synthesised synthesise_for_move(const Problem& problem, Samples samples, const Options& options,
                                const Diagram* start = nullptr);

/// With the highest set-point weight that its firmware has and that keeps the move's overshoot, or else 0.
Diagram weighted_for_move(const Diagram& law, const Problem& problem, const Options& options);

}  // namespace bayeslqr
