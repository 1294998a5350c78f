#include "design/rehearsal.hpp"

#include <fmt/format.h>

#include "control/diagram/firmware_block.hpp"
#include "control/diagram/table_block.hpp"
#include "control/reference.hpp"
#include "design/tune.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

bool has_blocks(const Inference& inference) {
  return std::ranges::any_of(inference.blocks,
                             [](const InputBlocks& own) { return !own.chain().blocks().empty(); });
}

/// The blocks stand in for the levels. Regimes remain.
Plants without_levels(const Plants& plants) {
  const Inference& inference = plants.source.inference;
  if (!has_blocks(inference) && plants.levels.empty()) return plants;
  const Vector ones = Vector::Ones(plants.memory().layout.inputs);
  std::vector<LocalPlant> regimes;
  if (!inference.regimes.empty()) regimes.push_back({inference.chosen, ones, ones, 0 * ones});
  for (const RivalModel& regime : inference.regimes) regimes.push_back({regime.model, ones, ones, 0 * ones});
  return plants.at(std::move(regimes));
}

}  // namespace

Rehearsal::Rehearsal(const Problem& problem)
    : problem_(problem),
      goal_(*problem.move),
      plants_(without_levels(problem.plants)),
      simulator_(problem.simulator(plants_.memory())),
      centre_(plants_.centre().models),
      move_{.from = goal_.from, .to = goal_.to, .seed = plants_.source.settings.options.seed} {
  const Memory& memory = plants_.memory();
  const Index r = memory.layout.logged;
  // A model with one lag has no sensor's noise to tell from the process's.
  if (!plants_.source.given && memory.layout.lags > 1 && r <= max_spectral_outputs) {
    const Vector units = memory.units.head(r);
    Vector variance = sensor_noise(memory, centre_, 1).spectrum.rightCols(1);
    if (memory.counts.size() > 0) {
      move_.counts = memory.counts.cwiseProduct(units);
      variance = (variance - memory.counts.cwiseAbs2() / 12).cwiseMax(0);
    }
    move_.noise = variance.cwiseSqrt().cwiseProduct(units);
  }
  if (goal_.is_cold) move_.start_input = goal_.min;
  if (has_blocks(plants_.source.inference) || plants_.source.inference.nonlinearity.any()) add_actuators();
}

void Rehearsal::add_actuators() {
  const Inference& inference = plants_.source.inference;
  const Index m = problem_.point.u0.size();
  const Vector y0 = resting_states(problem_.structure, problem_.point.x0, plants_.source.subject.signals);
  const Vector v0 = problem_.linear_input();
  const Diagram any =
      problem_.with_gain({}).with(PathBlock(plain_reference({goal_.state}, problem_.structure.measured, m)));
  const Vector rest = simulator_.rest_at(any, goal_.from, centre_, 0);
  const Vector first = inference.applied(v0 + rest.tail(m), y0 + rest.head(y0.size()));
  if (!goal_.is_cold) move_.start_input = first;
  std::vector<RunningBlock> blocks;
  blocks.reserve(inference.blocks.size());
  for (Index j = 0; j < std::ssize(inference.blocks); ++j)
    blocks.push_back(inference.blocks[j].chain().running({first(j), 1, inference.blocks[j].fit.lag()}));
  move_.actuators = [blocks, &sticking = inference.nonlinearity, y0, v0, last = Vector(rest.head(y0.size()))](
                        Vector& u, const Vector& y) mutable {
    for (Index j = 0; j < u.size(); ++j) {
      if (j < std::ssize(blocks)) u(j) = blocks[j](u(j));
      u(j) -= std::clamp(u(j), -sticking.dead_zone(j), sticking.dead_zone(j));
      if (const double friction = sticking.friction(j); friction != 0) {
        // Within 1 of zero speed, friction opposes the drive.
        const auto by = sticking.speed.row(j);
        const double speed = by.head(y.size()).dot(y0 + y) + by.tail(y.size()).dot(y - last);
        u(j) -= std::abs(speed) > 1 ? friction * std::copysign(1.0, speed)
                                    : std::clamp(u(j), -std::abs(friction), std::abs(friction));
      }
    }
    u -= v0;
    last = y;
  };
}

Diagram Rehearsal::running(const Diagram& law) const {
  Diagram limited = law.with(LimitBlock(law, goal_.min, goal_.max));
  const PidForm& form = problem_.goals.step.form;
  if (const auto* pid = law.find<PidBlock>();
      pid != nullptr && goal_.firmware != nullptr && !has_inner_blocks(law)) {
    const PathBlock path(plain_reference(pid->controlled(), law.structure.measured, law.point.u0.size()));
    return limited.with(path).with(FirmwareBlock(law, *goal_.firmware, form, goal_.full_power));
  }
  if (is_pid(kind_of(law))) limited = form.running(limited);
  return goal_.schedule ? with_schedule(std::move(limited), *goal_.schedule) : limited;
}

std::vector<MoveOutcome> Rehearsal::outcomes(const Diagram& law, const ModelArray& plants,
                                             Index steps) const {
  const Diagram whole = running(law);
  return outcomes_of(simulator_.run(whole, move_, plants, steps), whole, move_, goal_.band);
}

