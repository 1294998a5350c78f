#include "design/request.hpp"

#include <algorithm>
#include <cmath>

#include "control/pid.hpp"
#include "control/realisation.hpp"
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

void check_sample_time(const Design& controller, const Signals& plant, const Options& options) {
  const std::optional<double> dt = options.control_period ? options.control_period : plant.dt;
  if (!controller.dt || !dt || std::abs(*controller.dt / *dt - 1) <= jitter) return;
  refuse(
      "--gain: the design is for a sample time of {:g} s, but here it is {:g} s. Give --control-period or, "
      "to judge its gain at this rate, the matrix.",
      *controller.dt, *dt);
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

/// A file that is only a matrix, or only PID gains, gets the structure that the options give.
Design completed(Design controller, const Signals& plant, const Options& options) {
  if (controller.K.size() == 0 && !controller.pid.empty() && controller.states.empty()) {
    if (controller.pid.size() != plant.inputs.size())
      refuse("--pid has {}, but needs one for each of {}. Part them with semicolons.",
             count_of(std::ssize(controller.pid), "loop"), fmt::join(plant.inputs, ", "));
    controller.states.assign(plant.states.begin(), plant.states.begin() + plant.logged());
    controller.inputs = plant.inputs;
    controller.integrals.clear();
    if (!controller.dt) controller.dt = options.control_period ? options.control_period : plant.dt;
  }
  if (!controller.pid.empty()) controller = consistent(std::move(controller));
  if (!controller.states.empty()) return controller;
  if (controller.integrals.empty()) {
    for (const std::string& wanted : options.integral)
      controller.integrals.push_back(find_column(plant.states, wanted, "--integral"));
    if (!controller.dt && !controller.integrals.empty()) controller.dt = plant.dt;
  }
  if (controller.rates.of.empty() && structure_of(controller).measured == std::ssize(plant.states))
    controller.rates = plant.rates;
  return controller;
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

Vector setpoint_of(const ControllerStructure& structure, const Vector& given) {
  const Index logged = structure.measured;
  if (given.size() == 0) return given;
  if (!given.allFinite()) refuse("--setpoint: every value must be a finite number.");
  if (given.size() == 1) return Vector::Constant(logged, given(0));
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

}  // namespace

DesignRequest request_for(const Subject& subject, const Signals& view, const Options& options, Task task) {
  const auto& [states, inputs, dt, rates] = view;
  DesignRequest request{
      .settings = subject.settings(options),
      .structure = {view.logged(),
                    rates,
                    {},
                    options.control_period && dt == subject.signals.dt ? options.control_period : dt,
                    states,
                    inputs},
      .warnings = check_options(options, task, subject.from_log)};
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
  if (tunes_pid) {
    if (std::ssize(inputs) > structure.measured) {
      refuse(
          "--controller {} closes one loop for each input, but there are {} for {}. Name a state for each in "
          "--state, and any other signal in --exogenous.",
          to_string(options.controller), count_of(std::ssize(inputs), "input"),
          count_of(structure.measured, "state"));
    }
    structure.integrals = range(0, std::ssize(inputs));
    structure.states = states;
    for (const Index state : structure.integrals) structure.states.push_back(states[state] + "_integral");
  }
  request.goals = goals_of(options, structure, tunes_pid);
  request.step_load = request.goals.any() && !has_weights(options);
  request.weights = {
      semidefinite(weight(options.Q, options.max_state, structure.states, "--q", "--max-state"), "--q"),
      definite(weight(options.R, options.max_input, inputs, "--r", "--max-input"), "--r")};
  request.setpoint = setpoint_of(structure, options.setpoint);
  request.conditions = conditions_of(options, inputs, subject.signals.dt ? subject.signals.dt : dt);
  return request;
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
  if (options.control_period) {
    const double samples = in_samples(*options.control_period, dt, "--control-period");
    if (samples < 0.5 || samples > max_period + 0.5 ||
        std::abs(samples - std::round(samples)) > jitter * std::min(samples, 5.0)) {
      refuse(
          "--control-period is {:g} s, but must be from 1 to {} whole times the log's sample time of {:g} s.",
          *options.control_period, max_period, dt.value_or(1));
    }
    conditions.period = std::llround(samples);
  }
  return conditions;
}

DesignRequest request_to_verify(const Subject& subject, const Design& given, const Options& stated) {
  const Signals& plant = subject.signals;
  if (!has_controller(given)) refuse("--gain: that design has no gain. {}", given.reason);
  Settings merged = with_conditions_of(given, plant, stated);
  Options& options = merged.options;
  Design controller = completed(given, plant, options);
  check_sample_time(controller, plant, options);
  if (!controller.dt && controller.integrals.empty()) controller.dt = plant.dt;
  const Realisation checked(law_of(controller));
  if (controller.inputs != plant.inputs && std::ranges::is_permutation(controller.inputs, plant.inputs)) {
    refuse("--gain: the design's inputs are {}, but here they are {}. List them in the design's order.",
           fmt::join(controller.inputs, ", "), fmt::join(plant.inputs, ", "));
  }

  Signals view{.inputs = plant.inputs, .dt = controller.dt, .rates = controller.rates};
  for (const Index state : measured_by(structure_of(controller), plant))
    view.states.push_back(plant.states[state]);
  for (const Index state : view.rates.of) view.states.push_back(view.states[state] + "_rate");
  if (view.rates.of == plant.rates.of && view.states.size() == plant.states.size())
    view.states = plant.states;

  Columns asked;
  for (const std::string& wanted : options.integral)
    asked.push_back(find_column(view.states, wanted, "--integral"));
  if (!controller.pid.empty()) options.integral.clear();
  if (!options.integral.empty() && asked != controller.integrals)
    refuse(
        "--integral differs from the design's own integrals. Leave it out: the design is judged as it is.");
  if (options.integral.empty()) {
    for (const Index state : controller.integrals) options.integral.push_back(view.states[state]);
  }
  DesignRequest request = request_for(subject, view, options, Task::verify);
  request.step_load =
      request.step_load || (!has_weights(options) && (!controller.pid.empty() || for_step_load(given)));
  request.settings.inherited = std::move(merged.inherited);
  request.settings.replaced = std::move(merged.replaced);
  if (given.settings.options.control_period && !plant.dt) {
    request.warnings.push_back(
        warning("sample-time", {.text = "The design has a control period of its own. There is no sample time "
                                        "here, so each row is taken to be one such period.",
                                .cure = "Give --dt."}));
  }
  return request;
}

ControlLaw law_to_verify(const DesignRequest& request, const Design& given) {
  const ControllerStructure& structure = request.structure;
  const Index inputs = std::ssize(structure.inputs);
  if (!is_dynamic(given))
    return {.structure = structure, .K = gain_matrix(given.K, inputs, structure.states)};
  const Index own = given.pid.empty() ? given.controller->D.rows() : std::ssize(given.pid);
  if (own != inputs)
    refuse("--gain: the design has {}, but here they are {}.", count_of(own, "input"),
           fmt::join(structure.inputs, ", "));
  if (!given.pid.empty()) return pid_law(given.pid, structure, {});
  ControlLaw law = law_of(given);
  law.structure = structure;
  return law;
}

ControlLaw law_to_compare(const Subject& subject, const DesignRequest& request, const Design& present) {
  const std::optional<double> dt = request.structure.dt;
  try {
    if (present.dt && dt && std::abs(*present.dt / *dt - 1) > jitter)
      refuse("--gain: it runs every {:g} s, and this controller every {:g} s. Judge it with verify.",
             *present.dt, *dt);
    return law_to_verify(
        request_to_verify(subject, present, {.control_period = request.settings.options.control_period}),
        present);
  } catch (const InputError& error) {
    const std::string flag = spelled("--compare");
    throw InputError(
        replace_all(replace_all(error.what(), spelled("--gain") + ":", flag + ":"), spelled("--pid"), flag));
  }
}

}  // namespace bayeslqr
