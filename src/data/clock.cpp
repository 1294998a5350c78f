#include "data/clock.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "read/text/values.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr std::string_view ignore_time = "ignore it with --time none and give --dt";

// Seconds since 1970, from 2001 to 2096.
bool is_unix_time(double seconds) { return seconds > 1e9 && seconds < 4e9; }

std::string time_in(const Sheet& sheet, const Roles& roles) {
  return fmt::format("{}: the time in column {}", sheet.name,
                     sheet.title(roles.requests[*roles.time].column));
}

/// None where neither the name nor the size of the numbers tells.
std::optional<double> seconds_per_unit(const Sheet& sheet, const Roles& roles, double first,
                                       const LogOptions& options) {
  if (const std::optional<double> seconds = seconds_in(roles.time_unit)) return seconds;
  if (!is_one_of(lower_case(roles.time_unit), " utc gmt") && !options.dt) {
    refuse(
        "{} is in '{}', which is not a known unit (s, ms, us, ns, min, h, d). Give the sample time with "
        "--dt.",
        time_in(sheet, roles), excerpt(roles.time_unit));
  }
  for (const double seconds : {1.0, 1e-3, 1e-6, 1e-9}) {
    if (is_unix_time(first * seconds)) return seconds;
  }
  return std::nullopt;
}

/// Turns numbers of the form YYYYMMDDhhmmss into seconds from 1970, if all are such.
bool unpack_stamps(Vector& time) {
  const auto is_stamp = [](double t) { return std::isnan(t) || packed_moment(t); };
  if (!std::all_of(time.begin(), time.end(), is_stamp)) return false;
  for (double& t : time) t = std::isnan(t) ? t : packed_moment(t)->seconds_since({});
  return true;
}

/// A microcontroller's clock overflows at a power of two, and goes on in step.
void pass_overflows(Vector& time) {
  constexpr double smallest = 65536;
  double passed = 0;
  for (Index k = 2; k < time.size(); ++k) {
    time(k) += passed;
    const double fall = time(k - 1) - time(k);
    if (!(fall > smallest / 2)) continue;
    const double size = std::exp2(std::ceil(std::log2(fall)));
    const double step = time(k - 1) - time(k - 2);
    if (!(std::abs(size - fall - step) < step / 2)) continue;
    passed += size;
    time(k) += size;
  }
}

// A time of day without a date falls back by nearly a day.
void pass_midnights(Vector& time) {
  constexpr double day = 86400;
  double passed = 0;
  double before = 0;
  for (double& t : time) {
    if (std::isnan(t)) continue;
    if (before - t > 0.99 * day && before - t < day) passed += day;
    before = t;
    t += passed;
  }
}

class ClockReader {
 public:
  ClockReader(const Sheet& sheet, const Roles& roles, const Cells& cells, const SampleRows& rows,
              const LogOptions& options)
      : sheet_(sheet),
        roles_(roles),
        cells_(cells),
        rows_(rows),
        options_(options),
        count_(std::ssize(rows)) {}

  Clock read() {
    mark_rollouts();
    fill_times();
    cut();
    if (const std::optional<double> usual = roles_.time ? usual_step() : std::nullopt) {
      check_not_days(*usual);
      classify(*usual);
      if (!clock_.coarse) measure(*usual);
    }
    clock_.time = std::move(time_);
    return std::move(clock_);
  }

 private:
  std::string where() const { return time_in(sheet_, roles_); }

  // NaN where either row has no time, or row k starts a rollout.
  double step(Index k) const {
    return k < 1 || k >= count_ || clock_.steps[k] == Step::start ? std::nan("") : time_[k] - time_[k - 1];
  }

  bool counts(Index k) const { return !std::isnan(step(k)) && clock_.kept[k] && clock_.kept[k - 1]; }

  void mark_rollouts() {
    clock_.steps.assign(count_, Step::regular);
    clock_.steps[0] = Step::start;
    for (Index k = 0, run = 0; run < std::ssize(cells_.run_starts) && k < count_; ++k) {
      for (; run < std::ssize(cells_.run_starts) && cells_.run_starts[run] <= rows_[k]; ++run)
        clock_.steps[k] = Step::start;
    }
    if (!roles_.rollout) return;
    std::optional<double> current;
    for (Index k = 0; k < count_; ++k) {
      const double label = cells_.values(rows_[k], *roles_.rollout);
      if (std::isnan(label)) continue;
      if (current && label != *current) clock_.steps[k] = Step::start;
      current = label;
    }
  }

  void fill_times() {
    if (!roles_.time) {
      time_.resize(count_);
      for (const double bound : {options_.from.value_or(0), options_.to.value_or(0)}) {
        if (bound == std::floor(bound)) continue;
        refuse(
            "{}: it has no time column, so --from and --to are row numbers, and {} is not one. Give whole "
            "numbers, or name the time with --time.",
            sheet_.name, bound);
      }
      for (Index k = 0, start = 0; k < count_; ++k) {
        if (clock_.steps[k] == Step::start) start = k;
        time_[k] = static_cast<double>(rows_[k] - rows_[start]);
      }
      return;
    }
    Times times = read_times(sheet_, roles_, cells_, rows_, options_);
    time_ = std::move(times.seconds);
    clock_.unit_assumed = times.unit_assumed;
  }

