#include "design/firmware_settings.hpp"

#include <fmt/args.h>

#include <numbers>
#include <ranges>

#include "inference/motor.hpp"
#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr std::array usual_scales{1.0, 100.0, 127.0, 255.0, 1023.0};

using Quantities = std::map<std::string, double>;

/// With a decimal point and no exponent, since G-code and YAML read nothing else as a real number.
std::string decimal(double value) {
  const int places = value == 0 ? 1 : 4 - static_cast<int>(std::floor(std::log10(std::abs(value))));
  std::string text = fmt::format("{:.{}f}", value + 0.0, std::max(places, 1));
  while (text.ends_with('0') && !text.ends_with(".0")) text.pop_back();
  return text;
}

/// Without the lines that need a quantity which is absent.
std::string filled(std::string_view pattern, const Quantities& quantities,
                   const std::map<std::string, std::string>& words) {
  fmt::dynamic_format_arg_store<fmt::format_context> arguments;
  for (const auto& [name, value] : quantities) {
    const bool is_count = is_one_of(name, "milliseconds long_milliseconds averaged range most_power");
    arguments.push_back(fmt::arg(name.c_str(), is_count ? fmt::format("{:.0f}", value) : decimal(value)));
  }
  for (const auto& [name, word] : words) arguments.push_back(fmt::arg(name.c_str(), word));
  std::vector<std::string> lines;
  for (const auto part : std::views::split(pattern, '\n')) {
    try {
      lines.push_back(fmt::vformat(std::string(part.begin(), part.end()), arguments));
    } catch (const fmt::format_error&) {
      continue;  // that is how fmt tells of an absent name
    }
  }
  return fmt::to_string(fmt::join(lines, "\n"));
}

}  // namespace

FirmwareSettings::FirmwareSettings(const Options& options, const ModelSource& source, double dt)
    : firmware_(*firmware_named(options.firmware)),
      form_(form_at(firmware_, options, dt)),
      source_(source),
      dt_(dt),
      period_(firmware_period(firmware_, options, dt)) {
  const std::vector<std::string>& inputs = source.subject.signals.inputs;
  const Index m = std::ssize(inputs);
  min_ = limit_for_each(options.input_min, m, -infinity, "--input-min");
  max_ = full_power_ = limit_for_each(options.input_max, m, infinity, "--input-max");
  for (Index j = 0; j < m && firmware_.full_power > 0; ++j) {
    const std::optional<double> logged = source.given || j > 0 ? std::nullopt : source.log->data().full_power;
    const bool is_limited = std::isfinite(max_(j));
    const double seen = source.given ? 1 : source.log->highest().tail(m)(j);
    const double highest = is_limited ? max_(j) : seen;
    const auto is_scale = [](double value) { return std::ranges::count(usual_scales, value) > 0; };
    if (options.full_power || (logged && !(is_limited && is_scale(max_(j)) && max_(j) > *logged))) {
      full_power_(j) = options.full_power ? *options.full_power : *logged;
      if (seen > 1.001 * full_power_(j))
        refuse("--full-power is {:g}, but {} reaches {:g} in the log. Give the log's value for full power.",
               full_power_(j), inputs[j], seen);
    } else if (highest <= 1 || (is_limited && is_scale(highest))) {
      full_power_(j) = std::max(highest, 1.0);  // below 1, a limit is a share of it
    } else if (is_limited) {
      const auto below =
          std::ranges::count_if(usual_scales, [&](double scale) { return scale < std::max(highest, seen); });
      full_power_(j) = below == std::ssize(usual_scales) ? highest : usual_scales[below];
      full_power_is_known_ = Known::hardly;
    } else if (firmware_.logged_power > 1 && seen <= firmware_.full_power) {
      full_power_(j) = seen <= firmware_.logged_power ? firmware_.logged_power : firmware_.full_power;
      full_power_is_known_ = Known::probably;
    } else {
      refuse(
          "--for {}: {} reaches {:g} in the log, but full power is usually logged as {:g}. Give the "
          "log's value for it in --full-power.",
          firmware_.name, inputs[j], seen, firmware_.logged_power);
    }
  }
}

std::pair<Vector, Vector> FirmwareSettings::limits() const {
  std::pair found(min_, max_);
  for (Index j = 0; j < min_.size() && firmware_.full_power > 0; ++j)
    std::tie(found.first(j), found.second(j)) = range_of(j, 0);
  return found;
}

