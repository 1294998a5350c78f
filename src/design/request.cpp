#include "design/request.hpp"

#include <algorithm>
#include <cmath>

#include "design/firmware_settings.hpp"
#include "design/stored_law.hpp"
#include "linalg/dense.hpp"
#include "linalg/given_matrix.hpp"
#include "options/names.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// The weight itself, or Bryson's rule on the tolerated sizes.
Matrix weight(const Matrix& given, const Vector& tolerated, const std::vector<std::string>& names,
              std::string_view flag, std::string_view bryson_flag) {
  if (tolerated.size() == 0)
    return given.size() == 0 ? identity(std::ssize(names)) : square(given, names, flag);
  if (given.size() > 0) refuse("{} and {} both set the same weight. Give one of them.", flag, bryson_flag);
  if (tolerated.size() != 1 && tolerated.size() != std::ssize(names)) {
    refuse("{} has {} values. Give one, or one for each of {}.", bryson_flag, tolerated.size(),
           fmt::join(names, ", "));
  }
  if (!(tolerated.array() > 0).all()) refuse("{}: every value must be positive.", bryson_flag);
  return square(tolerated.cwiseAbs2().cwiseInverse(), names, bryson_flag);
}

/// A number counts the states here, but the file's columns in --state and --rate.
std::optional<Warning> check_numbering(const Subject& subject, const std::string& wanted, Index state) {
  const auto& names = subject.signals.states;
  const Index other = std::ranges::find(subject.state_columns, state) - subject.state_columns.begin();
  if (!columns_named(names, wanted).empty() || other == state || other >= std::ssize(subject.state_columns) ||
      other >= std::ssize(names)) {
    return std::nullopt;
  }
  return warning(
      "ambiguous-column",
      {fmt::format("--integral {0} is state {0}, which is {1}, and not the file's column {0}, which is {2}.",
                   state + 1, names[state], names[other]),
       {names[state], names[other]}});
}

constexpr double jitter = 0.02;  // of a sample time, as between logs

std::optional<double> controller_dt(const Options& options, std::optional<double> dt) {
  const auto period = control_period_of(options, dt);
  return period ? period : dt;
}

double in_samples(double seconds, std::optional<double> dt, std::string_view flag) {
  if (!(seconds >= 0 && std::isfinite(seconds)))
    refuse("{} is {}, but must be a time in seconds, 0 or more.", flag, seconds);
  if (seconds == 0) return 0;
  if (!dt)
    refuse("{} is in seconds, and so needs the sample time. Give --dt, or --dt 1 to count samples.", flag);
  const double samples = seconds / *dt;
  return std::abs(samples - std::round(samples)) < 1e-9 ? std::round(samples) : samples;
}

/// What gave a controller, for messages.
struct GivenBy {
  std::string_view file;
  std::string_view gains;
};

bool is_typed(const Design& given) {
  return given.K.size() == 0 && !given.pid.empty() && given.states.empty();
}

/// A file that is only a matrix, or only PID gains, gets the structure that the options give. `firmware`
/// reads such gains, where it is not null.
Diagram given_law(const Design& given, const Signals& plant, const Options& options,
                  const FirmwareSettings* firmware, GivenBy flag) {
  if (!has_controller(given)) refuse("{}: that design has no gain. {}", flag.file, given.reason);
  ControllerStructure structure = structure_of(given);
  const std::optional<double> dt = controller_dt(options, plant.dt);
  if (is_typed(given)) {
    const bool is_nested = plant.inputs.size() == 1 && std::ssize(given.pid) <= plant.logged();
    if (given.pid.size() != plant.inputs.size() && !is_nested)
      refuse("{} has {}, but needs one for each of {}. Part them with semicolons.", flag.gains,
             count_of(std::ssize(given.pid), "loop"), fmt::join(plant.inputs, ", "));
    structure = {plant.logged(),
                 {},
                 {},
                 given.dt ? given.dt : dt,
                 {plant.states.begin(), plant.states.begin() + plant.logged()},
                 plant.inputs};
    Design own = given;
    if (firmware != nullptr) own.pid = firmware->read(given.pid, flag.gains);
    for (const auto& row : options.notch_settings.rowwise()) own.notches.push_back({row(0), row(1), row(2)});
    law_of(own.pid, structure, flag.gains, own.notches);  // so that an error names the flag
    return law_of(own, structure);
  }
  if (given.states.empty() && structure.integrals.empty()) {
    for (const std::string& wanted : options.integral)
      structure.integrals.push_back(find_column(plant.states, wanted, "--integral"));
    structure.measured -= std::ssize(structure.integrals);
  }
  if (!structure.dt && (structure.integrals.empty() || (given.states.empty() && given.integrals.empty())))
    structure.dt = plant.dt;
  if (given.states.empty() && structure.rates.of.empty() && structure.measured == std::ssize(plant.states)) {
    structure.rates = plant.rates;
    structure.measured = plant.logged();
  }
  Diagram law = law_of(given, structure);
  if (given.states.empty()) law.structure.states.clear();
  if (given.inputs.empty()) law.structure.inputs.clear();
  return law;
}

