// The methods of Umenberger and Schön (2018), and those that they compare with.
#pragma once

#include <cstdint>
#include <vector>

#include "bayeslqr/models.hpp"
#include "bayeslqr/options.hpp"
#include "support/progress.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

/// Bounds on ‖A − Â‖₂ and ‖B − B̂‖₂, with each state in units of its noise (noise_units).
struct ErrorRadii {
  double A = 0;
  double B = 0;
};

struct PaperProblem {
  std::vector<Model> models;  ///< The samples. Π may be singular, and the states' scales may differ.
  Model nominal;              ///< The least-squares model, or the mean of given models.
  Weights weights;
  ErrorRadii radii;  ///< For worst_case, h2_hinf and alternate_r. Options::radii_scale is already in them.
  Matrix start;  ///< If not empty, a gain that stabilises all models, in place of the common-Lyapunov one.
};

/// Every Method but expected_cost, nominal and lspi. It reads the options method, tolerance, max_iterations,
/// hull and progress.
Synthesis solve_paper_method(const PaperProblem& problem, const Options& options);

/// Least-squares policy iteration. Each u has at least x.rows() − 1 rows.
Synthesis lspi(const std::vector<Rollout>& rollouts, const Weights& weights, const Options& options);

/// The `confidence` quantile of each error, over 2,000 refits to rollouts that `nominal` makes afresh.
ErrorRadii bootstrap_radii(const std::vector<Rollout>& rollouts, const Model& nominal, double confidence,
                           std::uint64_t seed, const Progress& progress = {});

/// The largest error of each kind among the draws.
ErrorRadii largest_errors(const std::vector<Model>& draws, const Model& nominal);

}  // namespace bayeslqr
