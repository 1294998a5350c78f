// The least-squares model's cost, with every sample stable.
#include "synthesis/paper/convex_bound.hpp"

namespace bayeslqr::paper {

Synthesis alternate_s(const PaperProblem& problem, const Options& options) {
  PaperProblem with_nominal = problem;
  with_nominal.models.push_back(problem.nominal);
  Synthesis start = first_gain(with_nominal, options);
  if (!start.has_gain()) return start;
  std::optional<Evaluation> at = evaluate(problem.models, problem.weights, start.K);
  if (!at) return no_gain("The first gain does not stabilise every model.");
  Stable each(problem.models, start.K, std::move(at->X), &problem.weights);
  return minimise_bounds({&problem.nominal, 1}, problem.weights, start.K, &each, options);
}

}  // namespace bayeslqr::paper
