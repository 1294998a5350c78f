// Rows under a table that sum it up, and are no samples.
#include <algorithm>

#include "read/text/layout.hpp"
#include "read/text/values.hpp"

namespace bayeslqr {
namespace {

bool names_a_summary(std::string_view cell) {
  const std::string word = lower_case({cell.begin(), std::ranges::find_if_not(cell, is_letter)});
  return !word.empty() && is_one_of(word,
                                    "total totals subtotal grand sum mean average avg median min minimum max "
                                    "maximum std stdev stddev count rms summe gesamt mittelwert");
}

}  // namespace

// A line is compared with an earlier one, so that a column of words such as "max" is not taken for totals.
Index drop_totals(TextLayout& layout) {
  constexpr std::size_t most = 20;
  const std::vector<std::string_view> lines = last_lines(layout.body, 2 * most);
  if (lines.size() < 5) return 0;
  const auto cells_of = [&](std::string_view line) {
    std::vector<std::string_view> cells = CellCursor(line, layout.separator).cells();
    cells.resize(std::max(layout.least_cells, std::ssize(layout.columns)));
    return cells;
  };
  const auto is_text = [](std::string_view cell) { return !cell.empty() && !is_value(cell); };
  const std::vector<std::string_view> usual = cells_of(lines.back());
  std::size_t count = 0;
  for (std::size_t i = 0; i < lines.size() / 2; ++i) {
    const std::vector<std::string_view> cells = cells_of(lines[i]);
    const auto values = std::ranges::count_if(cells, is_value);
    bool is_summary = false;
    bool is_odd = values < 2;
    for (std::size_t j = 0; j < cells.size(); ++j) {
      if (!is_text(cells[j])) continue;
      const bool is_usual = std::any_of(lines.begin() + std::ssize(lines) / 2, lines.end(),
                                        [&](std::string_view line) { return cells_of(line)[j] == cells[j]; });
      is_summary = is_summary || (names_a_summary(cells[j]) && !is_usual) || (layout.is_grid && values == 0);
      is_odd = is_odd || is_value(usual[j]);
    }
    if (!is_summary && !is_odd) break;
    if (is_summary) count = i + 1;
  }
  if (count > 0) layout.body = {layout.body.begin(), lines[count - 1].begin()};
  return static_cast<Index>(count);
}

}  // namespace bayeslqr