/// Gives the law the plant's names, and returns what it has before its integrals.
Signals view_of(Diagram& law, const Signals& plant, std::string_view flag) {
  const ControllerStructure& own = law.structure;
  if (own.inputs != plant.inputs && std::ranges::is_permutation(own.inputs, plant.inputs)) {
    refuse("{}: the design's inputs are {}, but here they are {}. List them in the design's order.", flag,
           fmt::join(own.inputs, ", "), fmt::join(plant.inputs, ", "));
  }
  if (const Index inputs = as_system(law).D.rows(); inputs != std::ssize(plant.inputs))
    refuse("{}: the design has {}, but here they are {}.", flag, count_of(inputs, "input"),
           fmt::join(plant.inputs, ", "));
  Signals view{.inputs = plant.inputs, .dt = own.dt, .rates = own.rates};
  for (const Index state : measured_by(own, plant, flag)) view.states.push_back(plant.states[state]);
  for (const Index state : view.rates.of) view.states.push_back(view.states[state] + "_rate");
  if (view.rates.of == plant.rates.of && view.states.size() == plant.states.size())
    view.states = plant.states;
  law.structure = integrating({own.measured, own.rates, {}, own.dt, view.states, view.inputs}, own.integrals);
  if (is_pid(kind_of(law))) {
    const Diagram named = pid_law(loops_in(law), law.structure);
    for (const PidBlock* block : named.all<PidBlock>()) law = law.with(*block);
  }
  return view;
}

/// PID loops have their own integrals, and read only their own states.
void use_loops(DesignRequest& request, Index loops, const Columns& integrals) {
  ControllerStructure& structure = request.structure;
  const Columns controlled = controlled_states(loops);
  for (const Index state : without(structure.integrals, integrals)) {
    request.warnings.push_back(warning(
        "ignored-option",
        {fmt::format("--integral {} has no effect, since no loop of this controller integrates that state.",
                     structure.states[state])}));
  }
  std::vector<std::string> unread;
  for (const Index state : without(range(0, structure.measured + std::ssize(structure.rates.of)), controlled))
    unread.push_back(structure.states[state]);
  if (!unread.empty()) {
    request.warnings.push_back(warning(
        "unread-state",
        {fmt::format("No loop reads {}, which only informs the model.", fmt::join(unread, " or ")), unread}));
  }
  structure = integrating(structure, integrals);
}

/// Each of the design's own operating conditions holds, unless the options state that one.
Settings with_conditions_of(const Design& design, const Signals& plant, const Options& given) {
  const Options& own = design.settings.options;
  Settings merged{.options = given};
  const auto merge = [&](const char* key, auto member) {
    if (!is_given(design.settings, key)) return;
    const bool replaced = is_given(merged, key);
    (replaced ? merged.replaced : merged.inherited).emplace_back(key);
    if (!replaced) merged.options.*member = own.*member;
  };
  merge("disturbance", &Options::disturbance);
  if (given.disturbance.size() == 0 || !given.disturbance.isZero(0))
    merge("disturbance_time", &Options::disturbance_time);
  merge("delay", &Options::delay);
  merge("gain_drift", &Options::gain_drift);
  if (plant.dt) merge("control_period", &Options::control_period);
  if (plant.dt) merge("for", &Options::firmware);
  merge("input_min", &Options::input_min);
  merge("input_max", &Options::input_max);
  merge("range", &Options::range);
  merge("move", &Options::move);
  merge("full_power", &Options::full_power);
  return merged;
}