std::optional<double> FirmwareSettings::turns_in(Index state) const {
  if (source_.given || state >= std::ssize(source_.log->data().units)) return std::nullopt;
  const std::string unit = lower_case(source_.log->data().units[state]);
  if (unit == "rpm") return 1.0 / 60;
  const auto radians = radians_in(unit.substr(0, unit.find('/')));
  return radians ? std::optional(*radians / (2 * std::numbers::pi)) : std::nullopt;
}

double FirmwareSettings::scale(Index loop, Index loops) const {
  if (firmware_.counts_turns)
    return (loops > min_.size() && loop == 0 ? turns_in(1).value_or(1) : 1) / turns_in(loop).value_or(1);
  return firmware_.full_power > 0 ? firmware_.full_power / full_power_(std::min(loop, min_.size() - 1)) : 1;
}

std::pair<double, double> FirmwareSettings::range_of(Index input, double u0) const {
  const Index m = min_.size();
  double low = source_.given ? 0 : std::min(source_.log->lowest().tail(m)(input), 0.0);
  double high = source_.given ? 0 : std::max(source_.log->highest().tail(m)(input), 0.0);
  if (firmware_.full_power > 0) {
    low = low < 0 && !firmware_.is_printer() ? -full_power_(input) : 0;
    high = full_power_(input);
  } else {
    low = u0 < low ? 2 * u0 : low;
    high = u0 > high ? 2 * u0 : high;
  }
  return {std::isfinite(min_(input)) ? min_(input) : low, std::isfinite(max_(input)) ? max_(input) : high};
}

std::vector<Pid> FirmwareSettings::read(std::vector<Pid> typed, std::string_view flag) const {
  for (Index j = 0; j < std::ssize(typed); ++j) {
    const double factor = scale(j, std::ssize(typed));
    OwnGains own{typed[j].kp / factor, typed[j].ki / factor,    typed[j].kd / factor, 0,
                 typed[j].averaged,    typed[j].setpoint_weight};
    if (firmware_.gains == GainForm::each_step) {
      own.ki /= period_;
      own.kd *= period_;
    }
    const double filter = typed[j].filter_time;
    if (firmware_.filter == FilterSetting::share) own.filter_time = filter * own.kd;
    if (firmware_.filter == FilterSetting::smoothing_time)
      own.filter_time = std::max(0.0, (filter > 0 ? filter : 1) - dt_);
    if (firmware_.filter == FilterSetting::samples)
      own.averaged = static_cast<int>(std::clamp(filter, 1.0, 1e6));
    if (firmware_.filter == FilterSetting::none && filter != 0 && firmware_.whole.functional_range == 0)
      refuse("{}: the filter of {} cannot be set here. Give only the three gains.", flag, firmware_.name);
    if (firmware_.gains == GainForm::isa) {
      own.ki = own.ki == 0 ? 0 : own.kp / own.ki;
      own.kd *= own.kp;
    }
    typed[j] = j >= min_.size() ? form_.inner(own, dt_) : form_.equivalent(own, dt_);
    if (firmware_.whole.functional_range > 0 && filter > 0)
      typed[j].settings[functional_range_setting] = filter;
  }
  return typed;
}

// WPILib's constructors throw on a negative constant. Under a reversed input they all change their sign.
void FirmwareSettings::add_motor(const Motor& motor, bool reversed, Quantities& quantities,
                                 std::map<std::string, std::string>& words,
                                 std::vector<Warning>& traps) const {
  const double sign = reversed ? -1 : 1;
  if (sign * motor.kV.value < 0 || sign * motor.kA.value < 0 ||
      std::max(sign * motor.kS.low, sign * motor.kS.high) < 0) {
    traps.push_back(warning(
        "firmware-trap",
        {.text = "The motor's constants have signs that no motor has, so the lines give no feed-forward.",
         .cure = {"Check that the first state is the motor's position or its speed, and record motion both "
                  "ways."}}));
    return;
  }
  const bool is_arm = motor.gravity == "cosine";
  const double radians = is_arm ? radians_in_first_state(source_.log->data()) : 1;
  quantities.insert({{"kS", std::max(sign * motor.kS.value, 0.0)},
                     {"kV", sign * motor.kV.value / radians},
                     {"kA", sign * motor.kA.value / radians},
                     {"kG", sign * motor.kG.value}});
  const bool is_simple = motor.measures == "speed";
  words["feedforward"] = is_simple ? "SimpleMotor" : (is_arm ? "Arm" : "Elevator");
  words["kG_argument"] = is_simple ? "" : decimal(quantities["kG"]) + ", ";
  words["angles"] = radians == 1 ? "" : "  // It takes radians, and the PID takes the log's units.";
}

