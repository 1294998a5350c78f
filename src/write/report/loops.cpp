#include "write/report/loops.hpp"

#include "control/firmware.hpp"
#include "design/request.hpp"
#include "design/stored_law.hpp"
#include "support/error.hpp"

namespace bayeslqr::reporting {
namespace {

Plants plants_of(const ModelSource& source, const Design& design) {
  const Signals& signals = source.subject.signals;
  Plants plants{source,
                conditions_of(design.settings.options, signals.inputs, signals.dt ? signals.dt : design.dt)};
  require_match(design.disturbance.size() == 0 || design.disturbance.size() == std::ssize(signals.inputs));
  plants.conditions.most_delay += switch_delay(source.subject, plants.conditions);
  if (has_controller(design)) {
    const OperatingPoint point = law_of(design).point;
    plants.levels = Levels(source, resting_states(structure_of(design), point.x0, signals), point.u0,
                           design.settings.options)
                        .met_by(design.schedule);
  }
  plants.conditions.load = design.disturbance;
  if (for_step_load(design)) plants.conditions.use_step(design.disturbance);
  return plants;
}

}  // namespace

void require_match(bool matches) {
  if (!matches)
    refuse("The design is not for this log or these models. Give what it was made from, or verify it first.");
}

ShownLoops::ShownLoops(const ModelSource& source, const Design& design)
    : design(design),
      plants(plants_of(source, design)),
      simulator(plants.memory(), source.subject.signals, plants.conditions) {}

ClosedLoop ShownLoops::closed(const Diagram& law) const {
  return {law,
          {congruence(shared_states(design.states, law.structure.states), design.Q), design.R},
          plants.source.subject.signals,
          plants.memory(),
          plants.conditions};
}

Diagram ShownLoops::rival(const Matrix& K, const StateSpace& system) const {
  Diagram law = K.size() > 0 ? control_law(GainBlock(K), structure_of(design))
                             : law_of(system, {}, structure_of(design));
  law.point = {design.x0, design.u0};
  return law;
}

std::optional<Diagram> ShownLoops::present() const {
  const Index measured = structure_of(design).measured;
  if (!design.compared || design.compared->controller.D.cols() != measured) return std::nullopt;
  const ControllerStructure plain{
      measured, {}, {}, design.dt, {design.states.begin(), design.states.begin() + measured}, design.inputs};
  Diagram law = design.compared->pid.empty()
                    ? law_of(design.compared->controller, {}, plain)
                    : law_of(design.compared->pid, plain, "--compare", design.compared->notches);
  law.point = {design.x0.head(measured), design.u0};
  law.point.x0.conservativeResizeLike(Vector::Zero(std::ssize(law.structure.states)));
  return law;
}

void ShownLoops::add_steps(std::vector<std::vector<ReferenceStep>>& steps, const Diagram& law,
                           const ModelArray& draws, const plot::Style& style) const {
  if (!design.reference || design.reference->steps.empty()) return;
  const Reference& own = *design.reference;
  require_match(own.steps.size() == own.tracked.size());
  const ModelArray all = plants.centre().models.followed_by(draws);
  const Columns stable = closed(law).stable(all);
  if (stable.empty() || stable[0] != 0) return;
  const Options& options = design.settings.options;
  const Firmware* firmware = firmware_named(options.firmware);
  const StepTest test{
      {}, options.input_min, options.input_max, firmware != nullptr ? firmware->form : PidForm()};
  steps.resize(std::min(std::ssize(own.steps), most_signals));
  const auto add = [&](const Diagram& running, const plot::Style& shown) {
    const Columns& tracked = reference_of(running)->tracked;
    for (std::size_t j = 0; j < steps.size(); ++j) {
      const Index place = std::ranges::find(tracked, own.tracked[j]) - tracked.begin();
      if (place == std::ssize(tracked)) continue;
      const Scenario step{{own.tracked[j]}, own.steps[j].size * Vector::Unit(std::ssize(tracked), place)};
      const Index last = simulator.until_rest(running, step, all, 0, at_rest, true).steps_to_show() * 3 / 2;
      const Columns some(stable.begin(),
                         stable.begin() + simulator.affordable(running, last, std::ssize(stable)));
      steps[j].push_back({shown, simulator.run(running, step, all.chosen(some), last)});
    }
  };
  const bool has_loops = is_pid(kind_of(law));
  if (has_loops) add(test.plain_block(law), style);
  if (reference_of(law) && (!has_loops || own.input_spread.size() > 0))
    add(test.limited(law), has_loops ? plot::Style{"Exported code", plot::colour(2)} : style);
}

}  // namespace bayeslqr::reporting
