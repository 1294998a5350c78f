// The firmware that --for knows, with a row for each.
#pragma once

#include <string_view>

#include "control/pid.hpp"

namespace bayeslqr {

/// How its three gains are typed: as kp, ki and kd in seconds or for each step, or as Kc, Ti and Td.
enum class GainForm : std::uint8_t { parallel, each_step, isa };
/// What sets its derivative's filter: nothing, a time that includes the period, a count of samples, or a
/// share of Td.
enum class FilterSetting : std::uint8_t { none, smoothing_time, samples, share };
/// The set-point weights that it has.
enum class Weighting : std::uint8_t { one, zero_or_one, any };

/// What stops a heater that warms too slowly. While its reading is more than `band` below the set-point, that
/// must gain `rise` within each `seconds`. After that, the integral of how far it is short may reach
/// `allowance`.
struct Watchdog {
  double rise = 0;
  double seconds = 0;  ///< 0 where there is none.
  double band = 0;
  double allowance = 0;
  bool is_smoothed = false;  ///< It reads through the derivative's filter.
};

/// What a firmware does beyond its linear law.
struct WholeLaw {
  /// The integral is held while it would push a clipped output further, or is clipped to the output's limits,
  /// or is clipped and also held whenever the output is clipped.
  enum class Windup : std::uint8_t { held, clipped, clipped_and_held, unlimited };
  Windup windup = Windup::held;
  bool sums_proportional = false;  ///< With a weight of 0, that term is a part of the integral.
  /// By default. At a larger error the output is at a limit, and the integral and the derivative start from
  /// 0.
  double functional_range = 0;
  double least_change = 0;  ///< Of full power. A smaller change is held back,
  double longest_hold = 0;  ///< for up to so many seconds.
  Watchdog watchdog;
};

struct Firmware {
  std::string_view name;
  PidForm form;
  WholeLaw whole;
  GainForm gains = GainForm::parallel;
  FilterSetting filter = FilterSetting::none;
  Weighting weighting = Weighting::one;
  double period = 0;  ///< In seconds: its default, or 0 without one.
  bool fixed_period = false;
  bool whole_milliseconds = false;  ///< Of its period.
  double late_periods = 0;          ///< So long after a reading, the output takes effect.
  /// What its gains count as a heater's full power, and what its log usually does. 0 for the input's own
  /// units.
  double full_power = 0;
  double logged_power = 0;
  bool positive_gains = false;
  bool has_direction = false;  ///< A setting that reverses those gains.
  bool takes_motor = false;    ///< A motor's constants, for its feed-forward.
  /// The bounds of its integral term by default, where it has any and they are not those of a heater.
  double least_integral = 0;
  double most_integral = 0;
  /// NAME=QUANTITY for each of its settings. design/firmware_settings.cpp has the quantities.
  std::string_view settings;
  std::string_view
      lines;  ///< To paste, with {QUANTITY} for a value. A line whose values are unknown is left out.
  std::string_view position_lines;  ///< In their place for a position, where those are for a speed.
  std::string_view reversed;        ///< With positive gains, how to act in reverse. Empty where it cannot.
  std::string_view note;            ///< On its traps, whatever the design is. {} is the period.

  /// For the outer loops of a cascade, where it has any.
  std::string_view outer_settings;
  std::string_view outer_lines;
  bool is_drive = false;      ///< Its cascade is a position loop over a speed loop without a derivative.
  bool counts_turns = false;  ///< It then has only P over PI, whose gains are for turns.

  /// Its heater starts cold, and it counts degrees Celsius.
  [[nodiscard]] bool is_printer() const { return whole.watchdog.seconds > 0; }
  [[nodiscard]] bool has_weight(double weight) const {
    return weighting == Weighting::any || weight == 1 || (weighting == Weighting::zero_or_one && weight == 0);
  }
};

std::vector<std::string_view> firmware_names();

/// Null for an empty name. Throws InputError for an unknown one.
const Firmware* firmware_named(std::string_view name);

/// `loops` are a cascade's, or a single one. Throws InputError unless the firmware has them.
void check_loops(const Firmware& firmware, const std::vector<PidTerms>& loops);

/// The controller's period, where it is not the log's `dt`. For firmware whose period is fixed and not
/// stated, that is the nearest whole multiple of dt.
std::optional<double> control_period_of(const Options& options, std::optional<double> dt);

inline constexpr const char* functional_range_setting = "PID_FUNCTIONAL_RANGE";
/// As the loop's settings have it, or else the firmware's default.
double functional_range_of(const Pid& loop, const Firmware& firmware);

/// Its form, for a controller that is judged at this sample time. A filter then has the same gain at high
/// frequencies, and the same lag together with the hold.
PidForm form_at(const Firmware& firmware, const Options& options, double dt);

/// The period at which the firmware will really run.
double firmware_period(const Firmware& firmware, const Options& options, double dt);

}  // namespace bayeslqr