std::vector<Warning> FirmwareSettings::write(Diagram& law, const std::optional<ProcessModel>& plant) const {
  constexpr double most_milliseconds = 32767;  // in an AVR's int
  constexpr double fast_period = 0.01;         // Marlin's, with HAL_ADC_FILTERED
  constexpr double pole = 0.95;
  constexpr double same = 0.02;  // of a period
  std::vector<Warning> traps;
  const auto trap = [&](std::string text, std::string_view cure, bool severe = false) {
    traps.push_back(
        warning("firmware-trap", {.text = std::move(text), .severe = severe, .cure = {std::string(cure)}}));
  };
  const std::string_view name = firmware_.name;
  const double milliseconds = std::max(1.0, std::round(1000 * period_));
  if (std::abs(period_ / dt_ - 1) > same) {
    trap(fmt::format(
             "{} runs every {:g} s, but the loop was judged at {:g} s, the nearest that the log allows{}.",
             name, period_, dt_, period_ > dt_ ? ", with a delay for the difference" : ""),
         "To judge it exactly, record at its own rate.");
  } else if (firmware_.whole_milliseconds && std::abs(milliseconds / (1000 * dt_) - 1) > same) {
    trap(fmt::format("{} counts whole milliseconds, and cannot run every {:g} s.", name, dt_),
         "Give a --control-period that it can keep.", true);
  } else if (!firmware_.fixed_period && firmware_.period > 0 && std::abs(firmware_.period / dt_ - 1) > same) {
    trap(fmt::format("{} runs every {:g} s by default, but these gains are for {:g} s.", name,
                     firmware_.period, dt_),
         "Run it at the period in the lines, or give --control-period.");
  }

  std::vector<Pid> loops = loops_in(law);
  const Index count = std::ssize(loops);
  const bool is_cascade = count > min_.size();
  if (firmware_.counts_turns && (!turns_in(0) || !turns_in(count - 1)))
    trap(fmt::format("{} counts turns, and the log is taken to do so too.", name),
         "Otherwise name its units in the header, as in \"speed (rad/s)\".");
  for (Index k = 0; k < count; ++k) {
    Pid& loop = loops[k];
    const Index j = is_cascade ? 0 : k;  // its input
    const bool is_outer = is_cascade && k + 1 < count;
    OwnGains own = form_.own(loop, dt_);
    if (is_cascade && k > 0) own.setpoint_weight = 1;
    const bool reversed = firmware_.positive_gains && own.kp + own.ki < 0;
    const double own_scale = scale(k, count);
    const double factor = (reversed ? -1 : 1) * own_scale;
    const double u0 = law.point.u0(j);
    const auto [low, high] = range_of(j, u0);
    const double td = own.kd / own.kp;
    Quantities quantities{{"kp", factor * own.kp},
                          {"ki", factor * own.ki},
                          {"kd", factor * own.kd},
                          {"ki_each_step", factor * own.ki * period_},
                          {"kd_each_step", factor * own.kd / period_},
                          {"ti", own.ki == 0 ? 0 : own.kp / own.ki},
                          {"td", td},
                          {"filter_time", own.filter_time},
                          {"filter_share", td == 0 ? 0 : own.filter_time / td},
                          {"smooth_time", own.kd == 0 ? 1 : own.filter_time + dt_},
                          {"pole", pole},
                          {"fast_pole", std::round(1e3 * (1 - (1 - pole) * fast_period / period_)) / 1e3},
                          {"range", functional_range_of(loop, firmware_)},
                          {"averaged", own.averaged},
                          {"period", period_},
                          {"milliseconds", milliseconds},
                          {"reversed", reversed ? 1 : 0},
                          {"setpoint", law.point.x0(k)}};
    // Without a setting for it, the output is negated after its limits.
    const double side = reversed && !firmware_.has_direction ? -own_scale : own_scale;
    const double least = std::min(side * low, side * high);
    const double most = std::max(side * low, side * high);
    const bool too_narrow =
        firmware_.most_integral > 0 && (least < firmware_.least_integral || most > firmware_.most_integral);
    if (too_narrow || firmware_.full_power > 0 || std::isfinite(min_(j)) || std::isfinite(max_(j)))
      quantities.insert({{"low", least}, {"high", most}});
    // An integral's bounds that are not stated must not act.
    const double wide =
        round_number(10 * std::max(std::abs(least), std::abs(most)) + (source_.given ? 1e6 : 0));
    quantities.insert({{"lowest", std::isfinite(min_(j)) ? least : -wide},
                       {"highest", std::isfinite(max_(j)) ? most : wide}});
    if (firmware_.full_power > 0 && high < full_power_(j))
      quantities.insert({{"power_share", high / full_power_(j)}, {"most_power", most}});
    if (firmware_.whole_milliseconds && milliseconds > most_milliseconds) {
      quantities["long_milliseconds"] = milliseconds;
      trap(fmt::format("On an AVR board, {} cannot count a period of over 32 s.", name),
           "There, record at a shorter sample time.");
    }
    quantities["ti_minutes"] = quantities["ti"] / 60;
    quantities["td_minutes"] = td / 60;
    const bool weighs = own.setpoint_weight != 1;
    if (weighs) quantities.insert({{"weight", own.setpoint_weight}, {"on_error", 0}, {"on_measurement", 1}});
    std::map<std::string, std::string> words{
        {"direction", reversed ? "REVERSE" : "DIRECT"},
        {"p_on_m", weighs ? "P_ON_M, " : ""},
        {"on_measurement_argument", weighs ? ", proportional_on_measurement=True" : ""}};
    if (firmware_.takes_motor && j == 0 && plant && plant->motor)
      add_motor(*plant->motor, reversed, quantities, words, traps);

    loop.settings.clear();
    for (const auto word : std::views::split(is_outer ? firmware_.outer_settings : firmware_.settings, ' ')) {
      const std::string entry(word.begin(), word.end());
      if (const auto found = quantities.find(entry.substr(entry.find('=') + 1)); found != quantities.end())
        loop.settings[entry.substr(0, entry.find('='))] = found->second + 0.0;
    }
    const bool is_position =
        j == 0 && plant && (plant->motor ? plant->motor->measures == "position" : plant->slope.has_value());
    const bool has_two_loops = firmware_.is_drive && !is_cascade;
    loop.lines =
        filled(is_outer ? firmware_.outer_lines
                        : (is_position && has_two_loops ? firmware_.position_lines : firmware_.lines),
               quantities, words);
    if (has_two_loops && is_position && firmware_.position_lines.empty())
      trap(fmt::format("{} is a position, which {} controls only over its speed loop.", loop.state, name),
           "Add the speed to --state, and give --cascade p,pi.", true);
    if (has_two_loops && !(plant && (plant->gain || plant->slope)))
      trap(fmt::format("The lines are for {}'s speed loop, and the log does not show whether {} is a speed.",
                       name, loop.state),
           firmware_.position_lines.empty()
               ? "For a position, give --cascade p,pi."
               : "For a position, set the same gains in P_angle, with angle_nocascade.");

    const std::string& input = loop.input;
    if (reversed) {
      const bool can = !firmware_.reversed.empty();
      trap(fmt::format("More {} lowers {}, but {} takes positive gains.", input, loop.state, name),
           can ? firmware_.reversed
               : (firmware_.is_drive ? "Check the signs of the log's columns."
                                     : "It can only heat, so check the log's columns."),
           !can);
    }
    if (own.ki == 0 && u0 != 0 && own.kp != 0 && !is_outer && (k == 0 || !is_cascade || loops[0].ki == 0)) {
      trap(fmt::format("Without an integral, {} must be given the input at rest, {:.4g} of {}. Otherwise {} "
                       "may stop up to {:.3g} from its set-point.",
                       name, u0, input, loop.state, std::abs(u0 / own.kp)),
           "Switch its integral off and add that as a bias, or use --controller pi.");
    }
    if (full_power_is_known_ != Known::surely) {
      trap(fmt::format("Full power is taken to be {:g} in {}, and the gains are in proportion to that.",
                       full_power_(j), input),
           "State it in --full-power.", full_power_is_known_ == Known::hardly);
    }
    if (firmware_.full_power > 0 && (u0 < low || u0 > high)) {
      trap(fmt::format("The set-point needs {:.3g} of {}, but {} gives only {:g} to {:g}.", u0, input, name,
                       low, high),
           "Choose a --setpoint that it can hold.", true);
    } else if (too_narrow) {
      trap(fmt::format("By default {} keeps its integral term from {:g} to {:g}. But {} spans {:.3g} to "
                       "{:.3g}, and the set-point needs {:.3g}.",
                       name, firmware_.least_integral, firmware_.most_integral, input, low, high, u0),
           "The lines widen it to that span, which --input-min and --input-max can set.");
    }
  }
  const Diagram unwritten = law;
  for (auto loop = loops.begin(); const PidBlock* each : unwritten.all<PidBlock>()) {
    PidBlock block = *each;
    for (Pid& own : block.loops) own = *loop++;
    law = law.with(std::move(block));
  }
  return traps;
}

}  // namespace bayeslqr
