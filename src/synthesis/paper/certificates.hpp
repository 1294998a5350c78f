// Checks on what an SDP claims. None of them uses the solver or the LMIs.
#pragma once

#include <optional>
#include <span>

#include "synthesis/paper/methods.hpp"

namespace bayeslqr::paper {

/// Each model's X = F'XF + Q + K'RK, and the mean of tr XΠ.
struct Evaluation {
  Matrix K;
  std::vector<Matrix> X;
  double cost = 0;
};

/// None where K leaves a model unstable.
std::optional<Evaluation> evaluate(std::span<const Model> models, const Weights& weights, const Matrix& K);

/// An SDP's optimal value as a bound on a cost. It is raised to the cost where it falls short by no more
/// than the solver's accuracy, and there is none where it falls further.
std::optional<double> checked_bound(double optimal_value, double cost);

/// The largest δ with F'PF ⪯ (1 − δ)P for every model's F = A − BK, less the rounding in finding it. Where
/// it is positive, P ≻ 0 proves the models' convex hull stable.
double lyapunov_margin(std::span<const Model> models, const Matrix& K, const Matrix& P);

/// An upper bound on ‖[εA I / √α; εB K / √(1 − α)] (zI − F)⁻¹‖∞, or ∞. Where it is below 1, K stabilises
/// every model within the radii of `nominal`, by the small-gain theorem.
double robust_loop_gain(const Model& nominal, const ErrorRadii& radii, const Matrix& K, double alpha);

}  // namespace bayeslqr::paper
