#include "design/synthesise.hpp"

#include "linalg/riccati.hpp"
#include "options/names.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "synthesis/dynamic/dynamic.hpp"
#include "synthesis/nominal.hpp"
#include "synthesis/paper/methods.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {
namespace {

/// Every entry of K is free. Without a start, the search begins at LQR, and then tries a bolder and a gentler
/// LQR: a bold gain covers doubt about A, and a gentle one doubt about B and delay. No feedback comes last.
FullGain static_gains(const Problem& problem, const Memory& memory, const Diagram* start) {
  const auto loop = make_loop(memory, problem.filter, problem.plants.conditions);
  FullGain family(loop, {});
  const auto add = [&](const auto& gain) {
    family.add_start([loop, gain] {
      const Matrix K = gain();
      return K.size() > 0 ? loop->scaled(K) : K;
    });
  };
  if (start != nullptr) {
    add([start] { return gain_of(*start); });
  } else if (!problem.state_feedback) {
    add([&problem, loop] { return projected_lqr(problem.nominal, problem.weights, loop->state_scale()); });
  } else if (problem.lqr.has_gain()) {
    add([&problem] { return problem.lqr.K; });
    for (const double factor : {1e-2, 1e3}) {
      add([&model = problem.nominal.model, &weights = problem.weights, factor] {
        return rough_lqr_gain(model.A, model.B, weights.Q, factor * weights.R).value_or(Matrix());
      });
    }
  }
  add([loop] { return Matrix::Zero(loop->inputs(), loop->gain_states()); });
  return family;
}

/// The log about the operating point.
std::vector<Rollout> centred_rollouts(const Problem& problem) {
  std::vector<Rollout> rollouts = problem.plants.source.identified()->log().data().rollouts;
  const Vector input = problem.linear_input();
  for (auto& [x, u] : rollouts) {
    x.rowwise() -= problem.point.x0.head(x.cols()).transpose();
    u.rowwise() -= input.transpose();
  }
  return rollouts;
}

ErrorRadii error_radii(const Problem& problem, const Options& options) {
  constexpr Index draws = 5000;  // as in the paper
  const ModelSource& source = problem.plants.source;
  const Model nominal = problem.plants.nominal();
  if (source.given && options.radii == Radii::bootstrap)
    refuse("--radii bootstrap needs a log. Leave it out to use the models' spread.");
  if (source.given) return largest_errors(source.given->models(), nominal);
  const IdentifiedModel& one_lag = *source.inference.one_lag;
  if (options.radii.value_or(one_lag.assumptions().noise ? Radii::bootstrap : Radii::posterior) ==
      Radii::bootstrap)
    return bootstrap_radii(centred_rollouts(problem), nominal, options.confidence, options.seed,
                           options.progress);
  return largest_errors(one_lag.memory().open_loops(one_lag.region(draws, Purpose::radii)), nominal);
}

Synthesis by_sdp(const Problem& problem, const Samples& samples, const Options& options) {
  const MethodTraits& method = traits_of(options.method);
  const auto& [memory, models, is_centre] = samples;
  PaperProblem paper{.nominal = problem.nominal.model, .weights = problem.weights};
  for (const Model& model : memory.open_loops(models))
    paper.models.push_back(augmented(model, problem.filter).model);
  if (method.needs_radii) {
    const ErrorRadii radii = error_radii(problem, options);
    paper.radii = {options.radii_scale * radii.A, options.radii_scale * radii.B};
  }
  if (method.takes_start && options.start == Start::stabilising) {
    const FullGain family = static_gains(problem, memory, nullptr);
    const Search search =
        stabilise(family, models, range(0, models.size()), family.starts()[0](), options.progress);
    if (!search.success)
      return no_gain("No gain was found that stabilises all the models, so there is no start.");
    paper.start = family.loop().unscaled(search.theta);
  }
  return solve_paper_method(paper, options);
}

Synthesis by_other_method(const Problem& problem, const Samples& samples, const Options& options) {
  if (options.method == Method::lspi) {
    if (problem.plants.source.given) refuse("--method lspi learns from a log, not from models.");
    if (!problem.structure.integrals.empty()) refuse("--method lspi has no integral action.");
    return lspi(centred_rollouts(problem), problem.weights, options);
  }
  if (!problem.state_feedback) {
    refuse(
        "--method {} needs a gain on the whole state, but these models have memory. Identify with --lags 1, "
        "or design from the log.",
        to_string(options.method));
  }
  return options.method == Method::nominal ? problem.lqr : by_sdp(problem, samples, options);
}

ExpectedCostProblem mean_cost(const Problem& problem, Index pool, bool starts_near) {
  return {problem.weights, !problem.plants.source.given, problem.plants.stream(Purpose::pool, pool),
          starts_near};
}

DynamicProblem dynamic_problem(const Problem& problem, const Memory& memory, ExpectedCostProblem cost) {
  const OperatingConditions& conditions = problem.plants.conditions;
  const ModelArray centre = problem.plants.centre().models;
  const Model plant =
      under_conditions(memory.open_loop(centre.theta(0), centre.noise(0)), conditions, centre.delay(0));
  return {{memory, problem.filter, conditions},
          fed_states(problem.structure),
          std::ssize(problem.structure.integrals),
          augmented(plant, problem.filter),
          memory,
          std::move(cost)};
}

}  // namespace

