// The controller of a family that has the lowest mean cost over a set of models.
#pragma once

#include "bayeslqr/options.hpp"
#include "synthesis/model_stream.hpp"
#include "synthesis/objective.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

struct ExpectedCostProblem {
  Weights weights;           ///< In the user's units.
  bool may_shed = false;     ///< Whether to leave out models, where no controller is found for all.
  ModelStream pool;          ///< Screened for violators: models that the controller leaves unstable.
  bool starts_near = false;  ///< The first start is near the optimum, so no warm-up is needed.
  Terms terms;               ///< Added to the mean cost.
};

struct ExpectedCostResult {
  SolverRecord record;
  std::optional<Matrix> theta;  ///< None where no controller was found.
  Columns served;               ///< The models that were not left out.
};

/// Violators from the pool are appended to `models`. Reads the options tolerance, max_iterations and
/// progress.
ExpectedCostResult minimise_expected_cost(const Parametrisation& family, ModelArray& models,
                                          const ExpectedCostProblem& problem, const Options& options);

}  // namespace bayeslqr
