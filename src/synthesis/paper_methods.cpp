#include "synthesis/paper_methods.hpp"

namespace bayeslqr {

Synthesis solve_paper_method(const PaperProblem&, const Options&) {
  return no_gain("This method is not implemented yet.");
}

Synthesis lspi(const std::vector<Rollout>&, const Weights&, const Options&) {
  return no_gain("This method is not implemented yet.");
}

ErrorRadii bootstrap_radii(const std::vector<Rollout>&, const Model&, double, std::uint64_t) { return {}; }

ErrorRadii largest_errors(const std::vector<Model>&, const Model&) { return {}; }

}  // namespace bayeslqr
