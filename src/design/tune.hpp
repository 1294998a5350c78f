// Synthesis under goals, for every kind of controller.
#pragma once

#include "design/synthesise.hpp"

namespace bayeslqr {

inline constexpr Index sketch_draws = 200;

/// Of the draws that may miss a goal. The rest allows for sampling error.
inline constexpr double discarded_share = 0.6;

/// As synthesise. With one sample, or given models, the goals are for those. Otherwise they are for the share
/// `confidence` of the posterior.
Synthesised tune(const Problem& problem, Samples samples, const Options& options, const ControlLaw* start);

/// The draws that it takes to count the share `confidence`.
Index draws_for_goals(double confidence);

}  // namespace bayeslqr