Goals goals_of(const Options& options, const ControllerStructure& structure, bool tunes_pid) {
  constexpr double usual_peak = 1.6;  // between robust, at 1.4, and aggressive, at 2 (Åström and Hägglund)
  Goals goals{{options.max_sensitivity, options.gain_margin, options.phase_margin}, options.max_input_noise};
  if (tunes_pid && !options.max_sensitivity) goals.limits[peak_goal] = usual_peak;
  if (options.response_time) {
    constexpr double longest = 1e4;  // steps: beyond it, the loop's poles cannot be told from the circle
    const double steps = in_samples(*options.response_time, structure.dt, "--response-time");
    if (steps > longest)
      refuse("--response-time is {:g} steps of the controller, and the limit is {:g}. It is in seconds.",
             steps, longest);
    goals.limits[time_goal] = steps;
  }
  const Index inputs = std::ssize(structure.inputs);
  if (goals.input_noise.size() == 1) goals.input_noise = Vector::Constant(inputs, options.max_input_noise(0));
  if (goals.input_noise.size() != 0 && goals.input_noise.size() != inputs)
    refuse("--max-input-noise has {} values. Give one, or one for each of {}.", goals.input_noise.size(),
           fmt::join(structure.inputs, ", "));
  return goals;
}

/// `loops` is the number of a PID's.
Columns tracked_states(const DesignRequest& request, Index loops) {
  const Options& options = request.settings.options;
  const ControllerStructure& structure = request.structure;
  Columns tracked;
  for (const std::string& wanted : options.track) {
    const Index state = find_column(structure.states, wanted, "--track");
    const std::string& name = structure.states[state];
    if (state >= structure.measured)
      refuse("--track: {} is derived from another state. Track a logged one, or log this one.", name);
    if (std::ranges::count(tracked, state) > 0) refuse("--track names {} twice.", name);
    if (loops > 0 && std::ranges::count(controlled_states(loops), state) == 0)
      refuse("--track: no loop controls {}. Put it first in --state.", name);
    tracked.push_back(state);
  }
  if (tracked.size() > structure.inputs.size())
    refuse("--track names {}, but {} can hold no more than {}. Name fewer.",
           count_of(std::ssize(tracked), "state"), count_of(std::ssize(structure.inputs), "input"),
           structure.inputs.size());
  if (tracked.empty() || !request.shapes || (loops > 0 && options.move.size() > 0))
    tracked = controlled_states(loops);
  if (tracked.empty() && options.move.size() > 0) tracked = {0};
  return tracked;
}

/// A cascade's may be of its outermost state alone.
Vector setpoint_of(const ControllerStructure& structure, const Vector& given, bool is_cascade) {
  const Index logged = structure.measured;
  if (given.size() == 0) return given;
  if (!given.allFinite()) refuse("--setpoint: every value must be a finite number.");
  if (given.size() == 1) return Vector::Constant(is_cascade ? 1 : logged, given(0));
  const bool whole =
      given.size() == std::ssize(structure.states) || given.size() == logged + std::ssize(structure.rates.of);
  if (given.size() != logged && !whole) {
    refuse("--setpoint has {} values. Give one for each of {}.", given.size(),
           fmt::join(structure.states.begin(), structure.states.begin() + logged, ", "));
  }
  if (!given.tail(given.size() - logged).isZero(0))
    refuse("--setpoint: rates and integrals are 0 at rest. Leave them out.");
  return given.head(logged);
}

