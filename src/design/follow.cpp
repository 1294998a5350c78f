#include "design/follow.hpp"

#include "analysis/goal_check.hpp"
#include "control/overshoot.hpp"
#include "control/reference.hpp"
#include "design/firmware_settings.hpp"
#include "design/shape_reference.hpp"
#include "design/tune.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/progress.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// The centre, then as many draws as the memory for their responses allows.
ModelArray plants_to_follow(const Problem& problem, const Options& options) {
  const Plants& plants = problem.plants;
  constexpr Index most_entries = 8000;
  const Layout& layout = plants.memory().layout;
  const Index count = std::clamp<Index>(most_entries / ((layout.logged + layout.inputs) * layout.inputs), 40,
                                        problem.is_sketch ? 40 : 2 * draws_for_goals(options.confidence) / 5);
  if (!plants.source.given)
    return plants.centre().models.followed_by(plants.stream(Purpose::validation, count).draw(0, count));
  const ModelArray all = plants.samples(0).models;
  return plants.centre().models.followed_by(all.chosen(evenly(all.size(), count)));
}

class Follower {
 public:
  Follower(Followed& followed, bool is_designed, const Problem& problem, const DesignRequest& request)
      : followed_(followed),
        is_designed_(is_designed),
        law_(followed.law),
        request_(request),
        options_(request.settings.options),
        source_(problem.plants.source),
        memory_(problem.plants.memory()),
        measured_(measured_by(law_.structure, source_.subject.signals)),
        plants_(plants_to_follow(problem, options_)),
        closed_(law_, problem.weights, source_.subject.signals, memory_, problem.plants.conditions),
        response_(closed_, law_, measured_, plants_),
        share_(source_.given ? 1 : options_.confidence) {}

  void run() {
    const Firmware* firmware = firmware_named(options_.firmware);
    if (firmware != nullptr) law_.reference = firmware_reference(law_, firmware->form);
    if (!law_.reference) law_.reference = shaped();
    law_.reference->steps.clear();
    if (!response_.stable()) return;
    double worst = 0;
    for (Index j = 0; j < std::ssize(law_.reference->tracked); ++j) {
      const StepFigures& figures = law_.reference->steps.emplace_back(judged(j, firmware == nullptr));
      worst = std::max(worst, figures.worst_overshoot);
      check_size(figures, measured_[law_.reference->tracked[j]]);
    }
    if (firmware != nullptr || (!is_designed_ && !options_.max_overshoot)) return;
    const Goal goal{"max-overshoot", request_.max_overshoot, worst, worst <= request_.max_overshoot};
    followed_.overshoot = goal;
    if (auto missed = goals_missed({goal}, options_, is_designed_ ? Limit::log : Limit::unknown))
      followed_.warnings.push_back(std::move(*missed));
  }

 private:
  [[nodiscard]] Reference shaped() const {
    const Index inputs = std::ssize(law_.structure.inputs);
    if (!response_.stable()) return plain_reference(request_.tracked, law_.structure.measured, inputs);
    Model centre = closed_.model(plants_, 0);
    Vector units = Vector::NullaryExpr(centre.A.rows(), [&](Index i) {
      const Index beyond = i - memory_.units.size();  // the delay's states are inputs
      return beyond < 0 ? memory_.units(i) : memory_.scale.tail(inputs)(beyond % inputs);
    });
    const ShapingProblem shaping{
        response_, std::move(centre), std::move(units),       memory_.scale.tail(inputs),        measured_,
        law_,      request_.tracked,  request_.max_overshoot, 1 - discarded_share * (1 - share_)};
    const auto unreachable = find_unreachable(shaping);
    if (unreachable && !options_.track.empty())
      refuse(
          "--track: no steady input holds {} at a new value, as far as the {} can tell. Track a state "
          "that can rest anywhere, such as a position and not its speed.",
          law_.structure.states[request_.tracked[*unreachable]], source_.given ? "models" : "log");
    return shape_reference(shaping, !unreachable);
  }

