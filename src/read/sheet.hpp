// What every kind of log looks like to the code that makes rollouts of it.
#pragma once

#include <cmath>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

enum class Content {
  state,
  input,
  time,     ///< A number, or a date and time.
  label,    ///< Anything. Equal cells give equal values.
  reading,  ///< A number, or any text in place of one.
};

/// What a column's first cells look like.
enum class Look { text, numbers, rising_numbers, times, rising_times };

/// For a column's first values, of which some may be NaN. Numbers count as rising only in even steps.
Look look_of(std::span<const double> values, bool are_times);
inline constexpr Index looked_at_rows = 20;

/// Rows in which a signal was known to have no value, so that its last one must not be held.
struct Outage {
  Index slot;  ///< Among the requests.
  Index first;
  Index end;
};

struct Request {
  Index column = 0;
  Content content = Content::state;
};

struct Cells {
  Matrix values;       ///< A column for each request. NaN is an empty cell.
  bool dated = false;  ///< The time was written as dates, and is now in seconds from an arbitrary origin.
  std::vector<Warning> warnings;
  double origin = 0;          ///< That origin, in seconds from 1970, or from midnight for a time of day.
  bool in_seconds = false;    ///< The time was written as durations, so a unit in its name does not apply.
  bool unit_assumed = false;  ///< Those seconds come from plain numbers without a unit.
  std::string zone;  ///< Of dates: "UTC" where the origin is in that, a name that is not known, or none.
  std::optional<double> other_origin;  ///< Where the day and the month could be the other way round.
  bool merged = false;       ///< Each signal has its own stamps, and a row is a moment at which any has one.
  bool inputs_hold = false;  ///< The format says that a value lasts until the next, however long that takes.
  std::vector<Outage> outages;
  std::vector<Index> run_starts;  ///< Rows at which the file itself starts a rollout. They rise.
};

/// Whether a whole number is a label as it stands. From 2⁵³ on, neighbours are one double.
inline bool is_exact_label(double number) { return std::abs(number) < 0x1p53; }

/// The label for any other cell.
double label_for(std::string_view text);

/// Named columns, which are converted only on request.
class Sheet {
 public:
  virtual ~Sheet() = default;

  /// The requests are for different columns. Throws InputError.
  virtual Cells read(const std::vector<Request>& requests) = 0;

  /// After read(), some of its rows in other columns, with NaN for any cell that is no number. The rows do
  /// not fall. It is empty where the format has no such rows.
  virtual Matrix peek(const std::vector<Index>& /*rows*/, const std::vector<Index>& /*columns*/) const {
    return {};
  }

  /// Where the user finds a row of what was read, such as "line 12".
  virtual std::string place(Index row) const { return "row " + std::to_string(row + 1); }

  virtual Look look(Index /*column*/) const { return Look::numbers; }

  /// The different texts in a column, in their order, up to most_words.
  virtual std::vector<std::string> words(Index /*column*/) const { return {}; }
  static constexpr std::size_t most_words = 100'000;

  /// For messages: a column's name in quotes, or its number.
  std::string title(Index column) const;

  /// Throws InputError if so many cells are past the limits or the memory.
  void require_room(Index rows, Index used_columns) const;

  std::string name;
  std::vector<std::string> columns;  ///< Empty where a column has no name.
  std::vector<std::string> arrays;   ///< In a file of arrays, the one that each column is from.
  std::string remark;                ///< Added to the message for an unknown column.
  std::vector<std::string>
      short_names;  ///< Empty, or for each column a name that serves where it is the only such.
  std::vector<std::string> unusable;  ///< Signals that the file has, and that the remark explains.
  std::optional<Index> own_time;      ///< The column that must be the time, where the format has one.
  std::vector<Warning> warnings;      ///< From opening it.
  // What the format says of some columns.
  std::map<Index, Index> setpoints;     ///< The column of a state's set-point.
  std::map<Index, double> full_powers;  ///< An input's value for full power.
  bool is_in_workbook = false;
};

}  // namespace bayeslqr
