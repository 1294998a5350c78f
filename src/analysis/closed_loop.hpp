// Any controller, closed around models under their operating conditions.
#pragma once

#include "control/control_law.hpp"
#include "control/spectral/spectral_loop.hpp"

namespace bayeslqr {

/// The memory must outlive it.
struct ClosedLoop {
  ClosedLoop(const Diagram& law, const Weights& stated, const Signals& plant, const Memory& memory,
             const OperatingConditions& conditions)
      : memory(&memory),
        conditions(conditions),
        gain(as_gain(law, plant)),
        loop(make_loop(memory, gain.filter, conditions)),
        K(loop->scaled(gain.K)),
        weights(loop->scaled(Weights{padded(stated.Q, K.cols()), stated.R})) {}

  /// One model from each of the controller's steps to the next, in the user's units.
  [[nodiscard]] Model model(const ModelArray& models, Index i, bool with_load = false) const {
    OperatingConditions met = conditions;
    if (!with_load) met.load = {};
    return under_conditions(memory->open_loop(models.theta(i), models.noise(i)), met, models.delay(i));
  }

  /// The same under its load, with the controller's states appended.
  [[nodiscard]] AugmentedPlant plant(const ModelArray& models, Index i) const {
    return augmented(model(models, i, true), gain.filter);
  }

  /// The models on which it is stable.
  [[nodiscard]] Columns stable(const ModelArray& models) const {
    Columns found = range(0, models.size());
    const std::vector<double> radii = loop->screen({&models, Selection::of(found)}, K).radius;
    std::erase_if(found, [&](Index i) { return radii[i] >= 1; });
    return found;
  }

  /// Null where frequency responses come more quickly from plant().
  [[nodiscard]] const SpectralLoop* spectral() const { return dynamic_cast<const SpectralLoop*>(loop.get()); }

  [[nodiscard]] SpectralLoop on_frequencies() const { return {*memory, gain.filter, conditions}; }

  const Memory* memory;
  OperatingConditions conditions;
  AugmentedGain gain;
  std::shared_ptr<const Loop> loop;
  Matrix K;  ///< Scaled, and so are the weights.
  Weights weights;
};

}  // namespace bayeslqr
