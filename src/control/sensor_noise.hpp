// The part of a model's noise that is its sensors', and that a controller only passes on to the inputs.
#pragma once

#include "control/memory.hpp"

namespace bayeslqr {

/// In the loop's units, at the frequencies that the controller sees.
struct SensorNoise {
  /// A row for each sensor, on a grid that is even in the logarithm of the frequency and ends at π. It is
  /// level below that grid, so one column of variances is white noise.
  Matrix spectrum;
  std::vector<Memory::Hum> hum;

  /// Each sensor's variance, by column, shared out over the nodes of a LoopResponse.
  [[nodiscard]] Matrix at_nodes(const std::vector<double>& frequencies) const;
};

/// `period` is the controller's, in samples.
SensorNoise sensor_noise(const Memory& memory, const ModelArray& centre, Index period);

}  // namespace bayeslqr
