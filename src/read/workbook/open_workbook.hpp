#pragma once

#include "bayeslqr/data.hpp"
#include "read/archive.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

/// The sheet that the options name, or else the one that has their columns. Throws InputError.
std::unique_ptr<Sheet> open_workbook(const Archive& archive, const std::string& name,
                                     const LogOptions& options);

}  // namespace bayeslqr
