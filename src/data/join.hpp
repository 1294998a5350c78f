// Several sheets, each with its own time, as one.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

/// Their columns side by side, with a row for each moment at which any of them has one. A name that several
/// have becomes FILE.NAME. The last column is the time, in seconds. Throws InputError.
std::unique_ptr<Sheet> joined(std::vector<std::unique_ptr<Sheet>> parts, const LogOptions& options);

}  // namespace bayeslqr
