// Where to look for a periodic disturbance.
#pragma once

#include "inference/transitions.hpp"

namespace bayeslqr {

struct Tone {
  double frequency;           ///< In radians for each sample.
  double resolution;          ///< Likewise: one cycle in the rows that were searched.
  bool is_resonance = false;  ///< Of the fit.
};

/// The sharpest few lines, beyond chance, in the spectrum of what is left of each state. It is predicted from
/// the inputs' terms and from its own last value alone, since a longer memory of it could absorb a tone.
///
/// The inputs' terms can absorb a tone too, if it has few cycles or if feedback carries it to them. So then
/// come a single input's own sharpest line, the slow sinusoid that would add most to the whole regression,
/// whose prior has these deviations, and any slow, sharp resonance of the fit Θ.
std::vector<Tone> likely_tones(const Transitions& transitions, const Vector& deviations, const Matrix& theta);

}  // namespace bayeslqr
