// Long tables, which have a row for each signal, value and time.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

/// A long table with a column for each of its signals, and any other sheet as it is. Throws InputError.
std::unique_ptr<Sheet> widened(std::unique_ptr<Sheet> sheet, const LogOptions& options);

}  // namespace bayeslqr
