// Which model a log gets: one lag, the lags asked for, or a filter bank.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/options.hpp"
#include "inference/regression.hpp"

namespace bayeslqr {

struct Fitted {
  Transitions transitions;
  Regression regression;
};

struct ModelChoice {
  Fitted one_lag;
  std::optional<Fitted> with_memory;  ///< None where the past adds nothing.
  std::vector<Warning> warnings;
  std::string obstacle;  ///< Why the log alone cannot identify the plant, or nothing.
};

/// Reads the options lags, prior and progress.
ModelChoice choose_model(const ScaledLog& log, const Options& options, bool offset);

}  // namespace bayeslqr