  void cut() {
    // A time that was summed up in floating point may miss a bound by rounding.
    const auto lowered = [](double bound) { return bound - std::min(1e-12 * std::abs(bound), 1e-7); };
    const double from = lowered(options_.from.value_or(-infinity));
    const double to = lowered(options_.to.value_or(infinity));
    clock_.kept.assign(count_, 1);
    if (!options_.from && !options_.to) return;
    bool inside = !options_.from;  // a row without a time goes with the row before it
    bool any = false;
    for (Index k = 0; k < count_; ++k) {
      if (!std::isnan(time_[k])) inside = time_[k] >= from && time_[k] < to;
      clock_.kept[k] = static_cast<std::uint8_t>(inside);
      any = any || inside;
    }
    if (any) return;
    const double first = time_.minCoeff<Eigen::PropagateNumbers>();
    const double last = time_.maxCoeff<Eigen::PropagateNumbers>();
    refuse("{}: --from and --to keep no rows. Choose them within its {}, {:g} to {:g}.", sheet_.name,
           roles_.time ? "time in seconds" : "row numbers", first, last);
  }

  // The median step forward.
  std::optional<double> usual_step() {
    constexpr Index stretch = 1024;  // of a long log, evenly spread stretches are enough
    const Index spacing = 1 + count_ / (256 * stretch);
    std::vector<double> forward;
    bool sampling = true;
    Index ahead = 0;
    Index still = 0;
    Index back = 0;
    for (Index k = 1; k < count_; ++k) {
      if (!counts(k)) continue;
      if (step(k) > 0) {
        if (ahead++ % stretch == 0) sampling = ahead / stretch % spacing == 0;
        if (sampling) forward.push_back(step(k));
      }
      still += static_cast<Index>(step(k) == 0);
      back += static_cast<Index>(step(k) < 0);
    }
    if (back > ahead) {
      refuse("{} mostly runs backwards. Sort the rows, oldest first; or if it is not the time, {}.", where(),
             ignore_time);
    }
    clock_.coarse = 4 * still > ahead;
    if (clock_.coarse && !options_.dt) {
      clock_.fault =
          fmt::format("{} repeats in {}, so it is too coarse to give the sample time. Give that with --dt.",
                      where(), count_of(still, "row"));
    }
    if (forward.empty()) return std::nullopt;
    const auto middle = forward.begin() + (std::ssize(forward) - 1) / 2;
    std::ranges::nth_element(forward, middle);
    if (!(*middle > 1e-100 && *middle < 1e100))
      refuse("{} has steps of {:g} s. Check it, or {}.", where(), *middle, ignore_time);
    return *middle;
  }

  // Spreadsheets and MATLAB's datenum write a date as a number of days. The ranges are the years 2000 to
  // 2099.
  void check_not_days(double usual) const {
    const double first = *std::find_if(time_.begin(), time_.end(), [](double t) { return !std::isnan(t); });
    const bool could_be_date = (first > 36526 && first < 73050) || (first > 730486 && first < 767010);
    if (!could_be_date || usual > 9e-4 || options_.dt || !clock_.unit_assumed) return;
    refuse(
        "{} starts at {}, which may be a date in days. Add the unit to its name, as in 'time (d)' or 'time "
        "(s)', or give --dt.",
        where(), first);
  }

  // A late stamp makes one step long and the next one short, whereas a lost sample is never made up for.
  void classify(double usual) {
    const double per_second = 1 / usual;
    for (Index k = 1; k < count_; ++k) {
      const double length = step(k) * per_second;
      if (length < 0) {
        clock_.steps[k] = Step::reset;
      } else if (length > 1.5) {
        const auto makes_up = [&](Index j) { return step(j) > 0 && length + step(j) / usual < 2.4; };
        if (!makes_up(k - 1) && !makes_up(k + 1)) clock_.steps[k] = Step::gap;
      } else if (length < 0.25 && !clock_.coarse) {
        const auto makes_up = [&](Index j) { return std::abs(length + step(j) / usual - 2) < 0.75; };
        if (length == 0 || (!makes_up(k - 1) && !makes_up(k + 1))) clock_.steps[k] = Step::repeat;
      }
    }
  }

  void measure(double usual) {
    double sum = 0;  // of the steps' deviations from the usual one, which keeps the digits
    double squares = 0;
    Index regular = 0;
    Index uneven = 0;
    for (Index k = 1; k < count_; ++k) {
      if (!counts(k) || clock_.steps[k] == Step::reset) continue;
      if (clock_.steps[k] != Step::regular) {
        ++uneven;
        continue;
      }
      const double deviation = step(k) - usual;
      sum += deviation;
      squares += deviation * deviation;
      ++regular;
    }
    if (2 * uneven > regular) {
      clock_.fault = fmt::format("{} is not evenly spaced: {} of {} steps are far from the usual {:g} s.",
                                 where(), uneven, uneven + regular, usual);
      return;
    }
    const auto n = static_cast<double>(regular);
    const double mean = usual + sum / n;
    const double jitter = std::sqrt(std::max(0.0, squares / n - (sum / n) * (sum / n)));
    const double error = jitter / std::sqrt(n);
    clock_.jitter = jitter / mean;
    check_steady(usual, mean);
    // Within an unbroken stretch, the errors of all but the first and last stamps cancel.
    const double doubt = 4 * jitter * std::sqrt(static_cast<double>(count_ - regular)) / n;
    clock_.measured = {roundest(mean, std::clamp(std::min(doubt, 2 * error), 1e-9 * mean, 5e-3 * mean)),
                       error};
  }

