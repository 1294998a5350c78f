// What a serial monitor shows: Arduino's label:value lines, Teleplot's, firmware's reports, and the monitor's
// own stamps.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

/// As some lines from its middle show.
bool is_serial_text(std::string_view bytes);

/// Throws InputError.
std::unique_ptr<Sheet> open_serial_text(std::string_view bytes, const std::string& name,
                                        const LogOptions& options);

}  // namespace bayeslqr
