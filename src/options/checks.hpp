// What can be said of the options before any plant is seen.
#pragma once

#include <vector>

#include "bayeslqr/options.hpp"

namespace bayeslqr {

enum class Task { design, verify, identify };

/// Throws InputError for an option out of its range. Returns a warning for each that the job ignores.
std::vector<Warning> check_options(const Options& options, Task task, bool from_log);

}  // namespace bayeslqr