  // A change of rate that is too small to pass for gaps shows in the means of long stretches.
  void check_steady(double usual, double mean) {
    constexpr Index stretch = 100;
    std::optional<double> first;
    double sum = 0;
    Index steps = 0;
    for (Index k = 1; k < count_; ++k) {
      if (!counts(k) || clock_.steps[k] != Step::regular) continue;
      sum += step(k);
      if (++steps < stretch) continue;
      const double local = sum / stretch;
      if (!first) first = local;
      if (std::abs(local - *first) > 0.15 * std::min(usual, mean)) {
        clock_.fault = fmt::format("{} changes its step from {:.3g} s to {:.3g} s before {}.", where(),
                                   *first, local, sheet_.place(rows_[k]));
        return;
      }
      sum = 0;
      steps = 0;
    }
  }

  const Sheet& sheet_;
  const Roles& roles_;
  const Cells& cells_;
  const SampleRows& rows_;
  const LogOptions& options_;
  Index count_;
  Vector time_;  // in seconds, or in rows
  Clock clock_;
};

}  // namespace

Times read_times(const Sheet& sheet, const Roles& roles, const Cells& cells, const SampleRows& rows,
                 const LogOptions& options) {
  Vector time(rows.size());
  for (Index k = 0; k < rows.size(); ++k) time[k] = cells.values(rows[k], *roles.time);
  const auto known = std::find_if(time.begin(), time.end(), [](double t) { return !std::isnan(t); });
  if (known == time.end())
    refuse("{} is empty. Name another with --time, or {}.", time_in(sheet, roles), ignore_time);
  const bool is_plain = !cells.dated && !cells.in_seconds;
  const bool packed = is_plain && !seconds_in(roles.time_unit) && unpack_stamps(time);
  const double first = *known;
  const std::optional<double> stated =
      is_plain && !packed ? seconds_per_unit(sheet, roles, first, options) : 1;
  const double unit = stated.value_or(1);
  if (is_plain) pass_overflows(time);
  const bool absolute_cut = is_unix_time(options.from.value_or(0)) || is_unix_time(options.to.value_or(0));
  const bool is_unix = is_plain && !packed && is_unix_time(first * unit);
  const double origin = cells.dated || packed || (is_unix && !absolute_cut) ? first : 0;
  if (origin != 0 || unit != 1) time = (time.array() - origin) * unit;
  if (constexpr double day = 86400; cells.dated && cells.origin < day) pass_midnights(time);
  return {std::move(time), cells.origin + origin * unit, is_unix ? "UTC" : cells.zone,
          !stated || cells.unit_assumed};
}

// Slow loggers count in round numbers of seconds or minutes, from a round time.
std::optional<Warning> question_unit(const Sheet& sheet, double step, double first) {
  constexpr double long_step = 10;
  constexpr double very_long_step = 100;
  const auto is_multiple = [](double value, double of) {
    return std::abs(std::remainder(value / of, 1)) < 1e-4;
  };
  const double as_days = 86400 * step;
  const bool in_days =
      step < 0.01 && std::abs(roundest(step, 1e-4 * step) / roundest(step, 0.01 * step) - 1) > 1e-4 &&
      (std::abs(as_days / round_number(as_days) - 1) < 1e-4 ||
       std::ranges::any_of(std::array{0.025, 0.25, 15.0, 30.0, 60.0, 120.0, 300.0},
                           [&](double usual) { return std::abs(as_days / usual - 1) < 1e-4; }));
  if (!in_days && step < long_step) return std::nullopt;
  const bool is_usual =
      step < very_long_step ? is_multiple(first, 5) : is_multiple(step, step > 3600 ? 1800 : 60);
  const std::string other =
      in_days ? fmt::format("In days, that would be {:.4g} s", as_days)
              : fmt::format("In ms or us, that would be {:g} or {:g} s", step / 1e3, step / 1e6);
  return warning("time-unit",
                 {.text = fmt::format("{}: the time has no unit, and was taken to step by {:g} s. {}.",
                                      sheet.name, step, other),
                  .severe = in_days || !is_usual});
}

Clock read_clock(const Sheet& sheet, const Roles& roles, const Cells& cells, const SampleRows& rows,
                 const LogOptions& options) {
  return ClockReader(sheet, roles, cells, rows, options).read();
}

bool same_sample_time(const SampleTime& a, const SampleTime& b) {
  return std::abs(a.seconds - b.seconds) <= 0.02 * std::min(a.seconds, b.seconds) + 3 * (a.error + b.error);
}

}  // namespace bayeslqr
