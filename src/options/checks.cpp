#include "options/checks.hpp"

#include <algorithm>
#include <cmath>

#include "options/names.hpp"
#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

template <typename T>
bool is_set(const T& value, const T& by_default) {
  if constexpr (requires { value.has_value(); }) {
    return value.has_value();
  } else if constexpr (requires { value.size(); }) {
    return value.size() > 0;
  } else {
    return value != by_default;
  }
}

template <typename T>
bool same(const T& a, const T& b) {
  if constexpr (std::is_same_v<T, std::optional<Prior>>) {
    return a && b && same(a->mean, b->mean) && same(a->std, b->std) && same(a->covariance, b->covariance);
  } else if constexpr (requires { a.rows(); }) {
    return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
  } else {
    return a == b;
  }
}

template <typename T>
void check_count(const DesignOption& option, const T& value) {
  if constexpr (std::is_convertible_v<T, std::optional<Index>>) {
    const std::optional<Index> count = value;
    if (option.most > 0 && count && (*count < option.least || *count > option.most))
      refuse("{} is {}, but must be from {} to {}.", flag_of(option.key), *count, option.least, option.most);
  }
}

/// Completes "It has no effect …", or is empty.
std::string idle_because(const DesignOption& option, const Options& options, Task task, bool from_log) {
  if (option.task > task) return task == Task::verify ? "on verify" : "on identify";
  if (!from_log && (option.needs == Needs::log || option.needs == Needs::log_and_pool))
    return "on given models";
  if (option.needs == Needs::dynamic && options.controller != ControllerKind::dynamic)
    return "without --controller dynamic";
  const Method chosen = options.method;
  const MethodTraits& method = traits_of(chosen);
  const bool idle = (option.needs == Needs::log_and_pool && chosen != Method::expected_cost) ||
                    (option.needs == Needs::iterations && !method.iterates) ||
                    (option.needs == Needs::start && !method.takes_start) ||
                    (option.needs == Needs::radii && !method.needs_radii);
  return idle ? fmt::format("with --method {}", method.name) : "";
}

}  // namespace

std::vector<Warning> check_options(const Options& options, Task task, bool from_log) {
  if (!(options.confidence >= 0.01 && options.confidence < 1)) {
    refuse("--confidence is {}, but must be at least 0.01 and below 1, such as 0.95.", options.confidence);
  }
  if (options.threads < 0) refuse("--threads cannot be negative. 0 uses every core.");
  if (options.tolerance && !(*options.tolerance >= 0 && *options.tolerance < 1)) {
    refuse("--tolerance is {}, but is a relative change, from 0 to below 1.", *options.tolerance);
  }
  if (!(options.radii_scale > 0 && std::isfinite(options.radii_scale)))
    refuse("--radii-scale must be positive.");
  if (options.hull && options.method != Method::sequential_sdp)
    refuse("--hull needs --method sequential-sdp.");
  std::string special = first_goal(options);
  if (options.controller != ControllerKind::static_gain)
    special = "--controller " + to_string(options.controller);
  if (!options.feedforward.empty() && !from_log)
    refuse("--feedforward needs a log of the signal, and given models have none.");
  if (task == Task::design && options.notch > 0 && options.controller <= ControllerKind::dynamic)
    refuse("--notch is for a PID or a cascade. A dynamic controller makes its own notches.");
  if (!options.firmware.empty() && (options.notch > 0 || options.notch_settings.size() > 0))
    refuse("--notch: {} has no notch to type it into. Leave out --for, and use export.", options.firmware);
  if (options.notch_settings.size() > 0 && options.notch_settings.cols() != 3)
    refuse("--notch-settings takes hertz, width and depth. Part several notches with semicolons.");
  if (options.schedule) special = "--schedule";
  if (options.control_period) special = "--control-period";
  if (!options.firmware.empty()) special = "--for";
  if (task == Task::design && options.method != Method::expected_cost && !special.empty())
    refuse("{} needs --method expected-cost, which is the default.", special);
  const auto require = [](std::optional<double> value, double above, double below, const char* flag,
                          const char* range) {
    if (value && !(*value > above && *value < below))
      refuse("{} is {}, but must be {}.", flag, *value, range);
  };
  require(options.max_sensitivity, 1, infinity, "--max-sensitivity", "a peak above 1, such as 1.6");
  require(options.gain_margin, 0, 100, "--gain-margin", "above 0 and below 100 dB, such as 6");
  require(options.phase_margin, 0, 180, "--phase-margin", "above 0 and below 180 degrees, such as 45");
  require(options.response_time, 0, infinity, "--response-time", "a time in seconds, above 0");
  require(options.max_overshoot, 0.004, 2, "--max-overshoot",
          "a share of the step from 0.005 to below 2, such as 0.05 for 5%");
  require(options.full_power, 0, infinity, "--full-power", "above 0, such as 100 or 255");
  if (const Vector& move = options.move;
      move.size() > 0 && (move.size() != 2 || !move.allFinite() || move(0) == move(1)))
    refuse("--move must give where the state rests and then its new set-point, such as 25,210.");
  if (const Vector& size = options.max_overshoot_size;
      size.size() > 1 || !size.allFinite() || (size.array() <= 0).any())
    refuse("--max-overshoot-size must be one size above 0, in the units of the state that moves.");
  if (options.max_overshoot && options.max_overshoot_size.size() > 0)
    refuse("--max-overshoot and --max-overshoot-size both limit the overshoot. Give one of them.");
  if (const auto& weight = options.setpoint_weight; weight && !(weight->value >= 0 && weight->value <= 1))
    refuse("--setpoint-weight is {}, but must be from 0 to 1, or auto.", weight->value);
  if (!options.step.allFinite() || (options.step.array() == 0).any())
    refuse("--step: every value must be a number other than 0.");
  if (task == Task::design && !options.firmware.empty() && options.controller == ControllerKind::dynamic)
    refuse("--for gives the settings of a PI or a PID. Leave out --controller dynamic, or use export.");
  if (const Matrix& range = options.range; range.size() > 0 && (range.cols() != 2 || !range.allFinite() ||
                                                                (range.col(0) - range.col(1)).maxCoeff() > 0))
    refuse(
        "--range must give the lowest level and then the highest, such as 20,80. Part several states with "
        "semicolons.");
  if (task == Task::design && options.schedule && !options.firmware.empty())
    refuse("--schedule: {} has no table to type it into. Leave out one of --schedule and --for.",
           options.firmware);
  for (const double size : options.max_input_noise) {
    if (!(size > 0)) refuse("--max-input-noise has {}, but every value must be a size above 0.", size);
  }

  std::vector<Warning> warnings;
  const Options defaults;
  for (const DesignOption& option : design_options()) {
    const auto check = [&](auto member) {
      check_count(option, options.*member);
      return is_set(options.*member, defaults.*member);
    };
    if (!std::visit(check, option.member)) continue;
    if (const std::string why = idle_because(option, options, task, from_log); !why.empty())
      warnings.push_back(
          warning("ignored-option", {fmt::format("{} has no effect {}.", flag_of(option.key), why)}));
  }
  if (const auto flags = beyond_method(options); task == Task::design && !flags.empty()) {
    warnings.push_back(warning(
        "method-ignores-condition",
        {fmt::format(
            "--method {} cannot design for {}. Its gain is found without that, and then judged with it.{}",
            to_string(options.method), fmt::join(flags, " or "),
            options.hull && !options.delay.isZero(0)
                ? " The proof of --hull would not cover the delay, and is left out."
                : "")}));
  }
  return warnings;
}

