#include "design/follow.hpp"

#include "analysis/goal_check.hpp"
#include "control/reference.hpp"
#include "design/firmware_settings.hpp"
#include "design/shape_reference.hpp"
#include "design/tune.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// A linear model says little about a step that is far larger than anything in the log.
void check_size(std::vector<Warning>& warnings, const StepFigures& figures, Index state,
                const ScaledLog& log) {
  constexpr double far = 2;
  const Vector ranges = log.highest() - log.lowest();
  const Index inputs = figures.most_input.size();
  const auto check = [&](Index signal, double range) {
    if (range <= far * ranges(signal)) return false;
    const std::string& name = log.names()[signal];
    warnings.push_back(warning(
        "step-beyond-log",
        {fmt::format(
             "In the step of {:g} in {}, {} moves by {:.3g}, which is {:.2g} times its range in the log.",
             figures.size, figures.state, name, range, range / ranges(signal)),
         {name}}));
    return true;
  };
  if (check(state, std::abs(figures.size))) return;
  for (Index i = 0; i < inputs; ++i)
    check(ranges.size() - inputs + i, figures.most_input(i) - figures.least_input(i));
}

void check_reach(std::vector<Warning>& warnings, const JudgedStep& step, const Diagram& limited) {
  const LimitBlock& limit = *limited.find<LimitBlock>();
  Index i = 0;
  if (!((step.resting_input - limit.max).cwiseMax(limit.min - step.resting_input).maxCoeff(&i) > 0)) return;
  const std::string& input = limited.structure.inputs[i];
  warnings.push_back(
      warning("setpoint-unreachable",
              {.text = fmt::format(
                   "After a step of {:g} in {}, {} would have to rest at {:.4g}, which is beyond its limits.",
                   step.figures.size, step.figures.state, input, step.resting_input(i)),
               .columns = {input},
               .cure = {"The figures are for as far as it gets, so give a smaller --step.", "--step"}}));
}

/// Gives the law a path, unless it has one, and judges that on other draws than it was shaped on.
std::vector<JudgedStep> follow_path(Diagram& law, const Problem& problem, const DesignRequest& request) {
  const Options& options = request.settings.options;
  const Plants& plants = problem.plants;
  const ClosedLoop closed = problem.closed(law, plants.memory());
  const ModelArray centre = plants.centre().models;
  const double share = plants.source.given ? 1 : options.confidence;
  const Index levels = std::max<Index>(1, std::ssize(plants.levels));
  const Index count =
      problem.is_sketch ? Index{3} * batch_lanes : draws_for_goals(plants.share(options.confidence));
  if (closed.stable(centre).empty()) {
    if (!reference_of(law))
      law =
          law.with(PathBlock(plain_reference(request.tracked, law.structure.measured, law.point.u0.size())));
    return {};
  }
  const Simulator simulator = problem.simulator(plants.memory());
  if (!reference_of(law)) {
    const ModelArray draws = plants.draws(Purpose::goals, count / 2);
    const Columns stable = closed.stable(draws);
    Columns level_of = stable;
    Vector stable_share = Vector::Zero(levels);
    for (Index& i : level_of)
      stable_share(i %= levels) += static_cast<double>(levels) / static_cast<double>(draws.size());
    // An unstable draw misses the goal whatever the path is, so fewer of the others may.
    const Vector may_miss =
        (0.8 * (stable_share.array() - share)).max((1 - share) / 5).min(discarded_share * (1 - share));
    auto [unreachable, path] =
        shape_reference({problem, closed, simulator, law, centre.followed_by(draws.chosen(stable)),
                         request.tracked, request.max_overshoot, std::move(level_of), may_miss});
    if (unreachable && !options.track.empty())
      refuse(
          "--track: no steady input holds {} at a new value, as far as the {} can tell. Track a state "
          "that can rest anywhere, such as a position and not its speed.",
          law.structure.states[request.tracked[*unreachable]], plants.source.given ? "models" : "log");
    law = law.with(PathBlock(std::move(path)));
  }
  const ModelArray fresh = plants.draws(Purpose::validation, count);
  const StepPlants judges{centre, fresh, closed.stable(fresh), share, levels};
  std::vector<JudgedStep> steps;
  steps.reserve(request.tracked.size());
  for (Index j = 0; j < std::ssize(reference_of(law)->tracked); ++j)
    steps.push_back(judge_step(simulator, problem.goals.step, problem.goals.step.limited(law), j, judges));
  return steps;
}

}  // namespace

