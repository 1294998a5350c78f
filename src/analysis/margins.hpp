// The poles and margins of one plant under one gain, u = −Kξ.
#pragma once

#include <limits>
#include <vector>

#include "bayeslqr/models.hpp"
#include "control/spectral/spectral_loop.hpp"

namespace bayeslqr {

/// How far one input's loop can change, with the others closed, before it is unstable.
struct Margins {
  double gain_down = 0;  ///< The loop is stable with its gain times any factor between these two.
  double gain_up = std::numeric_limits<double>::infinity();
  double phase = std::numeric_limits<double>::infinity();  ///< In degrees, either way.
  double delay = std::numeric_limits<double>::infinity();  ///< In samples.
  double disk = std::numeric_limits<double>::infinity();   ///< 1 / ‖S − ½‖∞.
};

struct ClosedLoop {
  ComplexVector poles;
  bool stable = false;
  std::vector<Margins> margins;  ///< For each of the first inputs, where the loop is stable.
};

ClosedLoop close_loop(const Model& plant, const Matrix& K, Index inputs_with_margins);

/// The same from a sampled response, whose first node is the mirrored one. Empty where the loop is unstable.
std::vector<Margins> margins_along(const std::vector<double>& frequencies, const LoopResponse& loop);

}  // namespace bayeslqr
