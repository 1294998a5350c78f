// Logged states and inputs.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// One unbroken experiment. Row t holds x[t] and the u[t] applied after it; u may lack the last row.
struct Rollout {
  Matrix x;
  Matrix u;
};

/// Rates derived from logged states. They follow the logged states in x, in the order of `of`:
/// d[k] = (d[k−1] + W (y[k] − y[k−1])) / (1 + W dt), d[0] = 0, or (y[k] − y[k−1]) / dt without a cutoff W.
struct Rates {
  std::vector<Index> of;         ///< The states, counted from 0, that have a rate.
  std::optional<double> cutoff;  ///< W, in rad/s.
};

/// Which parts of a table are the log. A column is a name, or a number from 1 written as text.
struct LogOptions {
  std::vector<std::string> state;  ///< Default: x1, x2, …
  std::vector<std::string> input;  ///< Default: u1, u2, … or u.
  std::string rollout;             ///< A change in this column starts a new rollout.
  std::string time;                ///< Default: a column named t or time, with or without a unit.
  std::optional<double> dt;        ///< The sample time in seconds. Default: from the time column.
  std::optional<double> from;      ///< Keep from ≤ time < to; row numbers from 0 without a time.
  std::optional<double> to;
  std::vector<std::string> rate;       ///< States that get a rate, NAME_rate.
  std::optional<double> rate_cutoff;   ///< Rates::cutoff.
  std::vector<std::string> shift;      ///< Each is COL=ROWS. "u=-2" is for a u that was logged two rows late.
  std::vector<std::string> exogenous;  ///< Signals that drive the plant, and that the controller cannot set.
  std::vector<std::string> unwrap;     ///< Angles and counters that wrap: COL, or COL=SIZE.
  bool join = false;                   ///< The files are columns of one run, each with its own time.
  std::string sheet;                   ///< A workbook's sheet. Default: the one that has the columns.
  std::vector<std::string> logged_setpoint;  ///< The set-point of each loop that ran, in the inputs' order.
};

/// A file that a result came from.
struct Source {
  std::string name;
  std::string checksum;  ///< "ALGORITHM:HEX"
};

/// Columns of the log that were not chosen, over a stretch of one rollout. A design checks whether the input
/// followed one of them.
struct OtherColumns {
  std::vector<std::string> names;
  Index rollout = 0;
  Index first_row = 0;
  Matrix values;  ///< A row a sample, and NaN for a cell that is no number.
};

/// Rollouts of one plant. Only `rollouts` is required.
struct Data {
  std::vector<Rollout> rollouts;
  std::vector<std::string> states;  ///< Default: x1, x2, …
  std::vector<std::string> inputs;  ///< Default: u1, u2, …
  std::optional<double> dt;
  Rates rates;
  std::vector<Warning> warnings;  ///< From reading; they pass on to the result.
  std::vector<Source> sources;
  LogOptions log;                      ///< How the sources were read.
  std::vector<Index> state_columns;    ///< Where the first source has the logged states, from 0.
  std::vector<double> start_times;     ///< Of each rollout, in seconds, or in rows without dt. For messages.
  std::vector<std::string> exogenous;  ///< The names of measured disturbances,
  std::vector<Matrix> exogenous_values;  ///< and for each rollout a row of them for each row of its x.
  OtherColumns others;
  std::vector<Matrix> logged_setpoints;  ///< For each rollout, with a column for each of the first inputs.
  std::vector<std::string> units;        ///< Of the logged states, where the log names them.
  std::optional<double> full_power;      ///< Of the first input, where the log's format tells it.
};

/// A log that is already in memory: a row a sample, and NaN for an empty cell.
struct Table {
  std::string name;  ///< For messages.
  std::vector<std::string> columns;
  Matrix values;
};

/// Reads text, .xlsx, .lvm, .mat, .npz or .wpilog files, or SysId's JSON; "-" is standard input. Each file
/// starts a rollout. Throws InputError.
Data read_logs(const std::vector<std::string>& paths, const LogOptions& options = {});

/// As read_logs, from tables in memory.
Data from_tables(const std::vector<Table>& tables, const LogOptions& options = {});

}  // namespace bayeslqr
