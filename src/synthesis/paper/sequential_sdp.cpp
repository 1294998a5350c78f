// The paper's Algorithm 1, and with Options::hull the constraint of its section 4.3.
#include "synthesis/paper/convex_bound.hpp"

namespace bayeslqr::paper {

Synthesis sequential_sdp(const PaperProblem& problem, const Options& options) {
  // The hull needs a common Lyapunov matrix in any case, so it has no use for another start.
  Synthesis start = options.hull ? common_lyapunov(problem, options) : first_gain(problem, options);
  if (!start.has_gain()) return start;
  if (!options.hull) return minimise_bounds(problem.models, problem.weights, start.K, nullptr, options);

  if (start.hull.size() == 0) {
    return no_gain("The common Lyapunov matrix has too thin a margin to be checked. Leave out --hull.");
  }
  Stable common(problem.models, start.K, {start.hull});
  Synthesis result = minimise_bounds(problem.models, problem.weights, start.K, &common, options);
  result.hull = common.P().front();
  return result;
}

}  // namespace bayeslqr::paper
