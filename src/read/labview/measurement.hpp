// A LabVIEW measurement file (.lvm) as a sheet.
#pragma once

#include <memory>
#include <string_view>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

bool is_labview_measurement(std::string_view bytes);

/// The bytes must outlive the sheet. Throws InputError.
std::unique_ptr<Sheet> open_labview_measurement(std::string_view bytes, const std::string& name,
                                                const LogOptions& options);

}  // namespace bayeslqr
