#pragma once

#include "write/report/candidate.hpp"

namespace bayeslqr::reporting {

/// The frequency responses of the plant, the loop and the sensitivity, with bands over the plants.
std::string bode_section(const Design& design, const std::vector<Candidate>& candidates,
                         const Evidence& evidence);

}  // namespace bayeslqr::reporting
