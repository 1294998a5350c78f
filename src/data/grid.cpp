#include "data/grid.hpp"

#include <algorithm>
#include <cmath>

#include "data/sampling.hpp"
#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double same_moment = 1e-3;  // of a step: stamps from different clocks differ by their rounding
constexpr double finest_grid = 0.75;  // of the slowest state's period: a finer one would invent samples

/// One signal's samples within one run, read at times that never go back.
class Trace {
 public:
  Trace(const Recording& recording, const Vector& time, Index signal, std::span<const Index> rows,
        const Cadence& cadence, double step)
      : recording_(recording), time_(time), signal_(signal), rows_(rows), cadence_(cadence), step_(step) {}

  double state_at(double t) {
    if (!seek(t)) return empty_cell;
    if (t - time(at_) < same_moment * step_ || cadence_.period == 0) return value(at_);
    if (!continues(at_)) return empty_cell;
    return std::lerp(value(at_), value(at_ + 1), (t - time(at_)) / (time(at_ + 1) - time(at_)));
  }

  /// The mean of its held value.
  double input_over(double from, double to) {
    if (!seek(from)) return empty_cell;
    double departure = 0;  // from the first value, which then stays exact where it is the only one
    for (std::size_t i = at_;; ++i) {
      const double end = continues(i) ? time(i + 1) : time(i) + std::max(cadence_.period, lasting());
      departure += (value(i) - value(at_)) * (std::min(end, to) - time(i));
      if (end > to - same_moment * step_) return value(at_) + departure / (to - from);
      if (!continues(i)) return empty_cell;
    }
  }

 private:
  double time(std::size_t i) const { return time_(rows_[i]); }
  double value(std::size_t i) const { return recording_.at(rows_[i], signal_); }

  /// How long a value holds where no other follows it in time.
  double lasting() const { return cadence_.period == 0 ? cadence_.longest : 1.1 * cadence_.period; }

  /// A hole that is shorter than a step of the grid hides little.
  bool continues(std::size_t i) const {
    return i + 1 < rows_.size() && time(i + 1) - time(i) <= std::max(cadence_.longest, step_);
  }

  /// Finds the last sample at or before t.
  bool seek(double t) {
    t += same_moment * step_;
    while (at_ + 1 < rows_.size() && time(at_ + 1) <= t) ++at_;
    return !rows_.empty() && time(at_) <= t;
  }

  const Recording& recording_;
  const Vector& time_;
  Index signal_;
  std::span<const Index> rows_;
  Cadence cadence_;
  double step_;
  std::size_t at_ = 0;
};

/// What the rows show of how they were written.
struct Habits {
  std::vector<std::vector<Index>> fresh;  // for each state, see fresh_rows
  std::vector<bool> sparse;               // for each signal
  bool on_change = false;
  bool by_stamps = false;  // the stamps say when each sample was taken, and not the row's number

  [[nodiscard]] bool any_sparse() const { return std::ranges::count(sparse, true) > 0; }
};

[[noreturn]] void refuse_uneven(const Clock& clock, std::string_view why) {
  if (clock.coarse) refuse("{}", clock.fault);
  refuse(
      "{} {} Log at a fixed rate, keep an even part with --from and --to, or if only the stamps are uneven, "
      "ignore them with --time none and give --dt.",
      clock.fault, why);
}

Habits habits_of(const Recording& recording, const Roles& roles, const LogOptions& options) {
  constexpr double slight_jitter = 0.05;  // of a step: it moves a state by less than most sensors' noise
  const Clock& clock = recording.clock;
  Habits habits;
  for (Index j = 0; j < roles.signals(); ++j) {
    habits.sparse.push_back(!recording.rows.complete && is_sparse(recording, roles, j));
    if (roles.is_state(j)) habits.fresh.push_back(fresh_rows(recording, roles, j));
  }
  if (!roles.time) return habits;
  if (habits.any_sparse() || (recording.merged && !recording.rows.complete)) {
    // Where one signal fills every row, the rows are its samples.
    bool one_fills = false;
    for (Index j = 0; j < roles.signals(); ++j)
      one_fills = one_fills || 50 * std::ssize(written_rows(recording, j)) > 49 * recording.size();
    habits.by_stamps = recording.merged || !one_fills || (!clock.fault.empty() && !clock.coarse);
    if (habits.by_stamps) return habits;
  }
  habits.on_change = is_written_on_change(recording, roles);
  if (habits.on_change) {
    habits.by_stamps = true;
  } else if (!clock.fault.empty()) {
    if (clock.coarse || stamps_are_true(recording, roles) == false)
      refuse_uneven(clock, "The states move as if they were sampled evenly.");
    habits.by_stamps = true;
  } else if (clock.jitter > slight_jitter &&
             (!options.dt || same_sample_time(*clock.measured, {*options.dt, 0}))) {
    habits.by_stamps = stamps_are_true(recording, roles) == true;
  }
  return habits;
}

