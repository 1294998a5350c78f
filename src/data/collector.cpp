#include "data/collector.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "control/rate_filter.hpp"
#include "data/grid.hpp"
#include "data/join.hpp"
#include "data/long_table.hpp"
#include "data/newest_first.hpp"
#include "support/columns.hpp"
#include "support/duplicates.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

void check_options(const LogOptions& options) {
  const auto positive = [](double value) { return value > 0 && std::isfinite(value); };
  if (options.dt && !positive(*options.dt))
    refuse("--dt is {}. Give the sample time in seconds, above 0.", *options.dt);
  if (options.rate_cutoff && !positive(*options.rate_cutoff)) {
    refuse("--rate-cutoff is {}. Give a frequency in rad/s, above 0.", *options.rate_cutoff);
  }
  if (options.rate_cutoff && options.rate.empty()) {
    refuse("--rate-cutoff has no rates to filter. Name their states with --rate.");
  }
  if (options.join && !options.rollout.empty())
    refuse("--join makes one run of the files. Leave out --rollout.");
  if (std::isnan(options.from.value_or(0)) || std::isnan(options.to.value_or(0))) {
    refuse("--from and --to must be numbers.");
  }
  if (options.from && options.to && *options.from >= *options.to) {
    refuse("--from {} is not before --to {}, so no rows are kept.", *options.from, *options.to);
  }
}

// A sum is the quickest test, though one that overflows raises a false alarm.
bool surely_finite(const Matrix& values) {
  Vector sums(values.cols());
  parallel_for(values.cols(), [&](Index j) { sums(j) = values.col(j).sum(); });
  return sums.allFinite();
}

void check_cells(const Sheet& sheet, const Roles& roles, const Matrix& values) {
  for (Index j = 0; j < values.cols(); ++j) {
    const auto column = values.col(j);
    const Index number = roles.requests[j].column;
    const auto infinite = std::find_if(column.begin(), column.end(), [](double v) { return std::isinf(v); });
    if (infinite != column.end()) {
      refuse("{}, {}, column {}: the value is infinite. Correct it, or empty the cell to skip the row.",
             sheet.name, sheet.place(infinite - column.begin()), sheet.title(number));
    }
    if (j != roles.time &&
        std::all_of(column.begin(), column.end(), [](double v) { return std::isnan(v); })) {
      refuse("{}: column {} has only empty or NaN cells. Choose another.", sheet.name, sheet.title(number));
    }
  }
}

// The rows that are samples. A wholly empty row may be a lost sample or only spacing. Where there is a
// time, that tells which; at the end of the file it does not matter.
SampleRows sample_rows(const Matrix& values, bool timed) {
  const auto blank = [&](Index row) {
    return std::isnan(values(row, 0)) && values.row(row).array().isNaN().all();
  };
  Index end = values.rows();
  while (end > 1 && blank(end - 1)) --end;
  std::vector<Index> rows;
  rows.reserve(end);
  for (Index row = 0; row < end; ++row) {
    if (!(timed && blank(row))) rows.push_back(row);
  }
  return {std::ssize(rows), std::move(rows)};
}

void empty_outages(Recording& recording, const std::vector<Outage>& outages) {
  const auto samples = std::views::iota(Index{0}, recording.size());
  const auto sheet_row = [&](Index k) { return recording.sheet_row(k); };
  for (const auto& [slot, first, end] : outages) {
    for (Index k = std::ranges::lower_bound(samples, first, {}, sheet_row) - samples.begin();
         k < recording.size() && sheet_row(k) < end; ++k)
      recording.at(k, slot) = empty_cell;
    recording.rows.complete = false;
  }
}

// The rates of every row, and whether each row's can be trusted.
struct Derived {
  Matrix rates;
  std::vector<bool> settled;
};

