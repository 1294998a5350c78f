// Where the search for a PID or a cascade starts: loop shaping on the centre.
#pragma once

#include "synthesis/pid_gain.hpp"

namespace bayeslqr {

/// A family for each choice of signs that the centre suggests and each kind of derivative, with starts from
/// slow loops to fast ones.
std::vector<PidGain> pid_families(const SpectralLoop& base, const PidFamily& kind, const ModelArray& centre);

}  // namespace bayeslqr
