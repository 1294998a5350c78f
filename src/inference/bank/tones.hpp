// Where to look for a periodic disturbance.
#pragma once

#include "inference/transitions.hpp"

namespace bayeslqr {

struct Tone {
  double frequency;   ///< In radians for each sample.
  double resolution;  ///< Likewise: one cycle in the rows that were searched.
};

/// The sharpest few lines in the spectrum of y − Gu, where chance does not explain them. That has a tone
/// whether or not Θ has absorbed it.
std::vector<Tone> strongest_tones(const Transitions& transitions, const Matrix& theta);

}  // namespace bayeslqr
