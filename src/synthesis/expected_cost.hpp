// The gain with the lowest mean LQR cost over a set of models.
#pragma once

#include <vector>

#include "bayeslqr/options.hpp"
#include "control/loop.hpp"
#include "synthesis/model_stream.hpp"
#include "synthesis/nominal.hpp"

namespace bayeslqr {

/// Gains and weights here are in the user's units, and models in the loop's.
struct ExpectedCostProblem {
  Weights weights;
  std::vector<LazyGain> starts;  ///< Gains to search from.
  bool may_shed = false;         ///< Whether to give up models, where no gain is found for all.
  ModelStream pool;              ///< Screened for models that the gain leaves unstable.
  bool starts_near = false;      ///< The one start is near the optimum. Otherwise no feedback is a start too.
};

struct ExpectedCostResult {
  Synthesis synthesis;
  std::vector<Index> served;  ///< The models that were not shed.
};

/// Violators from the pool are appended to `models`. Reads the options tolerance, max_iterations and
/// progress.
ExpectedCostResult minimise_expected_cost(const Loop& loop, ModelArray& models,
                                          const ExpectedCostProblem& problem, const Options& options);

}  // namespace bayeslqr