Trajectories Rehearsal::on_best_fit(const Diagram& law, Index most_steps) const {
  constexpr double after_settling = 2.5;  // times that time, which leaves room for slower plants
  const Diagram whole = running(law);
  for (Index steps = 256;;) {
    Trajectories run = simulator_.run(whole, move_, centre_, steps);
    const double settling = outcomes_of(run, whole, move_, goal_.band)[0].settling_time;
    const bool has_settled = after_settling * settling <= static_cast<double>(steps);
    if (has_settled || steps >= most_steps || !run.signals[0].allFinite() || cycle_period(run, goal_.band))
      return run;
    steps = settling < infinity ? static_cast<Index>(1.1 * after_settling * settling) : 3 * steps;
  }
}

std::optional<Warning> Rehearsal::failure(const MoveFigures& figures, double share, bool is_designed) const {
  const std::string move = fmt::format("In the move from {:.4g} to {:.4g}", goal_.from, goal_.to);
  const std::string unit = problem_.structure.dt ? "s" : "samples";
  Finding finding{.columns = {figures.state}};
  if (1 - figures.tripped < share) {
    const Watchdog& watchdog = goal_.firmware->whole.watchdog;
    finding.text = fmt::format(
        "{}, {}'s watchdog shuts the heater down on {:.0f}% of the plants. It wants {:g} degrees in each "
        "{:g} s.",
        move, goal_.firmware->name, 100 * figures.tripped, watchdog.rise, watchdog.seconds);
    if (is_designed)
      finding.cure = {
          "No tuning was found that heats fast enough. Check that --for names the right kind of heater, or "
          "choose a lower set-point."};
  } else if (figures.settled < share) {
    finding.text = figures.cycle_period
                       ? fmt::format("{}, {} never settles, and swings every {:.3g} {}.", move, figures.state,
                                     *figures.cycle_period, unit)
                       : fmt::format("{}, {} settles to within {:.3g} on only {:.0f}% of the plants.", move,
                                     figures.state, goal_.band, 100 * figures.settled);
    if (is_designed)
      finding.cure = {"No tuning was found that does better. Try a smaller move, or record this one."};
  } else {
    return std::nullopt;
  }
  return warning("move-fails", std::move(finding));
}

JudgedMove Rehearsal::judge(const Diagram& law, double confidence, bool is_designed) const {
  constexpr double accuracy = 0.002;  // of the move
  const double kept = share(confidence);
  const double dt = law.structure.dt.value_or(1);
  const double size = std::abs(goal_.to - goal_.from);
  const auto seconds = [&](double steps) {
    return steps < infinity ? std::optional(dt * steps) : std::nullopt;
  };
  const Trajectories best = on_best_fit(law);
  const Diagram whole = running(law);
  const MoveOutcome own = outcomes_of(best, whole, move_, goal_.band)[0];
  MoveFigures figures{
      law.structure.states[goal_.state], goal_.from,           goal_.to,     seconds(own.rise_time),
      seconds(own.settling_time),        own.overshoot / size, own.overshoot};
  figures.band = goal_.band;
  if (own.settling_time == infinity)
    figures.cycle_period = seconds(cycle_period(best, goal_.band).value_or(infinity));

  const auto steps = static_cast<Index>(best.steps.maxCoeff());
  const Index count = simulator_.affordable(
      whole, steps, problem_.is_sketch ? Index{3} * batch_lanes : draws_for_goals(kept));
  const ModelArray fresh = draws(Purpose::validation, count);
  std::vector<MoveOutcome> all = outcomes(law, fresh, steps);
  // Blocks change the loop's gain, so there only the run itself can tell.
  if (!has_blocks(plants_.source.inference)) {
    for (const Index i :
         without(range(0, fresh.size()), problem_.closed(law, plants_.memory()).stable(fresh)))
      all[i].settling_time = all[i].overshoot = infinity;
  }
  const auto each = [&](const auto& of) {
    std::vector<double> values(all.size());
    std::ranges::transform(all, values.begin(), of);
    return values;
  };
  figures.worst_rise_time = seconds(quantile(each(&MoveOutcome::rise_time), kept));
  figures.worst_settling_time = seconds(quantile(each(&MoveOutcome::settling_time), kept));
  figures.worst_overshoot_size = quantile(each(&MoveOutcome::overshoot), kept);
  figures.worst_overshoot = figures.worst_overshoot_size / size;
  const auto share_of = [&](const auto& holds) {
    return static_cast<double>(std::ranges::count_if(all, holds)) / static_cast<double>(all.size());
  };
  figures.settled = share_of([](const MoveOutcome& one) { return one.settling_time < infinity; });
  figures.tripped = share_of(&MoveOutcome::tripped);

  JudgedMove found{figures, std::nullopt, failure(figures, kept, is_designed)};
  if (const auto most = goal_.most_overshoot) {
    const double unit = goal_.is_share ? size : 1;
    found.goal = {goal_.is_share ? "max-overshoot" : "max-overshoot-size", *most / unit,
                  figures.worst_overshoot_size / unit,
                  figures.worst_overshoot_size <= *most + std::min(accuracy * size, *most / 20)};
  }
  return found;
}

}  // namespace bayeslqr
