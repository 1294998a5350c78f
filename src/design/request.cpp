#include "design/request.hpp"

#include <algorithm>
#include <cmath>

#include "control/law.hpp"
#include "linalg/dense.hpp"
#include "linalg/given_matrix.hpp"
#include "read/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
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

double in_samples(double seconds, const Signals& plant, std::string_view flag) {
  if (!(seconds >= 0 && std::isfinite(seconds)))
    refuse("{} is {}, but must be a time in seconds, 0 or more.", flag, seconds);
  if (seconds == 0) return 0;
  if (!plant.dt) refuse("{} is in seconds, and so needs the sample time. Give --dt.", flag);
  const double samples = seconds / *plant.dt;
  return std::abs(samples - std::round(samples)) < 1e-9 ? std::round(samples) : samples;
}

/// A file that is only a matrix is wired as the options say.
Design completed(Design controller, const Signals& plant, const Options& options) {
  if (!controller.states.empty()) return controller;
  if (controller.integrals.empty()) {
    for (const std::string& wanted : options.integral)
      controller.integrals.push_back(find_column(plant.states, wanted, "--integral"));
    if (!controller.dt && !controller.integrals.empty()) controller.dt = plant.dt;
  }
  if (controller.rates.of.empty() && wiring_of(controller).measured == std::ssize(plant.states))
    controller.rates = plant.rates;
  return controller;
}

}  // namespace

Settings settings_of(const Subject& subject, const Options& options) {
  Settings settings{version(), options, subject.log, subject.sources};
  settings.options.threads = 0;
  settings.options.progress = nullptr;
  return settings;
}

Design blank_design(const Subject& subject, const Signals& view, const Options& options, Task task) {
  const auto& [states, inputs, dt, rates] = view;
  Design design{.method = options.method,
                .states = states,
                .inputs = inputs,
                .dt = options.control_period && dt == subject.signals.dt ? options.control_period : dt,
                .rates = rates,
                .warnings = check_options(options, task, subject.from_log),
                .settings = settings_of(subject, options)};
  for (const std::string& wanted : options.integral) {
    const Index state = find_column(states, wanted, "--integral");
    if (auto found = check_numbering(subject, wanted, state)) design.warnings.push_back(std::move(*found));
    if (state >= std::ssize(states) - std::ssize(rates.of)) {
      refuse("--integral: {} is a rate, and its integral is a state already. Name that state's instead.",
             states[state]);
    }
    if (std::ranges::count(design.integrals, state) > 0) refuse("--integral names {} twice.", states[state]);
    design.integrals.push_back(state);
    design.states.push_back(states[state] + "_integral");
  }
  design.Q = semidefinite(weight(options.Q, options.max_state, design.states, "--q", "--max-state"), "--q");
  design.R = definite(weight(options.R, options.max_input, design.inputs, "--r", "--max-input"), "--r");
  design.x0 = Vector::Zero(std::ssize(design.states));
  design.u0 = Vector::Zero(std::ssize(design.inputs));
  return design;
}

