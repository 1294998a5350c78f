#include "data/newest_first.hpp"

#include <algorithm>

#include "support/columns.hpp"

namespace bayeslqr {

Matrix ReversedSheet::peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const {
  std::vector<Index> own(rows.size());
  std::ranges::transform(rows, own.rbegin(), [&](Index row) { return rows_ - 1 - row; });
  return sheet_.peek(own, wanted).colwise().reverse();
}

std::optional<ReversedSheet> put_oldest_first(const Sheet& sheet, const Roles& roles, Cells& cells) {
  constexpr Index looked_at = 1000;
  const Index rows = cells.values.rows();
  if (!roles.time || cells.merged || !cells.run_starts.empty() || rows < 3) return std::nullopt;
  // A column named T that falls is more likely a temperature.
  if (!cells.dated && time_likeness(sheet.columns[roles.requests[*roles.time].column]) == 1)
    return std::nullopt;
  const auto time = cells.values.col(*roles.time).array();
  for (const Index count : {std::min(rows, looked_at), rows}) {
    const auto steps = time.segment(1, count - 1) - time.head(count - 1);
    if (!((steps < 0).count() > 9 * (steps > 0).count())) return std::nullopt;
  }
  cells.values.colwise().reverseInPlace();
  return ReversedSheet(sheet, rows);
}

}  // namespace bayeslqr
