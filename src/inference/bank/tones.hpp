// Where to look for a periodic disturbance.
#pragma once

#include "inference/transitions.hpp"

namespace bayeslqr {

struct Tone {
  double frequency;   ///< In radians for each sample.
  double resolution;  ///< Likewise: one cycle in the rows that were searched.
};

/// The sharpest few lines, beyond chance, in the spectrum of what is left of each state. It is predicted from
/// the inputs' terms and from its own last value alone, since a longer memory of it could absorb a tone.
///
/// The inputs' terms can absorb a tone of only a few cycles. So last comes any sharp, slow resonance of Θ.
std::vector<Tone> likely_tones(const Transitions& transitions, const Matrix& theta);

}  // namespace bayeslqr