Service service_of(const Options& options, const Signals& plant) {
  constexpr double most_drift = 100;
  Service service{.load = options.disturbance, .gain_drift = options.gain_drift};
  const Index inputs = std::ssize(plant.inputs);
  if (service.load.size() == 1) service.load = Vector::Constant(inputs, options.disturbance(0));
  if (service.load.size() != 0 && service.load.size() != inputs)
    refuse("--disturbance has {} values. Give one, or one for each of {}.", service.load.size(),
           fmt::join(plant.inputs, ", "));
  if (!service.load.allFinite() || (service.load.array() < 0).any())
    refuse("--disturbance: every value must be a size, 0 or more.");
  if (service.load.isZero(0)) service.load = {};
  if (options.disturbance_time) {
    constexpr double longest = 1e6;  // samples: a slower load is a constant one
    const double samples = in_samples(*options.disturbance_time, plant, "--disturbance-time");
    if (samples > longest)
      refuse(
          "--disturbance-time is {:g} samples, and the limit is {:g}. For a constant load, use --integral.",
          samples, longest);
    service.load_pole = samples > 0 ? std::exp(-1 / samples) : 0;
  }
  if (options.delay.size() > 2)
    refuse("--delay has {} values. Give one, or the least and the most.", options.delay.size());
  if (options.delay.size() > 0) {
    service.least_delay = in_samples(options.delay(0), plant, "--delay");
    service.most_delay = in_samples(options.delay(options.delay.size() - 1), plant, "--delay");
  }
  if (service.least_delay > service.most_delay) refuse("--delay: give the least first, and then the most.");
  if (service.most_delay > max_delay)
    refuse("--delay is {:g} samples, and the limit is {}. It is in seconds.", service.most_delay, max_delay);
  if (!(service.gain_drift >= 0 && service.gain_drift <= most_drift))
    refuse("--gain-drift is {}, but must be from 0 to {}, such as 0.2 for 20%.", service.gain_drift,
           most_drift);
  if (options.control_period) {
    const double samples = in_samples(*options.control_period, plant, "--control-period");
    if (samples < 0.5 || samples > max_period + 0.5 ||
        std::abs(samples - std::round(samples)) > jitter * std::min(samples, 5.0)) {
      refuse(
          "--control-period is {:g} s, but must be from 1 to {} whole times the log's sample time of {:g} s.",
          *options.control_period, max_period, plant.dt.value_or(1));
    }
    service.period = std::llround(samples);
  }
  return service;
}

Vector setpoint_of(const Design& blank, const Options& options) {
  const Vector& given = options.setpoint;
  const Index logged = wiring_of(blank).measured;
  if (given.size() == 0) return given;
  if (!given.allFinite()) refuse("--setpoint: every value must be a finite number.");
  if (given.size() == 1) return Vector::Constant(logged, given(0));
  const bool whole =
      given.size() == std::ssize(blank.states) || given.size() == logged + std::ssize(blank.rates.of);
  if (given.size() != logged && !whole) {
    refuse("--setpoint has {} values. Give one for each of {}.", given.size(),
           fmt::join(blank.states.begin(), blank.states.begin() + logged, ", "));
  }
  if (!given.tail(given.size() - logged).isZero(0))
    refuse("--setpoint: rates and integrals are 0 at rest. Leave them out.");
  return given.head(logged);
}

std::string integral_obstacle(const Design& blank) {
  if (blank.integrals.size() <= blank.inputs.size()) return {};
  return fmt::format(
      "Each integral needs an input to hold it, but there are {} integrals for {}. Name fewer in --integral.",
      blank.integrals.size(), fmt::join(blank.inputs, ", "));
}

Verification request_to_verify(const Design& given, const Signals& plant, Options options) {
  if (!has_controller(given)) refuse("--gain: that design has no gain. {}", given.reason);
  Design controller = completed(given, plant, options);
  if (!options.control_period && given.settings.options.control_period && plant.dt)
    options.control_period = given.dt;
  check_sample_time(controller, plant, options);
  if (!controller.dt && controller.integrals.empty()) controller.dt = plant.dt;
  const ControlLaw checked(controller, {});
  if (controller.inputs != plant.inputs && std::ranges::is_permutation(controller.inputs, plant.inputs)) {
    refuse("--gain: the design's inputs are {}, but here they are {}. List them in the design's order.",
           fmt::join(controller.inputs, ", "), fmt::join(plant.inputs, ", "));
  }

  Signals view{.inputs = plant.inputs, .dt = controller.dt, .rates = controller.rates};
  for (const Index state : measured_by(controller, plant)) view.states.push_back(plant.states[state]);
  for (const Index state : view.rates.of) view.states.push_back(view.states[state] + "_rate");
  if (view.rates.of == plant.rates.of && view.states.size() == plant.states.size())
    view.states = plant.states;

  Columns asked;
  for (const std::string& wanted : options.integral)
    asked.push_back(find_column(view.states, wanted, "--integral"));
  if (!asked.empty() && asked != controller.integrals)
    refuse(
        "--integral differs from the design's own integrals. Leave it out: the design is judged as it is.");
  if (asked.empty()) {
    for (const Index state : controller.integrals) options.integral.push_back(view.states[state]);
  }
  return {std::move(view), std::move(options)};
}

}  // namespace bayeslqr
