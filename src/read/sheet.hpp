// What every kind of log looks like to the code that makes rollouts of it.
#pragma once

#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

enum class Content {
  state,
  input,
  time,   ///< A number, or a date and time.
  label,  ///< Anything. Equal cells give equal values.
};

struct Request {
  Index column = 0;
  Content content = Content::state;
};

struct Cells {
  Matrix values;       ///< A column for each request. NaN is an empty cell.
  bool dated = false;  ///< The time was written as dates, and is now in seconds from an arbitrary origin.
  std::vector<Warning> warnings;
  double origin = 0;        ///< That origin, in seconds from 1970, or from midnight for a time of day.
  bool in_seconds = false;  ///< The time was written as durations, so a unit in its name does not apply.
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

  /// Where the user finds a row of what was read, such as "line 12".
  virtual std::string place(Index row) const { return "row " + std::to_string(row + 1); }

  /// For messages: a column's name in quotes, or its number.
  std::string title(Index column) const;

  /// Throws InputError if so many cells are past the limits or the memory.
  void require_room(Index rows, Index used_columns) const;

  std::string name;
  std::vector<std::string> columns;  ///< Empty where a column has no name.
  std::vector<std::string> arrays;   ///< In a file of arrays, the one that each column is from.
  std::string remark;                ///< Added to the message for an unknown column.
};

}  // namespace bayeslqr
