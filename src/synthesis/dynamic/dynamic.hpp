// The output feedback with the lowest mean cost over a set of models.
#pragma once

#include "support/progress.hpp"
#include "synthesis/dynamic/compensator_design.hpp"
#include "synthesis/expected_cost.hpp"

namespace bayeslqr {

/// In the user's units.
struct DynamicProblem {
  const Loop& loop;  ///< With the sensing of x alone.
  Columns fed;
  Index integrals;
  Weights weights;
  Sensed centre;         ///< In its service.
  const Memory& memory;  ///< The centre's first states are its ξ.
  bool may_shed = false;
  ModelStream pool;
};

struct DynamicResult {
  ExpectedCostResult found;  ///< Its K only says whether there is a compensator.
  Compensator compensator;
};

/// Violators from the pool are appended to `models`. Reads the options order, tolerance, max_iterations and
/// progress.
DynamicResult design_dynamic(const DynamicProblem& problem, ModelArray& models, const Options& options);

/// The best compensator of the same order for these models, sought from the one given.
std::optional<StateSpace> refit_dynamic(const DynamicProblem& problem, ModelArray& models,
                                        const StateSpace& start);

/// The mean cost of a quick design, where that is below `worthwhile`.
std::optional<double> dynamic_cost_below(const DynamicProblem& problem, const ModelArray& models,
                                         double worthwhile, const Progress& progress);

}  // namespace bayeslqr
