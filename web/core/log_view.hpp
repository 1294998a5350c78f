// A log as the page shows it, before any fit. web/src/protocol.ts has the types of these results.
#pragma once

#include <nlohmann/json.hpp>

#include "bayeslqr/data.hpp"

namespace bayeslqr::web {

/// The columns that could be signals, or the time.
nlohmann::json columns_in(const std::string& path);

/// The chosen signals, thinned for a plot, along the axis that --from and --to count in.
nlohmann::json traces_in(const std::vector<std::string>& paths, const LogOptions& options);

}  // namespace bayeslqr::web
