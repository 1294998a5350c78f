// The second step: from models to a controller of any kind, under any goals.
#pragma once

#include "design/synthesise.hpp"

namespace bayeslqr {

inline constexpr Index sketch_draws = 200;

/// Of the draws that may miss a goal. The rest allows for sampling error.
inline constexpr double discarded_share = 0.6;

/// With one sample, or given models, the goals are for those. Otherwise they are for the share `confidence`
/// of the posterior. The expected-cost method searches locally from a `start`, which has the problem's
/// structure and keeps its kind and its order. Throws InputError where the method cannot take these models.
Synthesised synthesise(const Problem& problem, Samples samples, const Options& options,
                       const Diagram* start = nullptr);

/// A given PID, with the set-point weight that the options give or ask for.
Diagram with_setpoint_weight(const Diagram& law, const Problem& problem, const Samples& samples,
                             const Options& options);

/// The largest Goals::excess of a PID like this one, on the few draws that are hardest for this one. The
/// arguments must outlive the result.
std::function<double(const Diagram&)> excess_near(const Diagram& law, const Problem& problem,
                                                  const Samples& samples, const Options& options);

/// The draws that it takes to count the share `confidence`.
Index draws_for_goals(double confidence);

}  // namespace bayeslqr
