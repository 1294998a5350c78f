// The lines in which Klipper, Marlin and ESPHome report their heaters.
#pragma once

#include "read/sheet.hpp"
#include "read/text/serial_line.hpp"

namespace bayeslqr {

/// As some lines of the text show.
Dialect dialect_of(std::string_view text);

/// From a line without its monitor's stamp. None for any line but a report.
std::vector<SerialLine::Reading> firmware_readings(std::string_view line, Dialect dialect);

/// Marks each heater's set-point and its full power.
void describe_heaters(Sheet& sheet, Dialect dialect);

}  // namespace bayeslqr
