#pragma once

#include <memory>
#include <string_view>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

/// A log of whatever format its first bytes show. They must outlive the sheet. `path` is where they can
/// be opened again, or empty. Throws InputError.
std::unique_ptr<Sheet> open_sheet(std::string_view bytes, const std::string& name, const LogOptions& options,
                                  const std::string& path = "");

}  // namespace bayeslqr
