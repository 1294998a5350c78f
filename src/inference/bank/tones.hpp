// Where to look for a periodic disturbance.
#pragma once

#include <optional>

#include "inference/transitions.hpp"

namespace bayeslqr {

struct Tone {
  double frequency;   ///< In radians for each sample.
  double resolution;  ///< Likewise: one cycle in the rows that were searched.
};

/// The sharpest line in the spectrum of what the inputs do not explain, where chance does not explain it
/// either. That spectrum is the residuals' over |I − P_y|², so it has a tone whether or not Θ has absorbed
/// it.
std::optional<Tone> strongest_tone(const Transitions& transitions, const Matrix& theta);

}  // namespace bayeslqr