// A run starts with d = 0 by definition. After a break the plant is moving and the filter knows nothing
// of it, so the rows are unsettled until its start has died away.
Derived derive_rates(const Matrix& values, const SampleRows& rows, const std::vector<Step>& steps,
                     const Data& data) {
  const std::vector<Index>& of = data.rates.of;
  Derived derived{Matrix(std::ssize(rows), std::ssize(of)), std::vector<bool>(rows.size(), true)};
  if (of.empty()) return derived;
  const RateFilter filter(data.rates.cutoff, *data.dt);
  const double settling = std::abs(filter.settling_samples());
  for (Index j = 0; j < std::ssize(of); ++j) {
    const auto y = values.col(of[j]);
    double wait = 0;
    for (Index k = 0; k < std::ssize(rows); ++k) {
      const double change = steps[k] == Step::regular ? y(rows[k]) - y(rows[k - 1]) : std::nan("");
      if (std::isnan(change)) {
        derived.rates(k, j) = 0;
        wait = starts_run(steps[k]) ? 0 : settling;
      } else {
        derived.rates(k, j) = filter.next(derived.rates(k - 1, j), change);
      }
      if (wait-- > 0) derived.settled[k] = false;
    }
  }
  return derived;
}

}  // namespace

void Collector::Tally::add(const Sheet& sheet, Index row, double seconds) {
  if (count++ > 0) return;
  first = fmt::format("{}, {}{}", sheet.name, sheet.place(row),
                      std::isnan(seconds) ? "" : fmt::format(", at {:.7g} s", seconds));
}

Collector::Collector(const LogOptions& options) {
  check_options(options);
  data_.log = options;
  data_.dt = options.dt;
  data_.rates.cutoff = options.rate_cutoff;
}

void Collector::add(std::unique_ptr<Sheet> sheet) {
  std::ranges::copy(sheet->warnings, std::back_inserter(data_.warnings));
  sheet = widened(std::move(sheet), data_.log);
  data_.log.join ? to_join_.push_back(std::move(sheet)) : read(*sheet);
}

void Collector::read(Sheet& source) {
  const Roles roles = assign_roles(source, data_.log);
  adopt_names(source, roles);
  sheets_.push_back(source.name);

  Cells cells = source.read(roles.requests);
  const std::optional<ReversedSheet> reversed = put_oldest_first(source, roles, cells);
  const Sheet& sheet = reversed ? static_cast<const Sheet&>(*reversed) : source;
  if (cells.values.rows() == 0)
    refuse("{}: it has no rows of data. Check that the log was saved.", sheet.name);
  const bool complete = surely_finite(cells.values);
  if (!complete) check_cells(sheet, roles, cells.values);
  data_.warnings.insert(data_.warnings.end(), cells.warnings.begin(), cells.warnings.end());
  rows_ += cells.values.rows();
  if (rows_ > max_rows)
    refuse("{}: it takes the logs past the limit of {} rows. Use fewer.", sheet.name, max_rows);

  SampleRows rows = complete ? SampleRows{cells.values.rows(), {}, true}
                             : sample_rows(cells.values, roles.time.has_value());
  Clock clock = read_clock(sheet, roles, cells, rows, data_.log);
  const bool unit_assumed = clock.unit_assumed && !data_.log.dt && sheets_.size() == 1;
  const std::optional<SampleTime> row_step = cells.merged ? std::nullopt : clock.measured;
  Recording recording{.values = std::move(cells.values),
                      .rows = std::move(rows),
                      .clock = std::move(clock),
                      .merged = cells.merged,
                      .inputs_hold = cells.inputs_hold};
  for (const auto& wrapped : roles.unwrapped)
    unwrappers_[wrapped.signal].unwrap(recording, wrapped, sheet, roles);
  if (auto grid = on_one_grid(recording, sheet, roles, data_.log, data_.dt)) {
    recording = std::move(grid->recording);
    if (grid->warning && !has_warning(data_.warnings, "resampled"))
      data_.warnings.push_back(std::move(*grid->warning));
  }
  if (const auto step = row_step ? row_step : recording.clock.measured; step && unit_assumed) {
    if (auto doubt = question_unit(sheet, step->seconds, recording.clock.time(0)))
      data_.warnings.push_back(std::move(*doubt));
  }
  empty_outages(recording, cells.outages);
  shift_signals(recording, roles);
  adopt_sample_time(sheet, recording);
  if (!data_.dt && !roles.rated.empty()) {
    refuse("{}: --rate needs the sample time. Give it with --dt, or name the time column with --time.",
           sheet.name);
  }
  cut_rollouts(sheet, roles, recording);
}

