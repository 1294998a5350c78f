// The report's sections that have plots.
#pragma once

#include <cctype>
#include <string>

#include "write/report/evidence.hpp"
#include "write/words.hpp"

namespace bayeslqr::reporting {

/// What the page calls the design's gain, and the baseline.
inline std::string own_name(const Design& design) { return design.method ? "This design" : "The given gain"; }
inline std::string rival_name(const ShownRival& rival) {
  if (!rival.design.model) return "Mean-model LQR";
  return static_cast<char>(std::toupper(rival.name[0])) + rival.name.substr(1);
}

/// Poles, cost, responses, Bode plots and margins. Without any gain, the open loop's poles.
std::string loop_sections(const Design& design, const Evidence& evidence);

/// The log with the model's prediction, and the residuals' correlation.
std::string log_sections(const Design& design, const Evidence& evidence);

}  // namespace bayeslqr::reporting
