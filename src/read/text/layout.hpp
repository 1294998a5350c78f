// How a text file is laid out, as its first lines show.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"
#include "read/text/cells.hpp"

namespace bayeslqr {

/// What a grid has for a formula whose value is not known.
inline constexpr std::string_view unsaved_formula = "=?";

/// What a grid has for a formula that sums up the column above it.
inline constexpr std::string_view column_total = "total";

/// The layout is found within so many lines, other than comments and blank ones.
inline constexpr int most_layout_lines = 5000;

struct TextLayout {
  char separator = ',';  ///< As for CellCursor.
  char decimal = '.';
  std::vector<std::string> columns;  ///< In the file's encoding. Empty where there is no name.
  Index least_cells = 0;             ///< A row may leave out the cells after its last column of values.
  bool ends_in_text = false;         ///< The last column is prose, which may hold the separator.
  std::string_view header;           ///< Its line, if there is one.
  std::string_view body;             ///< From the first row to the end of the text.
  Index first_line = 1;              ///< The body's, from 1.
  std::string misfit;                ///< Says why a line that looks like a header was not used.
  bool is_grid = false;
  std::vector<std::string_view> units;  ///< Empty, or for each column any that its cells end in.
};

/// `name` is for messages, and `wanted` helps to tell the header from the lines around it. Throws InputError
/// where the text holds no table.
TextLayout find_layout(std::string_view text, const std::string& name, const std::vector<std::string>& wanted,
                       bool is_grid = false);

/// Takes rows of totals off the end of the body, and returns how many lines that was.
Index drop_totals(TextLayout& layout);

bool is_unit(std::string_view cell);

}  // namespace bayeslqr
