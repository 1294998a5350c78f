#include "design/synthesise.hpp"

#include "control/compensator.hpp"
#include "control/law.hpp"
#include "options/methods.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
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

ExpectedCostResult static_gain_by_method(Problem& problem, const ModelSource& source, const Design& design,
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
        "or design from the log.",
        to_string(options.method));
  }
  return {options.method == Method::nominal ? problem.lqr : by_sdp(problem, source, design, options), all};
}

DynamicProblem dynamic_problem(const Problem& problem, const ModelSource& source) {
  const auto [memory, centre] = source.centre();
  const Model plant =
      in_service(memory.open_loop(centre.theta(0), centre.noise(0)), source.service(), centre.delay(0));
  return {problem.loop,
          fed_states(problem.wiring),
          std::ssize(problem.wiring.integrals),
          problem.weights,
          with_sensing(plant, problem.sensing),
          problem.samples.memory,
          source.belief() != nullptr};
}

void check_outputs(const Problem& problem, std::string_view job) {
  const Index outputs = problem.samples.models.rows();
  if (outputs > max_spectral_outputs && problem.samples.memory.delay_line)
    refuse("{} takes at most {} states that differ between models, and these have {}.", job,
           max_spectral_outputs, outputs);
}

}  // namespace

Problem::Problem(const ModelSource& source, const Design& design, Signals plant, Samples samples)
    : plant(std::move(plant)),
      wiring(wiring_of(design)),
      sensing(connect(design, this->plant)),
      weights{design.Q, design.R},
      samples(std::move(samples)),
      loop(this->samples.memory, sensing, source.service()),
      nominal(with_sensing(in_service(source.nominal(), {.period = source.service().period}, 0), sensing)) {
  if (loop.spectral() != nullptr) check_outputs(*this, "A load, a delay or a control period");
  if (sees_all(nominal)) lqr = nominal_lqr(nominal.model, weights);
}

Design with_gain(Design design, Synthesis synthesis) {
  if (!synthesis.K.allFinite()) synthesis = no_gain("The method's gain is not finite.");
  design.K = std::move(synthesis.K);
  design.controller.reset();
  design.controller = controller_of(design);
  design.anti_windup = {};
  design.status = Status::no_gain;
  design.reason = std::move(synthesis.reason);
  design.solver = {synthesis.converged, synthesis.iterations, std::move(synthesis.costs)};
  design.cost = {.bound = synthesis.bound};
  design.guarantees = {.hull = std::move(synthesis.hull)};
  design.stability.reset();
  design.centre.reset();
  design.margins.reset();
  return design;
}

Synthesised synthesise(Problem& problem, const ModelSource& source, Design design, const Options& options) {
  if (options.controller == ControllerKind::static_gain) {
    auto [synthesis, served] = static_gain_by_method(problem, source, design, options);
    if (!synthesis.has_gain() && options.method == Method::expected_cost &&
        problem.samples.memory.units.size() > problem.samples.memory.offered)
      synthesis.reason += " The plant has hidden states, so --controller dynamic may succeed.";
    return {with_gain(std::move(design), std::move(synthesis)), std::move(served)};
  }
  check_outputs(problem, "--controller dynamic");
  DynamicProblem dynamic = dynamic_problem(problem, source);
  dynamic.pool = source.stream(Purpose::pool, options.pool);
  auto [found, compensator] = design_dynamic(dynamic, problem.samples.models, options);
  const bool succeeded = found.synthesis.has_gain();
  found.synthesis.K = {};
  design = with_gain(std::move(design), std::move(found.synthesis));
  if (succeeded) {
    design.controller = with_integrals(compensator.system, problem.wiring);
    design.anti_windup = std::move(compensator.windup);
  }
  return {std::move(design), std::move(found.served)};
}

Design for_centre_alone(const Problem& problem, const ModelSource& source, Design design) {
  auto [memory, centre] = source.centre();
  if (is_dynamic(design)) {
    const auto compensator = refit_dynamic(dynamic_problem(problem, source), centre, compensator_of(design));
    design.controller =
        compensator ? std::optional(with_integrals(*compensator, problem.wiring)) : std::nullopt;
    return design;
  }
  const Loop loop(memory, problem.sensing, source.service());
  if (loop.sees_whole_state() && problem.lqr.has_gain()) return with_gain(std::move(design), problem.lqr);
  const ExpectedCostProblem search{.weights = problem.weights, .starts = {[&] { return design.K; }}};
  Synthesis found = minimise_expected_cost(loop, centre, search, {}).synthesis;
  return with_gain(std::move(design), std::move(found));
}

std::optional<double> far_lower_dynamic_cost(const Problem& problem, const ModelSource& source,
                                             const Design& design, const Progress& progress) {
  constexpr double far = 1.25;
  constexpr Index most_outputs = 8;  // with more, the hint would take longer than the design
  if (is_dynamic(design) || !design.cost.mean || problem.loop.sees_whole_state() ||
      problem.samples.models.rows() > most_outputs)
    return std::nullopt;
  return dynamic_cost_below(dynamic_problem(problem, source), problem.samples.models, *design.cost.mean / far,
                            progress);
}

}  // namespace bayeslqr