void Collector::adopt_names(const Sheet& sheet, const Roles& roles) {
  const std::size_t signals = roles.signals();
  if (sheets_.empty()) {
    data_.states = roles.states;
    data_.inputs = roles.inputs;
    data_.exogenous = roles.exogenous;
    setpoints_ = roles.setpoints;
    data_.rates.of = roles.rated;
    for (std::size_t j = 0; j < roles.states.size(); ++j) {
      data_.state_columns.push_back(roles.requests[j].column);
      data_.units.emplace_back(split_unit(sheet.columns[roles.requests[j].column]).unit);
    }
    const Index input = roles.requests[roles.states.size()].column;
    if (split_unit(sheet.columns[input]).unit == "%") data_.full_power = 100;
    if (sheet.full_powers.contains(input)) data_.full_power = sheet.full_powers.at(input);
    for (const Index state : roles.rated) data_.states.push_back(roles.states[state] + "_rate");
    for (std::size_t j = 0; j < signals; ++j) headers_.push_back(sheet.columns[roles.requests[j].column]);
    for (Index j = 0; j < roles.signals(); ++j) names_.push_back(roles.name(j));
    has_empty_cells_.resize(signals);
    unwrappers_.resize(signals);
    return;
  }
  if (signals != headers_.size() || roles.inputs.size() != data_.inputs.size() ||
      roles.exogenous.size() != data_.exogenous.size() || roles.rated != data_.rates.of) {
    refuse(
        "{} has the states {} and inputs {}, but {} has {} and {}. Name the same ones with --state and "
        "--input.",
        sheet.name, fmt::join(roles.states, ", "), fmt::join(roles.inputs, ", "), sheets_[0],
        fmt::join(data_.states, ", "), fmt::join(data_.inputs, ", "));
  }
  for (std::size_t j = 0; j < signals; ++j) {
    const Index column = roles.requests[j].column;
    const NameAndUnit here = split_unit(sheet.columns[column]);
    const NameAndUnit first = split_unit(headers_[j]);
    if (!here.unit.empty() && !first.unit.empty() && lower_case(here.unit) != lower_case(first.unit)) {
      refuse("{}: column {} is '{}' in {}. Convert the logs to the same units.", sheet.name,
             sheet.title(column), headers_[j], sheets_[0]);
    }
    const std::vector<Index> namesakes = columns_named(sheet.columns, first.name);
    if (!namesakes.empty() && std::ranges::count(namesakes, column) == 0) {
      refuse("{}: its columns are in another order than those of {}. Choose them by name.", sheet.name,
             sheets_[0]);
    }
  }
}

void Collector::adopt_sample_time(const Sheet& sheet, const Recording& recording) {
  const Clock& clock = recording.clock;
  if (sheets_.size() == 1) {
    rows_per_sample_ = recording.rows_per_sample;
    if (data_.dt && rows_per_sample_ != 1)
      data_.dt = roundest(*data_.dt * rows_per_sample_, 1e-12 * *data_.dt);
  } else if (!clock.measured && !same_sample_time({rows_per_sample_}, {recording.rows_per_sample})) {
    refuse(
        "{} has a new state in every {:g} rows, but {} in every {:g}. One model has one sample time: use "
        "logs of one rate.",
        sheet.name, recording.rows_per_sample, sheets_[0], rows_per_sample_);
  }
  if (!clock.measured) return;
  if (measured_) {
    if (same_sample_time(*measured_, *clock.measured)) return;
    refuse(
        "{} has a sample time of {:g} s, but {} has {:g} s. One model has one sample time: use logs of one "
        "rate.",
        sheet.name, clock.measured->seconds, measured_in_, measured_->seconds);
  }
  measured_ = clock.measured;
  measured_in_ = sheet.name;
  if (!data_.dt) data_.dt = measured_->seconds;
  if (!same_sample_time(*measured_, {*data_.dt, 0})) {
    data_.warnings.push_back(warning(
        "sample-time", {fmt::format("--dt is {:g} s and was used, but the time in {} has steps of {:g}.",
                                    *data_.dt, sheet.name, measured_->seconds)}));
  }
}

