// Which model a log gets: one lag, the lags asked for, or a filter bank.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/options.hpp"
#include "inference/bank/search.hpp"

namespace bayeslqr {

struct Fitted {
  Transitions transitions;
  Regression regression;
};

struct ModelChoice {
  Fitted one_lag;
  std::optional<Fitted> with_memory;  ///< None where the past adds nothing.
  std::optional<BankChoice> bank;     ///< The best one, where any was tried. One lag may have won.
  std::vector<Warning> warnings;
  std::optional<Warning> obstacle;  ///< Why the log alone cannot identify the plant.
  /// The best bank, where feedback without excitation rules it out. Another model must still fit better.
  std::optional<BankChoice> ruled_out;

  [[nodiscard]] const std::optional<BankChoice>& best_bank() const { return bank ? bank : ruled_out; }
};

/// The plain lags that the log has room for, among which to look for memory and for a controller's law.
int surveyed_lags(const ScaledLog& log);

Fitted fit_lags(const ScaledLog& log, int lags);
Fitted fit_bank(const ScaledLog& log, const BankChoice& choice);

/// The log evidence for one choice over another, on the transitions that both have. The logs differ only in
/// their inputs.
double evidence_for(const ScaledLog& log, const ModelChoice& choice, const ScaledLog& other_log,
                    const ModelChoice& other);

/// Reads the options lags, prior and progress.
ModelChoice choose_model(const ScaledLog& log, const Options& options, bool offset);

}  // namespace bayeslqr