/// `given` is null for a controller that is to be designed.
void check_weight(const DesignRequest& request, const Firmware* firmware, const Diagram* given) {
  const Options& options = request.settings.options;
  const auto check = [&](double weight) {
    if (firmware == nullptr || firmware->has_weight(weight)) return;
    refuse(
        "--setpoint-weight: {} has {}, and so cannot run one of {:g}. Use export, or a firmware that has it.",
        firmware->name,
        firmware->weighting == Weighting::one ? "no set-point weight" : "only the weights 0 and 1", weight);
  };
  if (const auto& weight = options.setpoint_weight) {
    check(weight->tuned ? 0 : weight->value);
    if (weight->tuned && request.structure.integrals.size() < request.structure.inputs.size())
      refuse(
          "--setpoint-weight auto needs an integral in each loop. Without one, a weight only moves the "
          "state's last value.");
  } else if (given != nullptr && firmware != nullptr) {
    for (const Pid& loop : given->find<PidBlock>()->loops)
      check(firmware->form.own(loop, *request.structure.dt).setpoint_weight);
  }
}

/// The number of a PID's or a cascade's loops, or else of the inputs.
Index checked_loops(const DesignRequest& request, const Diagram* given) {
  const Options& options = request.settings.options;
  const ControllerStructure& structure = request.structure;
  const Index inputs = std::ssize(structure.inputs);
  std::vector<PidTerms> loops = cascade_of(options);
  if (given != nullptr) {
    const bool is_nested = !outer_readings(*given).empty();
    if (!loops.empty() && (!is_nested || loops.size() != loops_in(*given).size()))
      refuse("--cascade has {} loops, and the given controller has not. Part its gains with semicolons.",
             loops.size());
    const Firmware* firmware = firmware_named(options.firmware);
    if (firmware != nullptr && !notches_in(*given).empty())
      refuse("--for: {} has no notch to type this design's into.", firmware->name);
    loops.clear();
    for (const Pid& loop : is_nested ? loops_in(*given) : std::vector<Pid>())
      loops.push_back(terms_with(
          loop.ki != 0,
          (firmware != nullptr ? firmware->form : PidForm()).own(loop, structure.dt.value_or(1)).kd != 0));
  }
  if (inputs > 1 && (!loops.empty() || (given == nullptr && options.notch > 0)))
    refuse("{} is for one input. Name the others in --exogenous.", loops.empty() ? "--notch" : "--cascade");
  if (std::ssize(loops) > structure.measured)
    refuse("--cascade has {} loops, but --state has {}. Name a state for each loop, from the outermost.",
           loops.size(), count_of(structure.measured, "state"));
  if (const Firmware* firmware = firmware_named(options.firmware))
    check_loops(*firmware,
                given != nullptr || !loops.empty() ? loops : std::vector{terms_of(options.controller)});
  return loops.empty() ? inputs : std::ssize(loops);
}

