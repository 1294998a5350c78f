// What a log's time says: its sample time, which rows to keep, and where samples do not follow each other.
#pragma once

#include <cstdint>

#include "bayeslqr/data.hpp"
#include "data/roles.hpp"

namespace bayeslqr {

/// The rows of a sheet's cells that are samples.
struct SampleRows {
  Index size() const { return count; }
  Index operator[](Index k) const { return listed.empty() ? k : listed[k]; }

  Index count = 0;
  std::vector<Index> listed;  ///< Empty where every row is one.
  bool complete = false;      ///< No cell is empty.
};

/// How a row follows the one before it.
enum class Step : std::uint8_t {
  regular,
  start,   ///< The file or the rollout column starts a rollout.
  gap,     ///< Samples were lost.
  reset,   ///< The clock went back.
  repeat,  ///< The clock stood still, or nearly.
};

/// A sample time, with the standard error that jitter leaves in it.
struct SampleTime {
  double seconds = 0;
  double error = 0;
};

struct Clock {
  std::vector<Step> steps;             ///< For each row.
  std::vector<std::uint8_t> kept;      ///< For each row: whether from ≤ time < to.
  Vector time;                         ///< For each row: what from and to are compared with.
  std::optional<SampleTime> measured;  ///< Over the kept rows.
  double jitter = 0;                   ///< The standard deviation of the regular steps, as a share of one.
  bool coarse = false;                 ///< Many rows share each stamp.
  std::string fault;                   ///< Why the rows cannot be taken as evenly spaced, or nothing.
  bool unit_assumed = false;           ///< The time is plain numbers, which are taken to be seconds.
};

/// A time column in seconds. Dates and Unix time are counted from the first row, which is the origin.
struct Times {
  Vector seconds;
  double origin = 0;
  std::string zone;  ///< As in Cells.
  bool unit_assumed = false;
};

/// The roles must have a time. Throws InputError.
Times read_times(const Sheet& sheet, const Roles& roles, const Cells& cells, const SampleRows& rows,
                 const LogOptions& options);

/// `cells` are those of the roles, and the rows at `rows` are the log. Throws InputError.
Clock read_clock(const Sheet& sheet, const Roles& roles, const Cells& cells, const SampleRows& rows,
                 const LogOptions& options);

/// For a time without a unit, whose step is more likely in another unit than in seconds. `first` is its first
/// value.
std::optional<Warning> question_unit(const Sheet& sheet, double step, double first);

/// Whether two logs were sampled at the same rate, as far as their jitter lets one tell.
bool same_sample_time(const SampleTime& a, const SampleTime& b);

}  // namespace bayeslqr