class Resampler {
 public:
  Resampler(const Recording& recording, const Sheet& sheet, const Roles& roles, Habits habits)
      : from_(recording), sheet_(sheet), roles_(roles), habits_(std::move(habits)) {
    lay_out_runs();
    for (Index j = 0; j < roles.signals(); ++j) measure(j);
    slowest_ =
        std::ranges::max_element(std::span(cadences_).first(roles.states.size()), {}, &Cadence::period) -
        std::span(cadences_).begin();
  }

  Resampled resample(const LogOptions& options, std::optional<double> usual) {
    if (habits_.by_stamps && !habits_.on_change && !habits_.any_sparse() && !from_.merged) check_sound();
    choose_step(options.dt, usual);
    for (std::size_t run = 0; run + 1 < starts_.size(); ++run) plan_run(starts_[run], starts_[run + 1]);
    const Index count = std::ssize(instants_);
    if (count < 2)
      refuse("{}: too few rows: {} has fewer than two samples.", sheet_.name, roles_.name(slowest_));
    grid_.clock.steps[0] = Step::start;
    grid_.values.resize(count, roles_.signals());
    grid_.clock.time.resize(count);
    grid_.clock.kept.resize(count);
    for_stretches(grid_.clock, starts_run, [&](Index begin, Index end) { fill_run(begin, end); });
    grid_.rows = {count};
    for (Index& row : grid_.sheet_rows) row = from_.rows[row];
    std::optional<Warning> note = describe();
    return {std::move(grid_), std::move(note)};
  }

 private:
  /// Signals from several sources may be written out of order, so only its own past resets a signal's clock.
  void lay_out_runs() {
    const Clock& clock = from_.clock;
    time_ = habits_.by_stamps ? clock.time
                              : Vector::LinSpaced(from_.size(), 0, static_cast<double>(from_.size() - 1));
    Vector latest = Vector::Constant(roles_.signals(), empty_cell);
    for (Index k = 0; k < from_.size(); ++k) {
      const auto written =
          !from_.values.row(from_.rows[k]).head(roles_.signals()).transpose().array().isNaN();
      Step step = clock.steps[k];
      if (habits_.by_stamps && step != Step::start)
        step = (written && latest.array() > time_(k)).any() ? Step::reset : Step::regular;
      if (step != Step::regular) {
        starts_.push_back(k);
        causes_.push_back(step);
        latest.setConstant(empty_cell);
      }
      latest = written.select(time_(k), latest);
    }
    starts_.push_back(from_.size());
  }

  [[nodiscard]] std::size_t run_of(Index row) const {
    return std::ranges::upper_bound(starts_, row) - starts_.begin() - 1;
  }

  void measure(Index signal) {
    const bool state = roles_.is_state(signal);
    const std::vector<Index> all =
        state && !habits_.fresh[signal].empty() ? habits_.fresh[signal] : written_rows(from_, signal);
    std::vector<Index>& rows = rows_.emplace_back();
    std::vector<Interval> intervals;
    Index repeated = 0;
    for (const Index row : all) {
      if (std::isnan(time_(row))) continue;
      const bool follows = !rows.empty() && run_of(rows.back()) == run_of(row);
      if (follows && time_(row) == time_(rows.back())) {
        rows.back() = row;
        ++repeated;
        continue;
      }
      if (follows && from_.clock.kept[row] != 0 && from_.clock.kept[rows.back()] != 0)
        intervals.push_back(
            {time_(row) - time_(rows.back()), from_.at(rows.back(), signal), from_.at(row, signal)});
      rows.push_back(row);
    }
    if (4 * repeated > std::ssize(rows)) {
      refuse("{}: the time is too coarse to tell the samples of {} apart. Log it with more digits.",
             sheet_.name, roles_.name(signal));
    }
    // In a full column, a value that stays is written again.
    const bool full = !habits_.sparse[signal] && !habits_.on_change && std::ssize(all) == from_.size();
    if (full) std::ranges::for_each(intervals, [](Interval& step) { step.to = step.from; });
    const bool holds = habits_.on_change || (from_.inputs_hold && !state);
    cadences_.push_back(holds ? Cadence{.longest = infinity} : cadence_of(intervals, state));
  }