/// Adds what is tracked, and how. `typed` gains will run in a plain block.
void request_reference(DesignRequest& request, const Diagram* given, bool typed) {
  constexpr double usual_overshoot = 0.05;
  const Options& options = request.settings.options;
  const Firmware* firmware = firmware_named(options.firmware);
  const Index loops = is_pid(given != nullptr ? kind_of(*given) : options.controller)
                          ? std::ssize(request.structure.inputs)
                          : 0;
  request.shapes = firmware == nullptr && !options.setpoint_weight && !(options.schedule && loops > 0);
  if (!request.shapes && loops == 0)
    refuse("{} is for a PI or a PID, and this controller is neither. {}",
           firmware != nullptr ? "--for" : "--setpoint-weight",
           given != nullptr ? "Give its gains in --pid." : "Give --controller pid.");
  request.tracked = given != nullptr && reference_of(*given) && request.shapes
                        ? reference_of(*given)->tracked
                        : tracked_states(request, loops);
  request.max_overshoot = options.max_overshoot.value_or(usual_overshoot);
  for (const char* key : {"max_overshoot", "max_overshoot_size", "step"}) {
    if (request.tracked.empty() && is_given(request.settings, key))
      request.warnings.push_back(
          warning("ignored-option", {.text = flag_of(key) + " has no effect without a reference.",
                                     .cure = {"Give --track.", "--track"}}));
  }
  if (!request.tracked.empty() && options.step.size() > 1 &&
      options.step.size() != std::ssize(request.tracked))
    refuse("--step has {} values. Give one, or one for each tracked state.", options.step.size());
  if (firmware != nullptr && !request.structure.dt)
    refuse("--for needs the sample time, since its gains are in seconds. Give --dt.");
  if (options.full_power && (firmware == nullptr || firmware->full_power == 0))
    request.warnings.push_back(
        warning("ignored-option", {"--full-power has no effect without a heater's firmware."}));
  const PidForm form = firmware != nullptr ? form_at(*firmware, options, *request.structure.dt) : PidForm();
  request.goals.step = {{}, options.input_min, options.input_max, form};
  if (firmware != nullptr && given != nullptr && !std::ranges::all_of(loops_in(*given), [&](const Pid& loop) {
        return form.can_run(loop) || firmware->form.can_run(loop);
      }))
    refuse("--for: {} cannot run this PID's filter. Design for it, or give its own settings in --pid.",
           firmware->name);
  check_weight(request, firmware, given);
  const bool by_default = (firmware != nullptr && given == nullptr) ||
                          (options.setpoint_weight && options.setpoint_weight->tuned);
  if (by_default || (options.max_overshoot && (typed || !request.shapes)))
    request.goals.limits[overshoot_goal] = request.max_overshoot;
}

/// A change in a switch's share acts at its pulse's last edge, which may be a whole cycle later. A hold is
/// late by half a period already.
void allow_for_switch(DesignRequest& request, const Subject& subject) {
  if (!subject.switching) return;
  const auto& [input, cycle] = *subject.switching;
  const double dt = *subject.signals.dt;
  request.conditions.most_delay += switch_delay(subject, request.conditions);
  const bool is_period = std::abs(static_cast<double>(request.conditions.period) * dt - cycle) <= dt;
  request.warnings.push_back(warning(
      "switched-input",
      {fmt::format(
           "{} is a switch with a cycle of {:.4g} s. The controller sets its share of each cycle, so {}.",
           input, cycle,
           is_period ? "that cycle is the control period" : "the loop is judged with up to a cycle of delay"),
       {input}}));
}

