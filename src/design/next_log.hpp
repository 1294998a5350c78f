// What to record next. Each cure that needs data gets its numbers here.
#pragma once

#include "bayeslqr/design.hpp"
#include "design/problem.hpp"

namespace bayeslqr {

/// The mean time between the signal's changes. It puts most of the power at and just below the crossover.
inline constexpr double dwell_in_responses = 3;

/// For a loop of this response time, in samples.
Index rows_to_record(double response_samples);

/// `design` may be null, or have no controller.
Design::NextLog next_log_for(const ScaledLog& log, const std::vector<Warning>& warnings,
                             const Design* design);

/// Puts the numbers into cures that need data. All that it is given must outlive it.
struct Adviser {
  [[nodiscard]] Cure operator()(Cure cure);

  const ScaledLog* log;  ///< Null for given models, whose cures stay as they are.
  const std::vector<Warning>& warnings;
  const Design* design = nullptr;
  std::string futility;  ///< Why more data would not help. It takes the place of such cures.
  std::optional<Design::NextLog> next_log;  ///< Once a cure has needed it.
};

/// For a design that has failed, with or without a controller: why even an endless log would not help, or
/// nothing.
std::string futility_of_more_data(const Problem& problem, const Options& options, bool has_controller);

}  // namespace bayeslqr
