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
        readings(outer_states(law, plant)),
        loop(readings.empty() ? make_loop(memory, gain.filter, conditions)
                              : std::make_shared<SpectralLoop>(on_frequencies())),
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

  [[nodiscard]] SpectralLoop on_frequencies() const {
    SpectralLoop found(*memory, gain.filter, conditions);
    found.break_at(readings);
    return found;
  }

  const Memory* memory;
  OperatingConditions conditions;
  AugmentedGain gain;
  Columns readings;  ///< The logged states of a cascade's outer loops.
  std::shared_ptr<const Loop> loop;
  Matrix K;  ///< Scaled, and so are the weights.
  Weights weights;

 private:
  static Columns outer_states(const Diagram& law, const Signals& plant) {
    Columns states = outer_readings(law);
    for (Index& state : states) state = measured_by(law.structure, plant)[state];
    return states;
  }
};

}  // namespace bayeslqr