void Followed::add_to(Outcome& outcome) const {
  outcome.law = law;
  Assessment& found = *outcome.assessment;
  if (overshoot) found.goals.push_back(*overshoot);
  if (move) outcome.move = move->figures;
  if (move && move->goal) found.goals.push_back(*move->goal);
  found.warnings.insert(found.warnings.end(), warnings.begin(), warnings.end());
  std::optional<Reference> path = reference_of(law);
  if (!path || path->input_spread.size() == 0) return;
  for (StepFigures& step : path->steps) {
    for (const JudgedStep& plain : found.plain_steps) {
      if (plain.figures.state == step.state) step.unshaped_overshoot = plain.figures.overshoot;
    }
  }
  outcome.law = law.with(PathBlock(std::move(path)));
}

Followed follow(Diagram law, const Outcome& outcome, const Problem& problem, const DesignRequest& request) {
  if (request.tracked.empty()) return {std::move(law)};
  const Options& options = request.settings.options;
  const ModelSource& source = problem.plants.source;
  const Layout& layout = problem.plants.memory().layout;
  if (request.shapes &&
      (layout.logged > 2 * max_spectral_outputs || problem.structure.measured > layout.logged)) {
    if (options.track.empty()) return {std::move(law)};
    refuse("--track takes models with at most {} states, and no rate as a measured state.",
           2 * max_spectral_outputs);
  }
  if (!request.shapes) law = problem.goals.step.form.running(law);
  const std::vector<JudgedStep> steps =
      request.shapes ? follow_path(law, problem, request) : outcome.assessment->plain_steps;

  Followed followed;
  Reference path = *reference_of(law);
  path.steps.clear();
  for (const JudgedStep& step : steps) {
    const Index state = measured_by(law.structure, source.subject.signals)[path.tracked[path.steps.size()]];
    path.steps.push_back(step.figures);
    if (!problem.move) check_reach(followed.warnings, step, problem.goals.step.limited(law));
    if (!source.given && options.step.size() > 0)
      check_size(followed.warnings, step.figures, state, *source.log);
  }
  followed.law = law.with(PathBlock(std::move(path)));
  if (request.shapes && !problem.goals.limits[overshoot_goal] && !problem.move &&
      (outcome.method || options.max_overshoot)) {
    followed.overshoot = overshoot_reached(request.max_overshoot, steps);
    followed.overshoot->of_exported_code = true;
    if (auto missed =
            goals_missed({*followed.overshoot}, options, outcome.method ? Limit::path : Limit::unknown))
      followed.warnings.push_back(std::move(*missed));
  }
  if (problem.move) {
    Problem scheduled = problem;
    scheduled.move->schedule = outcome.schedule;
    const auto& [figures, goal, failure] = followed.move.emplace(
        Rehearsal(scheduled).judge(followed.law, options.confidence, outcome.method.has_value()));
    if (failure) followed.warnings.push_back(*failure);
    if (auto missed = goal && !failure
                          ? goals_missed({*goal}, options, outcome.method ? Limit::move : Limit::unknown)
                          : std::nullopt)
      followed.warnings.push_back(std::move(*missed));
  }
  if (options.firmware.empty()) return followed;
  const FirmwareSettings firmware(options, source, *problem.structure.dt);
  std::ranges::move(firmware.write(followed.law, outcome.motor ? outcome.motor : outcome.assessment->plant),
                    std::back_inserter(followed.warnings));
  return followed;
}

}  // namespace bayeslqr