void Collector::cut_rollouts(const Sheet& sheet, const Roles& roles, const Recording& recording) {
  const Matrix& values = recording.values;
  const SampleRows& rows = recording.rows;
  const Clock& clock = recording.clock;
  const Index n = std::ssize(roles.states);
  const Index m = std::ssize(roles.inputs);
  const Index count = std::ssize(rows);
  const Derived derived = derive_rates(values, rows, clock.steps, data_);

  if (!derived.rates.allFinite()) {
    refuse(
        "{}: --rate: the values are so large that their rates overflow. Correct them, or change their units.",
        sheet.name);
  }

  std::optional<std::pair<Index, Index>> longest;  // a rollout, and its first sample
  const auto emit = [&](Index begin, Index end) {
    const Index length = end - begin;
    if (length < 2) return;
    const Index inputs = values.row(rows[end - 1]).segment(n, m).hasNaN() ? length - 1 : length;
    Rollout rollout{Matrix(length, n + derived.rates.cols()), Matrix(inputs, m)};
    const auto copy_column = [&](Index j) {
      auto column = j < n ? rollout.x.col(j) : rollout.u.col(j - n);
      if (rows.listed.empty()) {
        column = values.col(j).segment(begin, column.size());
      } else {
        for (Index k = 0; k < column.size(); ++k) column(k) = values(rows[begin + k], j);
      }
    };
    if (constexpr Index worth_threads = 1U << 16U; length >= worth_threads) {
      parallel_for(n + m, copy_column);
    } else {
      for (Index j = 0; j < n + m; ++j) copy_column(j);
    }
    rollout.x.rightCols(derived.rates.cols()) = derived.rates.middleRows(begin, length);
    if (!longest || length > data_.rollouts[longest->first].x.rows())
      longest = {std::ssize(data_.rollouts), begin};
    data_.rollouts.push_back(std::move(rollout));
    if (!roles.exogenous.empty()) {
      Matrix& signals = data_.exogenous_values.emplace_back(length, roles.signals() - n - m);
      for (Index k = 0; k < length; ++k) {
        const auto row = values.row(rows[begin + k]).segment(n + m, signals.cols());
        signals.row(k) = row.array().isNaN().select(0, row);  // the last one acts on no transition
      }
    }
    data_.start_times.push_back(clock.time(begin) *
                                (roles.time ? 1 : data_.dt.value_or(1) / rows_per_sample_));
    origins_.push_back(sheet.name);
  };

  // No transition uses the input of a rollout's last row, so it may be left out.
  const auto complete = [&](Index k) {
    const bool last = k + 1 == count || clock.steps[k + 1] != Step::regular || !clock.kept[k + 1];
    bool whole = true;
    for (Index j = 0; j < values.cols(); ++j) {
      if (!std::isnan(values(rows[k], j)) || (last && j >= n && j < roles.signals())) continue;
      whole = false;
      if (j < roles.signals()) has_empty_cells_[j] = true;
    }
    return whole;
  };

  Index begin = 0;
  for (Index k = 0; k < count; ++k) {
    const Step step = clock.steps[k];
    const double seconds = roles.time ? clock.time(k) : std::nan("");
    if (step != Step::regular) {
      emit(begin, k);
      begin = k;
      if (step != Step::start && clock.kept[k] && clock.kept[k - 1]) {
        (step == Step::gap     ? gaps_
         : step == Step::reset ? resets_
                               : repeats_)
            .add(sheet, recording.sheet_row(k), seconds);
      }
    }
    if (clock.kept[k]) {
      if (!rows.complete && !complete(k)) {
        empty_rows_.add(sheet, recording.sheet_row(k), seconds);
      } else if (derived.rates.size() > 0 && !derived.settled[k]) {
        ++unsettled_rows_;
      } else {
        continue;
      }
    }
    emit(begin, k);
    begin = k + 1;
  }
  emit(begin, count);
  if (longest && !recording.merged) keep_others(sheet, roles, recording, longest->first, longest->second);
}

