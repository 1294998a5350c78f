#include "design/sdp_methods.hpp"

#include "synthesis/nominal.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {

Synthesis solve_by_sdp(PaperProblem problem, const Wiring& wiring, const Loop& loop,
                       const ModelArray& scaled_models, const Options& options) {
  for (Model& model : problem.models) model = with_integrals(model, wiring);
  problem.nominal = with_integrals(problem.nominal, wiring);
  problem.radii = {options.radii_scale * problem.radii.A, options.radii_scale * problem.radii.B};
  const bool iterates = options.method == Method::sequential_sdp || options.method == Method::alternate_s;
  if (iterates && options.start == Start::stabilising) {
    const Synthesis lqr = nominal_lqr(problem.nominal, problem.weights);
    const Matrix first =
        lqr.has_gain() ? loop.scaled(lqr.K) : Matrix::Zero(loop.inputs(), loop.gain_states());
    const Search search =
        stabilise(loop, scaled_models, range(0, scaled_models.size()), first, options.progress);
    if (!search.success)
      return no_gain("No gain was found that stabilises all the models, so there is no start.");
    problem.start = loop.unscaled(search.K);
  }
  return solve_paper_method(problem, options);
}

}  // namespace bayeslqr
