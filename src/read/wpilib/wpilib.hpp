// The logs of WPILib, and of its SysId tool.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

bool is_wpilog(std::string_view bytes);
bool is_sysid_json(std::string_view bytes);

// In both, each of SysId's tests is a rollout. They throw InputError.
std::unique_ptr<Sheet> open_wpilog(std::string_view bytes, const std::string& name);
std::unique_ptr<Sheet> open_sysid_json(std::string_view bytes, const std::string& name);

}  // namespace bayeslqr
