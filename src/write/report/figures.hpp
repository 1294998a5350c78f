// The report's sections that have plots.
#pragma once

#include <string>

#include "write/report/evidence.hpp"

namespace bayeslqr::reporting {

/// What the page calls the design's gain, and the baseline.
inline std::string own_name(const Design& design) { return design.method ? "This design" : "The given gain"; }
inline std::string baseline_name(const Design& design) {
  return design.model ? "Least-squares LQR" : "Mean-model LQR";
}

/// Poles, cost, responses and margins. Without any gain, the open loop's poles.
std::string loop_sections(const Design& design, const Evidence& evidence);

/// The log with the model's prediction, and the residuals' correlation.
std::string log_sections(const Design& design, const Evidence& evidence);

}  // namespace bayeslqr::reporting