bool has_weights(const Options& options) {
  return options.Q.size() + options.R.size() + options.max_state.size() + options.max_input.size() > 0;
}

std::string first_goal(const Options& options) {
  for (const char* key :
       {"max_sensitivity", "gain_margin", "phase_margin", "max_input_noise", "response_time"}) {
    if (is_given({.options = options}, key)) return flag_of(key);
  }
  return "";
}

std::vector<std::string> beyond_method(const Options& options) {
  std::vector<std::string> flags;
  if (options.method == Method::expected_cost) return flags;
  if (!options.disturbance.isZero(0)) flags.emplace_back("--disturbance");
  if (!options.delay.isZero(0)) flags.emplace_back("--delay");
  if (options.gain_drift > 0 && !traits_of(options.method).on_samples) flags.emplace_back("--gain-drift");
  return flags;
}

bool is_given(const Settings& settings, std::string_view key) {
  const auto among = [key]<typename Owner>(const auto& rows, const Owner& owner) {
    const auto row = std::ranges::find_if(rows, [key](const auto& option) { return option.key == key; });
    return row != rows.end() &&
           std::visit([&](auto member) { return is_set(owner.*member, Owner().*member); }, row->member);
  };
  return among(design_options(), settings.options) || among(log_options(), settings.log) ||
         std::ranges::count(settings.options.stated, key) > 0;
}

Options options_of_fit(const Options& options) {
  Options own{.threads = options.threads, .progress = options.progress};
  for (const DesignOption& option : design_options()) {
    if (option.task == Task::identify)
      std::visit([&](auto member) { own.*member = options.*member; }, option.member);
  }
  return own;
}

Options with_options_of_fit(Options options, const Options& fit) {
  const Settings given{.options = options};
  for (const DesignOption& option : design_options()) {
    const auto adopt = [&](auto member) {
      if (!is_given(given, option.key)) {
        options.*member = fit.*member;
      } else if (!same(options.*member, fit.*member) && !is_one_of(option.key, "confidence samples seed")) {
        refuse(
            "{} differs from the one that this plant was fitted with. Give it to fit, and leave it out here.",
            flag_of(option.key));
      }
    };
    if (option.task == Task::identify) std::visit(adopt, option.member);
  }
  return options;
}

ModelSet labelled(ModelSet models, const LogOptions& options) {
  if (!options.state.empty()) models.states = options.state;
  if (!options.input.empty()) models.inputs = options.input;
  if (options.dt) models.dt = options.dt;
  for (const LogOption& option : log_options()) {
    const auto given = [&](auto member) { return is_set(options.*member, {}); };
    if (!is_one_of(option.key, "state input dt") && std::visit(given, option.member))
      refuse("{} applies to logs, and not to models. Leave it out.", flag_of(option.key));
  }
  return models;
}

}  // namespace bayeslqr
