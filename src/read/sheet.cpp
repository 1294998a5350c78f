#include "read/sheet.hpp"

#include "read/damaged.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {

void refuse_damaged(const std::string& name, std::string_view cause) {
  refuse("{}: it is damaged or cut short ({}). Save or copy it again.", name, cause);
}

double label_for(std::string_view text) {
  return static_cast<double>(std::hash<std::string_view>()(text) >> 11U);  // the 53 bits of a double
}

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