/// `view` is what the controller has before its integrals. `given` is null for one that is to be designed.
DesignRequest request_for(const Subject& subject, const Signals& view, const Options& options,
                          const Diagram* given, bool typed = false) {
  const Task task = given != nullptr ? Task::verify : Task::design;
  const auto& [states, inputs, dt, rates] = view;
  DesignRequest request{.settings = subject.settings(options),
                        .structure = {view.logged(),
                                      rates,
                                      {},
                                      dt == subject.signals.dt ? controller_dt(options, dt) : dt,
                                      states,
                                      inputs}};
  // Not among the braces, where GCC 16 would destroy the structure twice after a refusal.
  request.warnings = check_options(options, task, subject.from_log);
  request.is_design = task == Task::design;
  if (options.notch_settings.size() > 0 &&
      !(request.is_design ? options.compare && is_typed(*options.compare) : typed))
    refuse("--notch-settings is for the gains in {}. To tune a notch, give --notch.",
           request.is_design ? "--compare" : "--pid");
  ControllerStructure& structure = request.structure;
  for (const std::string& wanted : options.integral) {
    const Index state = find_column(states, wanted, "--integral");
    if (auto found = check_numbering(subject, wanted, state)) request.warnings.push_back(std::move(*found));
    if (state >= std::ssize(states) - std::ssize(rates.of)) {
      refuse("--integral: {} is a rate, and its integral is a state already. Name that state's instead.",
             states[state]);
    }
    if (std::ranges::count(structure.integrals, state) > 0)
      refuse("--integral names {} twice.", states[state]);
    structure.integrals.push_back(state);
    structure.states.push_back(states[state] + "_integral");
  }
  const bool tunes_pid = task == Task::design && is_pid(options.controller);
  structure.projected_integrals = task == Task::design && !tunes_pid && structure.inputs.size() > 1 &&
                                  structure.integrals.size() == structure.inputs.size();
  const Index loops = checked_loops(request, given);
  const bool is_nested = loops > std::ssize(inputs);
  if (tunes_pid) {
    if (std::ssize(inputs) > max_loops) {
      refuse(
          "At most {} PID loops are tuned together, but there are {} inputs. Tune groups that act on each "
          "other "
          "least, and name the other inputs in --exogenous.",
          max_loops, inputs.size());
    }
    if (std::ssize(inputs) > structure.measured) {
      refuse(
          "--controller {} closes one loop for each input, but there are {} for {}. Name a state for each in "
          "--state, and any other signal in --exogenous.",
          to_string(options.controller), count_of(std::ssize(inputs), "input"),
          count_of(structure.measured, "state"));
    }
    use_loops(request, loops,
              terms_of(options.controller).integral ? controlled_states(std::ssize(inputs)) : Columns());
  } else if (given != nullptr && is_pid(kind_of(*given))) {
    use_loops(request, loops, given->structure.integrals);
  }
  if (!structure.dt && (!structure.integrals.empty() || options.controller == ControllerKind::pd) &&
      subject.from_log) {
    request.warnings.push_back(
        warning("no-sample-time", {"The log has no sample time, so integrals and a PID's gains count in "
                                   "samples, and not in seconds."}));
  }
  request.goals = goals_of(options, structure, tunes_pid);
  request.step_load = request.goals.any() && !has_weights(options);
  request.weights = {
      semidefinite(weight(options.Q, options.max_state, structure.states, "--q", "--max-state"), "--q"),
      definite(weight(options.R, options.max_input, inputs, "--r", "--max-input"), "--r")};
  request.setpoint = setpoint_of(structure, options.setpoint, is_nested);
  if (request.setpoint.size() == 0 && (structure.measured == 1 || is_nested) && subject.from_log) {
    const Firmware* firmware = firmware_named(options.firmware);
    if (options.move.size() > 0) {
      request.setpoint = options.move.tail(1);
    } else if (firmware != nullptr && firmware->is_printer() && subject.usual_level &&
               options.range.size() == 0) {
      request.setpoint = Vector::Constant(1, *subject.usual_level);
    }
  }
  for (Index i = 0; i < std::min(options.range.rows(), request.setpoint.size()); ++i) {
    if (request.setpoint(i) < options.range(i, 0) || request.setpoint(i) > options.range(i, 1))
      refuse("--setpoint is {:g}, which is outside --range. Widen the range, or leave one of them out.",
             request.setpoint(i));
  }
  if (request.setpoint.size() == 0 &&
      (options.range.rows() == structure.measured || (is_nested && options.range.rows() == 1)) &&
      subject.from_log)
    request.setpoint = options.range.rowwise().mean();
  request.conditions = conditions_of(options, inputs, subject.signals.dt ? subject.signals.dt : dt);
  allow_for_switch(request, subject);
  request_reference(request, given, typed);
  // It is an easy slip for --input-max, and must not take the limit on the noise with it.
  request.limits_noise = task == Task::design && request.step_load;
  if (tunes_pid && options.max_input.size() > 0 && options.Q.size() + options.max_state.size() == 0) {
    request.limits_noise = true;
    request.warnings.push_back(warning(
        "weight-not-limit",
        {"--max-input is a weight in the cost, and limits nothing. With it, the PID is tuned for that "
         "cost and not for a step load."}));
  }
  return request;
}

}  // namespace

double switch_delay(const Subject& subject, const OperatingConditions& conditions) {
  if (!subject.switching) return 0;
  const double late =
      subject.switching->cycle / *subject.signals.dt - static_cast<double>(conditions.period) / 2;
  return std::clamp(late, 0.0, static_cast<double>(max_delay));
}

Options on_switch(Options options, const Subject& subject) {
  if (!subject.switching || options.control_period || !options.firmware.empty() ||
      options.method != Method::expected_cost)
    return options;
  const double dt = *subject.signals.dt;
  const double samples = std::round(subject.switching->cycle / dt);
  if (samples >= 1 && samples <= max_period) options.control_period = dt * samples;
  return options;
}

