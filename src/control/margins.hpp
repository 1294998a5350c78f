// The stability margins of one plant under one gain, u = −Kξ.
#pragma once

#include <vector>

#include "bayeslqr/models.hpp"
#include "control/spectral/spectral_loop.hpp"

namespace bayeslqr {

/// How far one input's loop can change, with the others closed, before it is unstable.
struct Margins {
  double gain_down = 0;  ///< The loop is stable with its gain times any factor between these two.
  double gain_up = infinity;
  double phase = infinity;   ///< In degrees, either way.
  double delay = infinity;   ///< In samples.
  double disk = infinity;    ///< 1 / ‖S − ½‖∞ (Seiler, Packard and Gahinet, 2020).
  double sensitivity = 0;    ///< The peak of |S|,
  double complementary = 0;  ///< and of |T|.
  double crossover = 0;      ///< The highest frequency at which |L| is 1 or more, in radians for each step.
};

/// For each input. Empty where the loop is unstable.
std::vector<Margins> margins_under(const Model& plant, const Matrix& K);

/// The same for each model of a batch, on a grid that follows them with each step cut into so many parts.
/// Those at the loop's readings() come first. With `only_peaks`, the margins of gain, phase and delay and the
/// crossover are not sought.
std::vector<std::vector<Margins>> margins_on_grid(const SpectralLoop& loop, const Batch& batch,
                                                  const Matrix& K, int parts, bool only_peaks = false);

/// The worst of each over the inputs. Without any, which means an unstable loop, there is no margin.
Margins least_of(const std::vector<Margins>& inputs);

}  // namespace bayeslqr
