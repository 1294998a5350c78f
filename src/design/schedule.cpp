#include "design/schedule.hpp"

#include <fmt/format.h>

#include "analysis/goal_check.hpp"
#include "control/pid.hpp"
#include "control/polyline.hpp"
#include "design/tune.hpp"
#include "options/methods.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

Problem problem_at(double state, const Schedule& schedule, const Levels& levels, const Problem& problem) {
  return {problem.plants.at(levels.at_state(state, schedule.tables)), problem.structure, problem.point,
          problem.weights, problem.goals};
}

Diagram law_at(double state, const Schedule& schedule, const Diagram& law) {
  const auto gain = [&](const Vector& values) { return Polyline{schedule.levels, values}.held(state); };
  Pid loop = loops_in(law)[0];
  std::tie(loop.kp, loop.ki, loop.kd, loop.filter_time) =
      std::tuple(gain(schedule.kp), gain(schedule.ki), gain(schedule.kd), gain(schedule.filter_time));
  return pid_law({loop}, law.structure, law.point);
}

Assessment assessed(const Problem& problem, const Diagram& law, const Options& options) {
  const Samples few = problem.plants.samples(batch_lanes);
  return assess(problem, law, few, range(0, few.models.size()), options, Role::rival);
}

void scale_gains(Schedule& schedule, Index level, double factor) {
  for (Vector* gains : {&schedule.kp, &schedule.ki, &schedule.kd}) (*gains)(level) *= factor;
}

}  // namespace

std::optional<Schedule> plan_schedule(const Levels& levels, const ScaledLog& log, const Options& options,
                                      std::vector<Warning>& warnings) {
  // Without an integral the error rests away from 0, and gains that change with it would add feedback of
  // their own.
  const bool takes_gains = is_pid(options.controller) && terms_of(options.controller).integral &&
                           options.cascade.empty() && options.notch == 0;
  const Vector points = levels.schedule_points();
  Schedule schedule{levels.straightening(), takes_gains ? points : Vector()};
  if (points.size() > 0 && !takes_gains) {
    warnings.push_back(
        warning("ignored-option", {.text = "--schedule gives gains for each level only to a PI or a PID, so "
                                           "this controller has one set for the whole range.",
                                   .cure = {"Try --controller pid.", "--controller"}}));
  }
  if (!schedule.tables.empty() || schedule.levels.size() > 0) return schedule;
  if (points.size() > 0) return std::nullopt;
  warnings.push_back(
      warning("nothing-to-schedule", {fmt::format("--schedule has no effect, since the log shows no gain or "
                                                  "lag that changes with the level. It saw {} from "
                                                  "{:.4g} to {:.4g}.",
                                                  log.names()[0], log.lowest()(0), log.highest()(0))}));
  return std::nullopt;
}

void tune_schedule(Schedule& schedule, const Levels& levels, const Problem& problem, const Diagram& law,
                   const Options& options) {
  constexpr double gentler = 0.985;
  constexpr int most_rounds = 20;
  const Index count = schedule.levels.size();
  const Index here = std::ranges::find(schedule.levels, problem.point.x0(0)) - schedule.levels.begin();
  const Pid own = loops_in(law)[0];
  schedule.kp.setConstant(count, own.kp);
  schedule.ki.setConstant(count, own.ki);
  schedule.kd.setConstant(count, own.kd);
  schedule.filter_time.setConstant(count, own.filter_time);
  for (const Index outwards : {1, -1}) {
    double last_gain = problem.plants.levels[0].fast_gain(0);
    for (Index k = here + outwards; k >= 0 && k < count; k += outwards) {
      tick(options.progress, "Scheduling", static_cast<double>(k) / static_cast<double>(count));
      const Problem local = problem_at(schedule.levels(k), schedule, levels, problem);
      const auto adopt = [&](const Pid& loop) {
        std::tie(schedule.kp(k), schedule.ki(k), schedule.kd(k), schedule.filter_time(k)) =
            std::tuple(loop.kp, loop.ki, loop.kd, loop.filter_time);
      };
      adopt(loops_in(law_at(schedule.levels(k - outwards), schedule, law))[0]);
      const double gain = local.plants.levels[0].fast_gain(0);
      scale_gains(schedule, k, std::exchange(last_gain, gain) / gain);
      const Diagram start = law_at(schedule.levels(k), schedule, law);
      Options fixed = options;
      fixed.setpoint_weight = SetpointWeight{own.setpoint_weight};
      if (const auto found = synthesise(local, local.plants.samples(batch_lanes), fixed, &start).law)
        adopt(loops_in(*found)[0]);
      // The best gains lie on a curve, and the straight line between two of them may be bolder.
      const double halfway = (schedule.levels(k) + schedule.levels(k - outwards)) / 2;
      const Problem between = problem_at(halfway, schedule, levels, problem);
      const Schedule tuned = schedule;
      for (int round = 0;
           !std::ranges::all_of(assessed(between, law_at(halfway, schedule, law), options).goals, &Goal::met);
           ++round) {
        scale_gains(schedule, k, gentler);
        if (round < most_rounds) continue;
        schedule = tuned;
        break;
      }
    }
  }
}

void assess_schedule(const Schedule& schedule, const Levels& levels, const Problem& problem,
                     const Diagram& law, const Options& options, Assessment& found) {
  const Vector& points = schedule.levels;
  std::optional<double> failing;
  for (Index k = 0; k + 1 < 2 * points.size(); ++k) {
    const double state = (points(k / 2) + points((k + 1) / 2)) / 2;
    const Assessment local =
        assessed(problem_at(state, schedule, levels, problem), law_at(state, schedule, law), options);
    if (local.performance.stability.probability < found.performance.stability.probability)
      found.performance.stability = local.performance.stability;
    if (found.margins)
      found.margins->worst =
          least_of({found.margins->worst, local.margins ? local.margins->worst : least_of({})});
    for (const Goal& goal : local.goals) {
      const auto same = std::ranges::find(found.goals, goal.name, &Goal::name);
      const bool is_upper_limit = goal.name.starts_with("max-");
      if (same != found.goals.end() && is_upper_limit == (goal.reached > same->reached)) *same = goal;
      if (!goal.met && !failing) failing = state;
    }
  }
  if (!failing || has_warning(found.warnings, "goal-missed")) return;
  Warning missed = *goals_missed(found.goals, options, Limit::unknown);
  set_cure(missed,
           {fmt::format("That is where {} is about {:.4g}. Narrow --range, or record more at that level.",
                        law.structure.states[0], *failing),
            "--range"});
  found.warnings.push_back(std::move(missed));
}

}  // namespace bayeslqr