void check_outputs(const Problem& problem, const Samples& samples, ControllerKind kind) {
  constexpr Index few = 4;  // models, for which twice as many outputs are quick enough
  const Index most = (samples.models.size() <= few ? 2 : 1) * max_spectral_outputs;
  if (samples.models.rows() <= most || !samples.memory.delay_line) return;
  std::string job = kind == ControllerKind::static_gain ? "" : "--controller " + to_string(kind);
  if (job.empty() && problem.goals.any()) job = "A goal";
  if (problem.plants.conditions.adds_dynamics() && !problem.plants.conditions.step)
    job = "A load, a delay or a control period";
  if (!job.empty())
    refuse("{} takes at most {} states that differ between models, and these have {}.", job, most,
           samples.models.rows());
}

Synthesised synthesise_freely(const Problem& problem, Samples samples, const Options& options,
                              const Diagram* start) {
  const ControllerKind kind = start != nullptr ? kind_of(*start) : options.controller;
  Synthesised result{.samples = std::move(samples)};
  auto& [memory, models, is_centre] = result.samples;
  const ExpectedCostProblem cost = mean_cost(problem, options.pool, start != nullptr);
  if (options.method != Method::expected_cost) {
    Synthesis found = by_other_method(problem, result.samples, options);
    if (!found.K.allFinite()) found = no_gain("The method's gain is not finite.");
    if (found.has_gain()) result.law = problem.with_gain(found.K);
    result.record = std::move(found);
    result.served = range(0, models.size());
  } else if (kind == ControllerKind::dynamic) {
    auto [record, compensator, served] =
        design_dynamic(dynamic_problem(problem, memory, cost), models, options,
                       start != nullptr ? &start->find<CompensatorBlock>()->compensator : nullptr);
    if (compensator)
      result.law = control_law(CompensatorBlock(std::move(*compensator)), problem.structure, problem.point);
    result.record = std::move(record);
    result.served = std::move(served);
  } else {
    const FullGain family = static_gains(problem, memory, start);
    auto [record, theta, served] = minimise_expected_cost(family, models, cost, options);
    if (theta) result.law = problem.with_gain(family.loop().unscaled(*theta));
    if (!theta && memory.units.size() > memory.offered)
      record.reason += " The plant has hidden states, so --controller dynamic may succeed.";
    result.record = std::move(record);
    result.served = std::move(served);
  }
  return result;
}

std::optional<double> dynamic_share(const Problem& problem, const Samples& samples, double cost,
                                    const Progress& progress) {
  constexpr double far = 1.25;
  constexpr Index most_outputs = 8;  // with more, the hint would take longer than the design
  if (samples.models.rows() > most_outputs ||
      make_loop(problem.plants.memory(), problem.filter, problem.plants.conditions)->sees_whole_state())
    return std::nullopt;
  const auto lower =
      dynamic_cost_below(dynamic_problem(problem, samples.memory, mean_cost(problem, 0, false)),
                         samples.models, cost / far, progress);
  return lower ? std::optional(*lower / cost) : std::nullopt;
}

}  // namespace bayeslqr
