#pragma once

#include <string>
#include <string_view>

#include "bayeslqr/data.hpp"

namespace bayeslqr {

/// Text as one cell, quoted where it must be. What a spreadsheet would run as a formula gets a leading
/// apostrophe, which read_logs removes from names.
std::string csv_cell(std::string_view text);

/// A header, then the rows with the fewest digits that read back exactly. NaN is an empty cell.
std::string to_csv(const Table& table);

}  // namespace bayeslqr
