#include "design/assemble.hpp"

#include <numbers>

#include "design/next_log.hpp"
#include "design/stored_law.hpp"
#include "options/spelling.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

Design::Margin published(const Margins& margins, std::optional<double> dt) {
  const auto finite = [](double value) { return std::isfinite(value) ? std::optional(value) : std::nullopt; };
  return {{margins.gain_down > 0 ? std::optional(margins.gain_down) : std::nullopt, finite(margins.gain_up)},
          finite(margins.phase),
          finite(margins.delay * dt.value_or(1)),
          finite(margins.disk),
          finite(margins.sensitivity),
          finite(margins.complementary),
          margins.crossover > 0 ? std::optional(margins.crossover / (2 * std::numbers::pi * dt.value_or(1)))
                                : std::nullopt};
}

/// A PID's linear step, where no move was rehearsed.
MoveFigures as_move(const StepFigures& step, double from) {
  const double size = std::abs(step.size);
  return {.state = step.state,
          .from = from,
          .to = from + step.size,
          .rise_time = step.rise_time,
          .settling_time = step.settling_time,
          .overshoot = step.overshoot,
          .overshoot_size = size * step.overshoot,
          .worst_overshoot = step.worst_overshoot,
          .worst_overshoot_size = size * step.worst_overshoot,
          .band = size / 50};
}

/// What a Design and its Compared have in common.
void publish(auto& into, const Diagram& law, const Assessment& found,
             const std::optional<MoveFigures>& move) {
  const std::optional<double> dt = law.structure.dt;
  const std::vector<double>& costs = found.performance.model_costs;
  into.pid = loops_in(law);
  into.notches = notches_in(law);
  for (std::size_t j = 0; j < found.plain_steps.size(); ++j) into.pid[j].step = found.plain_steps[j].figures;
  into.controller = as_system(law);
  into.cost.mean = found.performance.mean_cost;
  if (const double median = costs.empty() ? infinity : quantile(costs, 0.5); median < infinity)
    into.cost.median = median;
  into.stability = found.performance.stability;
  if (found.margins)
    into.margins = {published(found.margins->centre, dt), published(found.margins->worst, dt)};
  into.input_noise = found.input_noise;
  into.goals = found.goals;
  into.move = move;
  if (move || found.plain_steps.empty()) return;
  into.move = as_move(found.plain_steps[0].figures, law.point.x0(0));
  into.move->settled = found.performance.stability.probability;
}

}  // namespace

Design assemble(DesignRequest request, Outcome outcome, const ScaledLog* log) {
  auto& [measured, rates, integrals, dt, states, inputs, projected_integrals] = request.structure;
  const SolverRecord& record = outcome.record;
  Design design{.method = outcome.method,
                .x0 = outcome.point.x0,
                .u0 = outcome.point.u0,
                .states = states,
                .inputs = inputs,
                .dt = dt,
                .rates = rates,
                .integrals = integrals,
                .Q = outcome.weights.value_or(request.weights).Q,
                .R = outcome.weights.value_or(request.weights).R,
                .cost = {.bound = record.bound, .kind = outcome.conditions.step ? step_load_cost : "lqr"},
                .model = std::move(outcome.fit),
                .solver = {record.converged, record.iterations, record.costs},
                .guarantees = {.hull = record.hull},
                .warnings = std::move(outcome.warnings),
                .settings = std::move(request.settings),
                .disturbance = outcome.conditions.load,
                .plant = std::move(outcome.motor)};
  if (const auto& found = outcome.assessment) {
    design.warnings.insert(design.warnings.end(), found->warnings.begin(), found->warnings.end());
    design.warnings = by_likeliest_cause(std::move(design.warnings));
    if (const auto& rival = found->least_squares)
      design.least_squares = {gain_of(rival->law), rival->performance.mean_cost,
                              rival->performance.stability};
  }
  if (const auto& law = outcome.law) {
    const Assessment& found = *outcome.assessment;
    design.K = gain_of(*law);
    design.projected_integrals = law->structure.projected_integrals;
    publish(design, *law, found, outcome.move);
    if (design.K.size() == 0) design.anti_windup = compensator_of(*law).windup;
    if (!design.plant) design.plant = found.plant;
    if (!found.resonances.empty())
      (design.plant ? *design.plant : design.plant.emplace()).resonances = found.resonances;
    design.feedforward = std::move(outcome.feedforward);
    if (found.margins && !outer_readings(*law).empty()) {
      for (const Margins& each : found.margins->each) design.cascade_margins.push_back(published(each, dt));
    }
    design.reference = reference_of(*law);
    if (const auto cost = design.cost.mean ? design.cost.mean : design.cost.median) {
      if (const auto share = outcome.alternatives.pi) design.pi_cost = *cost * *share;
      if (const auto share = outcome.alternatives.dynamic) design.dynamic_cost = *cost * *share;
      if (const auto share = outcome.alternatives.cascade) design.cascade_cost = *cost * *share;
      if (const auto share = outcome.alternatives.notch) design.notch_cost = *cost * *share;
    }
    if (const auto& other = outcome.comparison) {
      design.compared = {.cost = {.kind = design.cost.kind},
                         .cost_ratio = other->cost_ratio,
                         .design_better = other->design_better};
      publish(*design.compared, other->law, other->assessment, other->move);
      design.compared->load = other->load;
      design.load = other->design_load;
    }
    design.guarantees.radius = found.certificate.radius;
    design.guarantees.covers_region = found.certificate.covers_region;
    if (const auto& rival = found.centre)
      design.centre = {gain_of(rival->law), as_system(rival->law), rival->performance.mean_cost,
                       rival->performance.stability};
  }
  if (outcome.law) design.schedule = std::move(outcome.schedule);
  if (outcome.levels) design.range = outcome.levels->state_range();
  std::vector<Level> levels = outcome.levels ? outcome.levels->described() : std::vector<Level>();
  if (!levels.empty() || !outcome.actuators.stiction.empty() || !outcome.actuators.rate_limit.empty()) {
    if (!design.plant) design.plant.emplace();
    design.plant->levels = std::move(levels);
    design.plant->stiction = std::move(outcome.actuators.stiction);
    design.plant->rate_limit = std::move(outcome.actuators.rate_limit);
  }
  adapt_cures(design.warnings, design.settings);
  Adviser advised{log, design.warnings, &design, outcome.futility};
  for (Warning& found : design.warnings) {
    if (found.cure.needs_data) set_cure(found, advised(found.cure));
  }
  design.reason =
      spelled(outcome.law ? doubts_on(record, *design.stability, design.warnings,
                                      design.settings.options.confidence, outcome.safer, std::ref(advised))
                          : with_cure(record.reason, advised(record.cure)));
  if (outcome.law) design.status = design.reason.empty() ? Status::ok : Status::doubtful;
  design.next_log = advised.next_log;
  return design;
}

}  // namespace bayeslqr