  /// Where rows were lost, the input in them is unknown. Holding it does no harm only if it moves slowly.
  void check_sound() {
    constexpr double most_gaps = 0.05;
    constexpr double most_error = 0.1;  // of an input's variance
    Cadence& cadence = cadences_[slowest_];
    cadence.even = false;
    if (from_.clock.fault.empty()) return;
    if (cadence.gap_share > most_gaps)
      refuse_uneven(from_.clock, "Too many are gaps to interpolate between them.");
    const std::vector<double> steps = row_steps();
    const double unit = quantile(steps, 0.1);
    const auto whole = [&](double step) { return std::abs(std::remainder(step / unit, 1)) < 0.15; };
    if (!cadence.steady || 10 * std::ranges::count_if(steps, whole) < 9 * std::ssize(steps)) return;
    for (Index j = std::ssize(roles_.states); j < roles_.signals(); ++j) {
      const std::vector<Index>& rows = rows_[j];
      Vector u(rows.size());
      double error = 0;
      for (Index i = 0; i < u.size(); ++i) {
        u(i) = from_.at(rows[i], j);
        const double step = i > 0 ? time_(rows[i]) - time_(rows[i - 1]) : 0;
        if (step > unit && step <= cadence.longest) error += std::pow(u(i) - u(i - 1), 2) * (step - unit) / 2;
      }
      if (error > most_error * cadence.period * (u.array() - u.mean()).square().sum())
        refuse_uneven(from_.clock,
                      fmt::format("Rows seem to be lost, and {} changes too fast to guess it in them.",
                                  roles_.name(j)));
    }
  }

  [[nodiscard]] std::vector<double> row_steps() const {
    std::vector<double> steps;
    for (Index k = 1; k < from_.size(); ++k) {
      if (time_(k) > time_(k - 1)) steps.push_back(time_(k) - time_(k - 1));
    }
    if (steps.empty()) refuse("{}: too few rows: the time never moves on.", sheet_.name);
    return steps;
  }

  void choose_step(std::optional<double> stated, std::optional<double> usual) {
    const Cadence& cadence = cadences_[slowest_];
    SampleTime own{cadence.period, cadence.error};
    // States that are written on change were looked at as often as the closest rows are.
    if (own.seconds == 0) own.seconds = habits_.by_stamps ? stated.value_or(quantile(row_steps(), 0.05)) : 1;
    step_ = roundest(own.seconds, cadence.even || cadence.period == 0
                                      ? std::clamp(2 * own.error, 1e-6 * own.seconds, 5e-3 * own.seconds)
                                      : 0.05 * own.seconds);
    on_own_stamps_ = cadence.even;
    if (!habits_.by_stamps) {
      if (const auto& row = from_.clock.measured)
        grid_.clock.measured = {roundest(step_ * row->seconds, 1e-12 * row->seconds), step_ * row->error};
      const bool stated_slow =
          stated && grid_.clock.measured && same_sample_time(*grid_.clock.measured, {*stated, 0});
      grid_.rows_per_sample = stated_slow ? 1 : step_;
      return;
    }
    if (stated && *stated < finest_grid * own.seconds) {
      refuse(
          "{}: --dt is {:g} s, but {} has a sample only every {:g} s. Leave out --dt, or name the time's "
          "unit.",
          sheet_.name, *stated, roles_.name(slowest_), step_);
    }
    if (usual && !cadence.even && *usual > finest_grid * own.seconds && *usual * finest_grid < own.seconds)
      step_ = *usual;
    if (stated) step_ = *stated;
    on_own_stamps_ = cadence.even && same_sample_time(own, {step_, 0});
    grid_.clock.measured = {step_, cadence.even ? own.error : 0.025 * step_};
  }

  [[nodiscard]] std::span<const Index> rows_in(Index signal, Index begin, Index end) const {
    return {std::ranges::lower_bound(rows_[signal], begin), std::ranges::lower_bound(rows_[signal], end)};
  }

  /// The instants of one run, which gaps in the slowest state break up.
  void plan_run(Index begin, Index end) {
    const Cadence& cadence = cadences_[slowest_];
    std::span<const Index> rows = rows_in(slowest_, begin, end);
    Step step = causes_[run_of(begin)];
    while (!rows.empty()) {
      std::size_t length = 1;
      while (length < rows.size() &&
             time_(rows[length]) - time_(rows[length - 1]) <= std::max(cadence.longest, step_))
        ++length;
      const double first = time_(rows[0]);
      const double last = cadence.period == 0
                              ? time_.segment(begin, end - begin).maxCoeff<Eigen::PropagateNumbers>()
                              : time_(rows[length - 1]);
      const double count =
          on_own_stamps_ ? static_cast<double>(length) : std::floor((last - first) / step_ + same_moment) + 1;
      sheet_.require_room(static_cast<Index>(std::min(count, 1e18)) + std::ssize(instants_),
                          roles_.signals() + 2);
      for (Index i = 0, near = rows[0]; i < static_cast<Index>(count); ++i, step = Step::regular) {
        instants_.push_back(on_own_stamps_ ? time_(rows[i]) : first + static_cast<double>(i) * step_);
        while (near + 1 < end && !(time_(near + 1) > instants_.back() + same_moment * step_)) ++near;
        grid_.sheet_rows.push_back(near);
        grid_.clock.steps.push_back(step);
      }
      rows = rows.subspan(length);
      step = Step::gap;
    }
  }