  [[nodiscard]] StepFigures judged(Index j, bool is_shaped) const {
    const Reference& reference = *law_.reference;
    const Index state = reference.tracked[j];
    const Index r = law_.structure.measured;
    const Index inputs = std::ssize(law_.structure.inputs);
    const double dt = law_.structure.dt.value_or(1);
    const Vector& sizes = options_.step;
    const double size = sizes.size() > 0
                            ? sizes(sizes.size() > 1 ? j : 0)
                            : (source_.given ? 1 : round_number(memory_.scale(measured_[state])));
    const Matrix responses = response_.step(reference, j, state, response_.plants());
    StepFigures figures = figures_of(dt * response_.steps(), responses.col(0));
    Matrix u(responses.rows(), inputs);
    for (Index i = 0; i < inputs; ++i) u.col(i) = size * response_.step(reference, j, r + i, 1);
    figures.size = size;
    const auto law = std::make_shared<const Realisation>(law_, options_.input_min, options_.input_max);
    const auto set_inputs = [&] {
      figures.least_input = law->u0 + u.colwise().minCoeff().transpose().cwiseMin(0);
      figures.most_input = law->u0 + u.colwise().maxCoeff().transpose().cwiseMax(0);
    };
    set_inputs();
    figures.limited = (figures.least_input.array() < law->min.array()).any() ||
                      (figures.most_input.array() > law->max.array()).any();
    const Vector needed = law->u0 + u.bottomRows(1).transpose();
    if (Index i = 0; (needed - law->max).cwiseMax(law->min - needed).maxCoeff(&i) > 0) {
      const std::string& input = law_.structure.inputs[i];
      followed_.warnings.push_back(warning(
          "setpoint-unreachable",
          {.text = fmt::format(
               "After a step of {:g} in {}, {} would have to rest at {:.4g}, which is beyond its limits.",
               size, law_.structure.states[state], input, needed(i)),
           .columns = {input},
           .cure = "The figures are for as far as it gets, so give a smaller --step."}));
    }
    if (figures.limited && is_shaped) {
      // The limits slow the step by a factor that only a simulation can tell.
      for (Index tries = 0, rows = 0; tries < 4; ++tries) {
        const Vector steps = steps_to_simulate(response_.steps(), figures, dt);
        if (steps.size() <= std::exchange(rows, steps.size())) break;
        const Matrix both = simulated_step(closed_, law, measured_, plants_, 0, j, size, steps);
        const StepFigures slowed = figures_of(dt * steps, both.col(state) / size);
        figures.rise_time = slowed.rise_time;
        figures.settling_time = slowed.settling_time;
        figures.overshoot = slowed.overshoot;
        u = both.rightCols(inputs);
      }
      set_inputs();
    }
    const Vector each = overshoots(responses);
    figures.worst_overshoot = quantile({each.begin(), each.end()}, share_);
    const Vector errors = (responses.bottomRows(1).transpose().array() - 1).abs();
    figures.steady_error = quantile({errors.begin(), errors.end()}, share_);
    figures.state = law_.structure.states[state];
    if (is_shaped && state < std::ssize(law_.pid))
      figures.unshaped_overshoot =
          overshoots(response_.step(firmware_reference(law_, {}), state, state, 1))(0);
    return figures;
  }

  /// A linear model says little about a step that is far larger than anything in the log.
  void check_size(const StepFigures& figures, Index state) const {
    constexpr double far = 2;
    if (source_.given || options_.step.size() == 0) return;
    const Vector ranges = source_.log->highest() - source_.log->lowest();
    const Index inputs = figures.most_input.size();
    const auto check = [&](Index signal, double range) {
      if (range <= far * ranges(signal)) return false;
      const std::string& name = source_.log->names()[signal];
      followed_.warnings.push_back(warning(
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

  Followed& followed_;
  bool is_designed_;
  ControlLaw& law_;
  const DesignRequest& request_;
  const Options& options_;
  const ModelSource& source_;
  const Memory& memory_;
  Columns measured_;
  ModelArray plants_;
  ClosedLoop closed_;
  ReferenceResponse response_;
  double share_;
};

}  // namespace

Vector steps_to_simulate(const Vector& all, const StepFigures& figures, double dt) {
  constexpr double most_steps = 2e5;
  const double last = std::clamp(2 * figures.settling_time.value_or(0) / dt, 20.0, most_steps);
  return all.head(std::min<Index>(std::ranges::lower_bound(all, last) - all.begin() + 1, all.size()));
}

void Followed::add_to(Outcome& outcome) const {
  outcome.law = law;
  if (overshoot) outcome.assessment->goals.push_back(*overshoot);
  std::vector<Warning>& all = outcome.assessment->warnings;
  all.insert(all.end(), warnings.begin(), warnings.end());
}

Followed follow(ControlLaw law, const Outcome& outcome, const Problem& problem,
                const DesignRequest& request) {
  Followed followed{std::move(law)};
  if (request.tracked.empty()) return followed;
  const Options& options = request.settings.options;
  const Layout& layout = problem.plants.memory().layout;
  const bool can_judge =
      layout.logged <= 2 * max_spectral_outputs && problem.structure.measured <= layout.logged;
  if (!can_judge && !options.track.empty())
    refuse("--track takes models with at most {} states, and no rate as a measured state.",
           2 * max_spectral_outputs);
  if (can_judge) Follower(followed, outcome.method.has_value(), problem, request).run();
  if (options.firmware.empty()) return followed;
  std::ranges::move(FirmwareSettings(options, problem.plants.source, *problem.structure.dt)
                        .write(followed.law, outcome.motor ? outcome.motor->motor : std::nullopt),
                    std::back_inserter(followed.warnings));
  return followed;
}

}  // namespace bayeslqr