// A bounded number of cells, so that a wide log is read about as fast. They come from the rollout's middle,
// past any start-up, unless that lies far into the file.
void Collector::keep_others(const Sheet& sheet, const Roles& roles, const Recording& recording, Index rollout,
                            Index begin) {
  constexpr Index most_rows = 4000;
  constexpr Index most_columns = 256;
  constexpr Index most_cells = 128'000;
  std::vector<Index> columns;
  for (Index j = 0; j < std::ssize(sheet.columns) && std::ssize(columns) < most_columns; ++j) {
    if (std::ranges::count(roles.requests, j, &Request::column) == 0) columns.push_back(j);
  }
  if (columns.empty()) return;
  const Index length = data_.rollouts[rollout].x.rows();
  std::vector<Index> rows(std::min({length, most_rows, most_cells / std::ssize(columns)}));
  if (std::ssize(rows) <= data_.others.values.rows()) return;
  const Index first = std::min((length - std::ssize(rows)) / 2, std::ssize(rows));
  for (Index k = 0; k < std::ssize(rows); ++k) rows[k] = recording.sheet_row(begin + first + k);
  Matrix values = sheet.peek(rows, columns);
  if (values.size() == 0) return;
  data_.others = {{}, rollout, first, std::move(values)};
  for (const Index j : columns)
    data_.others.names.push_back(sheet.columns[j].empty() ? std::to_string(j + 1) : sheet.columns[j]);
}

void Collector::warn_of_splits() {
  const auto warn = [&](const Tally& tally, const char* code, std::string_view noun, std::string_view what) {
    if (tally.count == 0) return;
    data_.warnings.push_back(
        warning(code, {fmt::format("The log was split at {} {} ({}{}).", count_of(tally.count, noun), what,
                                   tally.count > 1 ? "first: " : "", tally.first)}));
  };
  warn(empty_rows_, "missing-values", "row", "with an empty or NaN cell");
  for (Index j = 0; j < std::ssize(has_empty_cells_); ++j) {
    if (has_empty_cells_[j]) data_.warnings.back().columns.push_back(names_[j]);
  }
  warn(gaps_, "time-gap", "gap", "in the time");
  warn(resets_, "clock-reset", "reset", "of the clock");
  warn(repeats_, "repeated-time", "row", "where the time stands still");
  if (unsettled_rows_ > 0) {
    data_.warnings.push_back(
        warning("rate-restart", {fmt::format("The rate filter restarted after a break in the log, and the "
                                             "{} that it took to settle went unused.",
                                             count_of(unsettled_rows_, "row"))}));
  }
}

Data Collector::finish() {
  if (!to_join_.empty()) read(*joined(std::move(to_join_), data_.log));
  if (sheets_.empty()) refuse("There are no logs. Give at least one.");
  warn_of_splits();
  if (data_.rollouts.empty()) {
    std::string causes;
    for (const Warning& warning : data_.warnings) causes += " " + warning.message;
    refuse(
        "{}: too few rows: no two usable rows follow each other.{} Record a longer log, or keep more of it.",
        fmt::join(sheets_, ", "), causes);
  }
  if (auto twice = find_duplicate(data_.rollouts, origins_)) data_.warnings.push_back(std::move(*twice));
  for (Matrix& signals : data_.exogenous_values) {
    if (setpoints_ == 0) break;
    data_.logged_setpoints.emplace_back(signals.rightCols(setpoints_));
    signals.conservativeResize(Eigen::NoChange, signals.cols() - setpoints_);
  }
  data_.exogenous.resize(data_.exogenous.size() - setpoints_);
  if (data_.exogenous.empty()) data_.exogenous_values.clear();
  return std::move(data_);
}

}  // namespace bayeslqr