  void fill_run(Index begin, Index end) {
    Clock& clock = grid_.clock;
    std::vector<Trace> traces;
    for (Index k = begin, run = -1; k < end; ++k) {
      const Index row = grid_.sheet_rows[k];
      if (const auto own = static_cast<Index>(run_of(row)); own != std::exchange(run, own)) {
        traces.clear();
        for (Index j = 0; j < roles_.signals(); ++j)
          traces.emplace_back(from_, time_, j, rows_in(j, starts_[run], starts_[run + 1]), cadences_[j],
                              step_);
      }
      const double t = instants_[k];
      const double next = k + 1 < end && clock.steps[k + 1] == Step::regular ? instants_[k + 1] : t + step_;
      for (Index j = 0; j < roles_.signals(); ++j)
        grid_.values(k, j) = roles_.is_state(j) ? traces[j].state_at(t) : traces[j].input_over(t, next);
      clock.time(k) = habits_.by_stamps ? t : from_.clock.time(row);
      clock.kept[k] = from_.clock.kept[row];
    }
    // Signals start and stop at their own times, which is no loss. The last input is not needed.
    for (; begin < end && grid_.values.row(begin).hasNaN(); ++begin) clock.kept[begin] = 0;
    const auto ends_well = [&](Index k) {
      return !grid_.values.row(k).head(std::ssize(roles_.states)).hasNaN() &&
             (k == begin || !grid_.values.row(k - 1).hasNaN());
    };
    for (; end > begin && !ends_well(end - 1); --end) clock.kept[end - 1] = 0;
  }

  [[nodiscard]] std::optional<Warning> describe() const {
    std::vector<std::string> interpolated;
    std::vector<std::string> held;
    for (Index j = 0; j < roles_.signals(); ++j) {
      const Cadence& own = cadences_[j];
      const bool in_step = on_own_stamps_ && std::ranges::includes(rows_[j], rows_[slowest_]) &&
                           own.period > finest_grid * step_;
      if (!in_step) (roles_.is_state(j) && own.period > 0 ? interpolated : held).push_back(roles_.name(j));
    }
    const bool skips_rows = !habits_.by_stamps && step_ != 1;
    if (interpolated.empty() && held.empty() && !skips_rows) return std::nullopt;
    Finding finding{fmt::format("{} was put on an even grid of {}", sheet_.name,
                                grid_.clock.measured ? fmt::format("{:g} s", grid_.clock.measured->seconds)
                                                     : fmt::format("one sample in {:g} rows", step_))};
    if (cadences_[slowest_].period > 0) {
      finding.text += fmt::format(", the rate {} {}",
                                  habits_.fresh[slowest_].empty() ? "of" : "at which there are new values of",
                                  roles_.name(slowest_));
    }
    finding.text += '.';
    if (!interpolated.empty())
      finding.text += fmt::format(" Interpolated: {}.", fmt::join(interpolated, ", "));
    if (!held.empty()) finding.text += fmt::format(" Held between samples: {}.", fmt::join(held, ", "));
    finding.columns = std::move(interpolated);
    finding.columns.insert(finding.columns.end(), held.begin(), held.end());
    return warning("resampled", std::move(finding));
  }

  const Recording& from_;
  const Sheet& sheet_;
  const Roles& roles_;
  Habits habits_;
  Vector time_;                // of each row: its stamp, or its number
  std::vector<Index> starts_;  // of each run, and the end
  std::vector<Step> causes_;
  std::vector<std::vector<Index>> rows_;  // each signal's samples
  std::vector<Cadence> cadences_;
  Index slowest_ = 0;
  double step_ = 0;
  bool on_own_stamps_ = false;  // the slowest state's samples are the grid
  std::vector<double> instants_;
  Recording grid_;
};

}  // namespace

std::optional<Resampled> on_one_grid(const Recording& recording, const Sheet& sheet, const Roles& roles,
                                     const LogOptions& options, std::optional<double> usual) {
  Habits habits = habits_of(recording, roles, options);
  const bool any_slow = std::ranges::any_of(habits.fresh, [](const auto& rows) { return !rows.empty(); });
  if (!habits.by_stamps && !habits.any_sparse() && !any_slow) return std::nullopt;
  return Resampler(recording, sheet, roles, std::move(habits)).resample(options, usual);
}

}  // namespace bayeslqr
