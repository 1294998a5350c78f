#include "read/sheet.hpp"

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {

std::string Sheet::title(Index column) const {
  return columns[column].empty() ? std::to_string(column + 1) : "'" + excerpt(columns[column]) + "'";
}

void Sheet::require_room(Index rows, Index used_columns) const {
  if (rows > max_rows)
    refuse("{}: it has {} rows, and the limit is {}. Use a part of it.", name, rows, max_rows);
  // The cells, and then the rollouts that are cut from them.
  require_memory(2.0 * sizeof(double) * static_cast<double>(rows) * static_cast<double>(used_columns),
                 "Reading " + name, "Use fewer rows or columns.");
}

}  // namespace bayeslqr
