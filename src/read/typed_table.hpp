// A table whose columns need not be numbers, such as a data frame.
#pragma once

#include "bayeslqr/data.hpp"

namespace bayeslqr {

struct TableTypes {
  /// Times are in seconds, whatever their column's name says. A `date` has no time zone.
  enum class Kind { number, text, duration, date, utc_date };
  struct Column {
    Kind kind = Kind::number;
    double origin = 0;              ///< Of dates: the seconds from 1970 that their values count from.
    std::vector<std::string> text;  ///< In place of its values. It is read as a file's cells are.
  };

  std::vector<Column> types;      ///< One for each column. Default: all are numbers.
  std::vector<Index> run_starts;  ///< Rows, from 0, that start a rollout.
};

struct TypedTable : Table, TableTypes {};

/// As from_tables.
Data from_typed_tables(const std::vector<TypedTable>& tables, const LogOptions& options);

}  // namespace bayeslqr