Options with_implied_options(Options options, const Subject& subject) {
  const Firmware* firmware = firmware_named(options.firmware);
  const bool counts_turns = firmware != nullptr && firmware->counts_turns;
  if (counts_turns && subject.signals.logged() > 1 && options.cascade.empty() &&
      options.controller == ControllerKind::static_gain)
    options.cascade = {"p", "pi"};
  if (const std::vector<PidTerms> loops = cascade_of(options); !loops.empty()) {
    if (options.controller == ControllerKind::dynamic)
      refuse("--cascade is made of PID loops. Leave out --controller dynamic.");
    options.controller = loops[0].kind;
  }
  if ((firmware != nullptr || options.notch > 0) && options.controller == ControllerKind::static_gain)
    options.controller = counts_turns ? ControllerKind::pi : ControllerKind::pid;
  // A weight lowers a move's overshoot at no cost.
  if (firmware != nullptr && firmware->weighting == Weighting::any && options.move.size() > 0 &&
      !options.setpoint_weight && is_pid(options.controller) && terms_of(options.controller).integral)
    options.setpoint_weight = SetpointWeight{.tuned = true};
  return on_switch(std::move(options), subject);
}

DesignRequest request_to_design(const Subject& subject, const Options& options) {
  return request_for(subject, subject.signals, options, nullptr);
}

OperatingConditions conditions_of(const Options& options, const std::vector<std::string>& inputs,
                                  std::optional<double> dt) {
  constexpr double most_drift = 100;
  OperatingConditions conditions{.load = options.disturbance, .gain_drift = options.gain_drift};
  if (conditions.load.size() == 1)
    conditions.load = Vector::Constant(std::ssize(inputs), options.disturbance(0));
  if (conditions.load.size() != 0 && conditions.load.size() != std::ssize(inputs))
    refuse("--disturbance has {} values. Give one, or one for each of {}.", conditions.load.size(),
           fmt::join(inputs, ", "));
  if (!conditions.load.allFinite() || (conditions.load.array() < 0).any())
    refuse("--disturbance: every value must be a size, 0 or more.");
  if (conditions.load.isZero(0)) conditions.load = {};
  if (options.disturbance_time) {
    constexpr double longest = 1e6;  // samples: a slower load is a constant one
    const double samples = in_samples(*options.disturbance_time, dt, "--disturbance-time");
    if (samples > longest)
      refuse(
          "--disturbance-time is {:g} samples, and the limit is {:g}. For a constant load, use --integral.",
          samples, longest);
    conditions.load_pole = samples > 0 ? std::exp(-1 / samples) : 0;
  }
  if (options.delay.size() > 2)
    refuse("--delay has {} values. Give one, or the least and the most.", options.delay.size());
  if (options.delay.size() > 0) {
    conditions.least_delay = in_samples(options.delay(0), dt, "--delay");
    conditions.most_delay = in_samples(options.delay(options.delay.size() - 1), dt, "--delay");
  }
  if (conditions.least_delay > conditions.most_delay)
    refuse("--delay: give the least first, and then the most.");
  if (conditions.most_delay > max_delay)
    refuse("--delay is {:g} samples, and the limit is {}. It is in seconds.", conditions.most_delay,
           max_delay);
  if (!(conditions.gain_drift >= 0 && conditions.gain_drift <= most_drift))
    refuse("--gain-drift is {}, but must be from 0 to {}, such as 0.2 for 20%.", conditions.gain_drift,
           most_drift);
  if (const auto period = control_period_of(options, dt)) {
    const double samples = in_samples(*period, dt, "--control-period");
    if (samples < 0.5 || samples > max_period + 0.5 ||
        std::abs(samples - std::round(samples)) > jitter * std::min(samples, 5.0)) {
      refuse(
          "--control-period is {:g} s, but must be from 1 to {} whole times the log's sample time of {:g} s.",
          *period, max_period, dt.value_or(1));
    }
    conditions.period = std::llround(samples);
  }
  // A log from the firmware itself has its delay already, so the delay is anything up to that. A longer hold
  // is late by half the difference, and a shorter one early.
  if (const Firmware* firmware = firmware_named(options.firmware); firmware != nullptr && dt) {
    const double period = firmware_period(*firmware, options, *dt) / *dt;
    const double longer = period - static_cast<double>(conditions.period);
    conditions.most_delay += std::max(
        0.0, firmware->late_periods * period + (std::abs(longer) > jitter * period ? longer / 2 : 0));
  }
  return conditions;
}

