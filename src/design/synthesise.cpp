#include "design/synthesise.hpp"

#include "options/methods.hpp"
#include "support/error.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {
namespace {

bool sees_all(const Sensed& nominal) {
  return nominal.seen.rows() == nominal.seen.cols() && nominal.seen.isIdentity(0);
}

ExpectedCostResult expected_cost(Problem& problem, const ModelSource& source, const Options& options) {
  const auto projected = [&] {
    return projected_lqr(problem.nominal, problem.weights, problem.loop.state_scale());
  };
  const ExpectedCostProblem search{
      .weights = problem.weights,
      .starts = sees_all(problem.nominal) ? lqr_starts(problem.nominal.model, problem.weights, problem.lqr.K)
                                          : std::vector<LazyGain>{projected},
      .may_shed = source.belief() != nullptr,
      .pool = source.stream(Purpose::pool, options.pool)};
  return minimise_expected_cost(problem.loop, problem.samples.models, search, options);
}

Synthesis by_sdp(const Problem& problem, const ModelSource& source, const Design& design,
                 const Options& options) {
  const MethodTraits& method = traits_of(options.method);
  const auto& [memory, models] = problem.samples;
  PaperProblem paper{.nominal = problem.nominal.model, .weights = problem.weights};
  for (const Model& model : memory.open_loops(models))
    paper.models.push_back(with_sensing(model, problem.sensing).model);
  if (method.needs_radii) {
    const ErrorRadii radii = source.error_radii(design, options);
    paper.radii = {options.radii_scale * radii.A, options.radii_scale * radii.B};
  }
  if (method.takes_start && options.start == Start::stabilising) {
    const Loop& loop = problem.loop;
    const Matrix first =
        problem.lqr.has_gain() ? loop.scaled(problem.lqr.K) : Matrix::Zero(loop.inputs(), loop.gain_states());
    const Search search = stabilise(loop, models, range(0, models.size()), first, options.progress);
    if (!search.success)
      return no_gain("No gain was found that stabilises all the models, so there is no start.");
    paper.start = loop.unscaled(search.K);
  }
  return solve_paper_method(paper, options);
}

}  // namespace

Problem::Problem(const ModelSource& source, const Design& design, const Signals& plant, Samples samples)
    : sensing(connect(design, plant)),
      weights{design.Q, design.R},
      samples(std::move(samples)),
      loop(this->samples.memory, sensing),
      nominal(with_sensing(source.nominal(), sensing)) {
  if (sees_all(nominal)) lqr = nominal_lqr(nominal.model, weights);
}

ExpectedCostResult synthesise(Problem& problem, const ModelSource& source, const Design& design,
                              const Options& options) {
  if (options.method == Method::expected_cost) return expected_cost(problem, source, options);
  const Columns all = range(0, problem.samples.models.size());
  if (options.method == Method::lspi) {
    const std::vector<Rollout> rollouts = source.rollouts(design);
    if (!design.integrals.empty()) refuse("--method lspi has no integral action.");
    return {lspi(rollouts, problem.weights, options), all};
  }
  if (!sees_all(problem.nominal)) {
    refuse(
        "--method {} needs a gain on the whole state, but these models have memory. Identify with --lags 1, "
        "or "
        "design from the log.",
        to_string(options.method));
  }
  return {options.method == Method::nominal ? problem.lqr : by_sdp(problem, source, design, options), all};
}

Matrix centre_gain(const Problem& problem, const Belief& belief, const Matrix& K) {
  if (belief.layout().lags == 1 && problem.lqr.has_gain()) return problem.lqr.K;
  ModelArray centre(belief.layout().logged, belief.layout().regressors(), 1);
  centre.theta(0) = belief.posterior().theta();
  centre.noise(0) = belief.posterior().noise();
  const ExpectedCostProblem search{.weights = problem.weights, .starts = {[&] { return K; }}};
  return minimise_expected_cost(Loop(belief.memory(), problem.sensing), centre, search, {}).synthesis.K;
}

}  // namespace bayeslqr
