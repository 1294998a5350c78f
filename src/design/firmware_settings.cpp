#include "design/firmware_settings.hpp"

#include <fmt/args.h>

#include <ranges>

#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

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
    const bool is_count = is_one_of(name, "milliseconds averaged");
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
      source_(source),
      dt_(dt),
      period_(firmware_period(firmware_, options, dt)) {
  const std::vector<std::string>& inputs = source.subject.signals.inputs;
  const Index m = std::ssize(inputs);
  min_ = limit_for_each(options.input_min, m, -infinity, "--input-min");
  max_ = full_power_ = limit_for_each(options.input_max, m, infinity, "--input-max");
  for (Index j = 0; j < m && firmware_.full_power > 0; ++j) {
    const bool stated = std::isfinite(max_(j));
    const double highest =
        stated ? max_(j) : (source.given ? firmware_.logged_power : source.log->highest().tail(m)(j));
    if (!stated && highest > firmware_.logged_power)
      refuse(
          "--for {}: {} reaches {:g} in the log, but full power is usually logged as {:g}. Give the "
          "log's value for it in --input-max.",
          firmware_.name, inputs[j], highest, firmware_.logged_power);
    // Below 1, a limit is a share of the full power.
    full_power_(j) = highest <= 1 ? 1 : (stated ? highest : firmware_.logged_power);
  }
}

double FirmwareSettings::scale(Index input) const {
  return firmware_.full_power > 0 ? firmware_.full_power / full_power_(input) : 1;
}

std::pair<double, double> FirmwareSettings::range_of(Index input, double u0) const {
  const Index m = min_.size();
  double low = source_.given ? 0 : std::min(source_.log->lowest().tail(m)(input), 0.0);
  double high = source_.given ? 0 : std::max(source_.log->highest().tail(m)(input), 0.0);
  if (firmware_.full_power > 0) {
    low = low < 0 ? -full_power_(input) : 0;
    high = full_power_(input);
  } else {
    low = u0 < low ? 2 * u0 : low;
    high = u0 > high ? 2 * u0 : high;
  }
  return {std::isfinite(min_(input)) ? min_(input) : low, std::isfinite(max_(input)) ? max_(input) : high};
}

std::vector<Pid> FirmwareSettings::read(std::vector<Pid> typed, std::string_view flag) const {
  for (Index j = 0; j < std::min(std::ssize(typed), min_.size()); ++j) {
    OwnGains own{typed[j].kp / scale(j), typed[j].ki / scale(j),  typed[j].kd / scale(j), 0,
                 typed[j].averaged,      typed[j].setpoint_weight};
    if (firmware_.gains == GainForm::each_step) {
      own.ki /= period_;
      own.kd *= period_;
    }
    const double filter = typed[j].filter_time;
    if (firmware_.filter == FilterSetting::share) own.filter_time = filter * own.kd;
    if (firmware_.filter == FilterSetting::smoothing_time)
      own.filter_time = std::max(0.0, (filter > 0 ? filter : 1) - (dt_ + period_) / 2);
    if (firmware_.filter == FilterSetting::samples)
      own.averaged = static_cast<int>(std::clamp(filter, 1.0, 1e6));
    if (firmware_.filter == FilterSetting::none && filter != 0)
      refuse("{}: the filter of {} cannot be set here. Give only the three gains.", flag, firmware_.name);
    if (firmware_.gains == GainForm::isa) {
      own.ki = own.ki == 0 ? 0 : own.kp / own.ki;
      own.kd *= own.kp;
    }
    typed[j] = firmware_.form.equivalent(own, dt_);
  }
  return typed;
}

std::vector<Warning> FirmwareSettings::write(Diagram& law, const std::optional<Motor>& motor) const {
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

  PidBlock block = *law.find<PidBlock>();
  for (Index j = 0; j < std::ssize(block.loops); ++j) {
    Pid& loop = block.loops[j];
    const OwnGains own = firmware_.form.own(loop, dt_);
    const bool reversed = firmware_.positive_gains && own.kp + own.ki < 0;
    const double factor = (reversed ? -1 : 1) * scale(j);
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
                          // The derivative then lags by as much at either period.
                          {"smooth_time", own.kd == 0 ? 1 : own.filter_time + (dt_ + period_) / 2},
                          {"pole", 0.95},
                          {"averaged", own.averaged},
                          {"period", period_},
                          {"milliseconds", milliseconds},
                          {"reversed", reversed ? 1 : 0},
                          {"setpoint", law.point.x0(block.controlled()[j])}};
    // Without a setting for it, the output is negated after its limits.
    const double side = reversed && !firmware_.has_direction ? -scale(j) : scale(j);
    const double least = std::min(side * low, side * high);
    const double most = std::max(side * low, side * high);
    const bool too_narrow =
        firmware_.most_integral > 0 && (least < firmware_.least_integral || most > firmware_.most_integral);
    if (too_narrow || firmware_.full_power > 0 || std::isfinite(min_(j)) || std::isfinite(max_(j)))
      quantities.insert({{"low", least}, {"high", most}});
    quantities["ti_minutes"] = quantities["ti"] / 60;
    quantities["td_minutes"] = td / 60;
    const bool weighs = own.setpoint_weight != 1;
    if (weighs) quantities.insert({{"weight", own.setpoint_weight}, {"on_error", 0}, {"on_measurement", 1}});
    std::map<std::string, std::string> words{
        {"direction", reversed ? "REVERSE" : "DIRECT"},
        {"p_on_m", weighs ? "P_ON_M, " : ""},
        {"on_measurement_argument", weighs ? ", proportional_on_measurement=True" : ""}};
    if (motor) {
      quantities.insert({{"kS", motor->kS.value},
                         {"kV", motor->kV.value},
                         {"kA", motor->kA.value},
                         {"kG", motor->kG.value}});
      const bool simple = motor->measures == "speed";
      words["feedforward"] = simple ? "SimpleMotor" : (motor->gravity == "cosine" ? "Arm" : "Elevator");
      words["kG_argument"] = simple ? "" : decimal(motor->kG.value) + ", ";
    }

    loop.settings.clear();
    for (const auto word : std::views::split(firmware_.settings, ' ')) {
      const std::string entry(word.begin(), word.end());
      if (const auto found = quantities.find(entry.substr(entry.find('=') + 1)); found != quantities.end())
        loop.settings[entry.substr(0, entry.find('='))] = found->second + 0.0;
    }
    loop.lines = filled(firmware_.lines, quantities, words);

    const std::string& input = loop.input;
    if (reversed) {
      const bool can = !firmware_.reversed.empty();
      trap(fmt::format("More {} lowers {}, but {} takes positive gains.", input, loop.state, name),
           can ? firmware_.reversed : "It can only heat, so check the log's columns.", !can);
    }
    if (own.ki == 0 && u0 != 0 && own.kp != 0) {
      trap(fmt::format("Without an integral, {} must be given the input at rest, {:.4g} of {}. Otherwise {} "
                       "may stop up to {:.3g} from its set-point.",
                       name, u0, input, loop.state, std::abs(u0 / own.kp)),
           "Switch its integral off and add that as a bias, or use --controller pi.");
    }
    if (firmware_.full_power > 0 && full_power_(j) > 1 && full_power_(j) != 100) {
      trap(
          fmt::format("Full power is taken to be {:g} in {}.", full_power_(j), input),
          "If it is not, give the log's value for it in --input-max. The @: of Marlin's M105 counts to 127.");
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
  law = law.with(std::move(block));
  return traps;
}

}  // namespace bayeslqr