GivenController request_to_verify(const Subject& subject, const Matrix& K, const Options& options) {
  const Diagram bare = control_law(GainBlock(K), {});
  DesignRequest request = request_for(subject, subject.signals, options, &bare);
  const ControllerStructure& structure = request.structure;
  Diagram law =
      control_law(GainBlock(gain_matrix(K, std::ssize(structure.inputs), structure.states)), structure);
  return {std::move(request), std::move(law)};
}

GivenController request_to_verify(const Subject& subject, const ModelSource* source, const Design& given,
                                  const Options& stated) {
  const Signals& plant = subject.signals;
  Settings merged = with_conditions_of(given, plant, stated);
  Options& options = merged.options;
  const std::optional<double> dt = controller_dt(options, plant.dt);
  std::optional<FirmwareSettings> firmware;
  if (source != nullptr && dt) firmware.emplace(options, *source, *dt);
  Diagram law = given_law(given, plant, options, firmware ? &*firmware : nullptr, {"--gain", "--pid"});
  if (given.dt && dt && std::abs(*given.dt / *dt - 1) > jitter)
    refuse(
        "--gain: the design is for a sample time of {:g} s, but here it is {:g} s. Give --control-period or, "
        "to judge its gain at this rate, the matrix.",
        *given.dt, *dt);
  const Signals view = view_of(law, plant, "--gain");
  Columns asked;
  for (const std::string& wanted : options.integral)
    asked.push_back(find_column(view.states, wanted, "--integral"));
  if (!asked.empty() && asked != law.structure.integrals && !is_pid(kind_of(law)))
    refuse(
        "--integral differs from the design's own integrals. Leave it out: the design is judged as it is.");
  for (const Index state : asked.empty() ? law.structure.integrals : Columns())
    options.integral.push_back(view.states[state]);
  if (!options.track.empty()) law = law.with(PathBlock());

  options.schedule = false;
  DesignRequest request = request_for(subject, view, options, &law, is_typed(given));
  request.settings.options.schedule = given.schedule.has_value();
  request.step_load =
      request.step_load || (!has_weights(options) && (is_pid(kind_of(law)) || for_step_load(given)));
  request.settings.inherited = std::move(merged.inherited);
  request.settings.replaced = std::move(merged.replaced);
  if (given.settings.options.control_period && !plant.dt) {
    request.warnings.push_back(
        warning("sample-time", {.text = "The design has a control period of its own. There is no sample time "
                                        "here, so each row is taken to be one such period.",
                                .cure = {"Give --dt.", "--dt"}}));
  }
  return {std::move(request), std::move(law)};
}

Diagram law_to_compare(const ModelSource& source, const DesignRequest& request, const Design& given) {
  const Options& options = request.settings.options;
  const Signals& plant = source.subject.signals;
  const std::optional<double> dt = request.structure.dt;
  if (given.dt && dt && std::abs(*given.dt / *dt - 1) > jitter)
    refuse("--compare: it runs every {:g} s, and this controller every {:g} s. Judge it with verify.",
           *given.dt, *dt);
  std::optional<FirmwareSettings> firmware;
  if (!options.firmware.empty()) firmware.emplace(options, source, *dt);
  Diagram law = given_law(given, plant,
                          {.control_period = control_period_of(options, plant.dt),
                           .notch_settings = request.is_design ? options.notch_settings : Matrix()},
                          firmware ? &*firmware : nullptr, {"--compare", "--compare"});
  view_of(law, plant, "--compare");
  if (!given.dt) law.structure.dt = dt;
  return law;
}

}  // namespace bayeslqr
