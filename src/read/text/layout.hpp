// How a text file is laid out, as its first lines show.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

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
};

/// `name` is for messages. Throws InputError where the text holds no table.
TextLayout find_layout(std::string_view text, const std::string& name);

}  // namespace bayeslqr
