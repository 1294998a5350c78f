// How a text file is laid out, as its first lines show.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// A grid is a workbook's sheet as text. Its lines are the sheet's rows, and end with their last filled cell.
inline constexpr char grid_separator = ';';

/// What a grid has for a formula whose value is not known.
inline constexpr std::string_view unsaved_formula = "=?";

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
};

/// `name` is for messages. Throws InputError where the text holds no table.
TextLayout find_layout(std::string_view text, const std::string& name, bool is_grid = false);

}  // namespace bayeslqr
