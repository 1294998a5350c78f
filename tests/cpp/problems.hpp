// Seeded problems for the paper's methods.
#pragma once

#include "linalg/lyapunov.hpp"
#include "support.hpp"
#include "synthesis/paper/methods.hpp"

namespace bayeslqr::test {

/// Dense models, each with its own Π, scattered about one that is just unstable.
inline PaperProblem random_problem(std::uint64_t seed, Index n, Index m, Index count, double spread) {
  Random random(seed, Purpose::test);
  PaperProblem problem{
      .nominal = {random_dynamics(random, n, 1.05), random.normal(n, m), random_positive_definite(random, n)},
      .weights = {random_positive_definite(random, n), random_positive_definite(random, m)}};
  for (Index i = 0; i < count; ++i) {
    problem.models.push_back({problem.nominal.A + spread * random.normal(n, n),
                              problem.nominal.B + spread * random.normal(n, m),
                              problem.nominal.noise_cov + 0.1 * random_positive_definite(random, n)});
  }
  return problem;
}

/// A few random plants are so hard to move that no gain has the guarantee that is asked for.
inline bool proved_infeasible(const Synthesis& found) {
  return found.reason.find("infeasible, by a checked certificate") != std::string::npos;
}

inline double mean_cost(const PaperProblem& problem, const Matrix& K) {
  double sum = 0;
  for (const Model& model : problem.models) sum += lqr_cost(model, K, problem.weights.Q, problem.weights.R);
  return sum / static_cast<double>(problem.models.size());
}

}  // namespace bayeslqr::test
