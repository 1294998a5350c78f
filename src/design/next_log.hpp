// What to record next. Each cure that ends in `more_data` gets its numbers here.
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

/// The text, with the sentence that says what to record in place of `more_data`.
std::string with_advice(std::string_view text, const ScaledLog& log, const std::vector<Warning>& warnings);

/// The same for a design's reason and warnings. A `futility` takes the place of that sentence.
void advise(Design& design, const ScaledLog& log, const std::string& futility);

/// For a design that has failed, with or without a controller: why even an endless log would not help, or
/// nothing.
std::string futility_of_more_data(const Problem& problem, const Options& options, bool has_controller);

bool asks_for_data(std::string_view text);

}  // namespace bayeslqr
