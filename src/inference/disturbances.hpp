// The sizes of the drift and the tones that a model's notches took out of its log.
#pragma once

#include "bayeslqr/plant.hpp"
#include "inference/transitions.hpp"

namespace bayeslqr {

struct Disturbances {
  struct Found {
    Notch notch;
    Vector sizes;  ///< At each logged state, in its scale: a tone's amplitude, or a drift's range.
    /// Whether it is a tone at which the plant has under half the gain that it had in the log. No controller
    /// is meant to reject that, so it counts as the sensor's noise.
    bool is_noise = false;
  };
  std::vector<Found> found;
  Vector mean_error;  ///< The mean of y⁺ − Θz without the notches, which is the model's constant at rest.
};

/// The transitions must have notches.
Disturbances measure_disturbances(const Transitions& transitions, const Matrix& theta);

std::vector<Warning> warnings_on(const Disturbances& disturbances, const ScaledLog& log);

}  // namespace bayeslqr
