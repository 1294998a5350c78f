// The firmware that --for knows, with a row for each.
#pragma once

#include <string_view>

#include "control/pid.hpp"

namespace bayeslqr {

struct Firmware {
  std::string_view name;
  PidForm form;
  double period = 0;  ///< In seconds: its default, or 0 without one.
  bool fixed_period = false;
  double late_periods = 0;  ///< So long after a reading, the output takes effect.
  /// What its gains count as a heater's full power, and what its log usually does. 0 for the input's own
  /// units.
  double full_power = 0;
  double logged_power = 0;
  bool positive_gains = false;
  /// The bounds of its integral term by default, where it has any and they are not those of a heater.
  double least_integral = 0;
  double most_integral = 0;
  /// NAME=QUANTITY for each of its settings. design/firmware_settings.cpp has the quantities.
  std::string_view settings;
  std::string_view
      lines;  ///< To paste, with {QUANTITY} for a value. A line whose values are unknown is left out.
  std::string_view reversed;  ///< With positive gains, how to act in reverse. Empty where it cannot.
  std::string_view note;      ///< On its traps, whatever the design is. {} is the period.

  /// Whether one of its settings is this quantity.
  [[nodiscard]] bool has(std::string_view quantity) const {
    return (std::string(settings) + ' ').find('=' + std::string(quantity) + ' ') != std::string::npos;
  }
};

std::vector<std::string_view> firmware_names();

/// Null for an empty name. Throws InputError for an unknown one.
const Firmware* firmware_named(std::string_view name);

/// The controller's period, where it is not the log's `dt`. For firmware whose period is fixed and not
/// stated, that is the nearest whole multiple of dt.
std::optional<double> control_period_of(const Options& options, std::optional<double> dt);

/// The period at which the firmware will really run.
double firmware_period(const Firmware& firmware, const Options& options, double dt);

}  // namespace bayeslqr
