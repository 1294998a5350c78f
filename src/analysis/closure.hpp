// Any design's controller, closed around models in their service.
#pragma once

#include "control/compensator.hpp"
#include "control/loop.hpp"

namespace bayeslqr {

/// The memory must outlive it.
struct Closure {
  Closure(const Design& design, const Signals& plant, const Memory& memory, const Service& service)
      : memory(&memory),
        service(service),
        law(as_gain(design, plant)),
        loop(memory, law.sensing, service),
        K(loop.scaled(law.K)),
        weights(loop.scaled(Weights{padded(design.Q, K.cols()), design.R})) {}

  /// One model with the controller's states appended, in the user's units.
  [[nodiscard]] Sensed plant(const ModelArray& models, Index i) const {
    return with_sensing(
        in_service(memory->open_loop(models.theta(i), models.noise(i)), service, models.delay(i)),
        law.sensing);
  }

  const Memory* memory;
  Service service;
  SensedGain law;
  Loop loop;
  Matrix K;  ///< Scaled, and so are the weights.
  Weights weights;
};

}  // namespace bayeslqr
