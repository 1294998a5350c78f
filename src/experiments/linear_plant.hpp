// Simulated logs of linear plants.
#pragma once

#include <cstdint>

#include "bayeslqr/export.hpp"

namespace bayeslqr {

/// How a simulated plant is driven.
struct Experiment {
  Index rollouts = 1;
  std::optional<Index> steps;  ///< Transitions in a rollout. Default: the paper's.
  double excitation = 1;       ///< The size of the signal that is added to the feedback.
  double dither = 0;           ///< The pendulum's logged input also gets white noise of this size.
  /// Feedback from the first of the logged states: only K is needed. Default: the paper's.
  std::optional<Design> controller;
  std::uint64_t seed = 0;
  Vector reference;  ///< To which the controller's tracked states are sent at the start. Empty to stay at x0.

  /// The controller's input, at that reference.
  [[nodiscard]] Vector step(Controller& running, const Vector& y) const {
    return reference.size() > 0 ? running.step(y, reference) : running.step(y);
  }

  /// Throws InputError unless it suits a plant of this size.
  void check(Index states, Index inputs, Index default_steps) const;
};

/// The benchmark of Umenberger and Schön: A is tridiagonal with 1.01 and 0.01, and B = Π = I. Its weights
/// are Q = 10⁻³ I and R = I.
Model consensus_plant(Index states);

/// Rollouts from x = 0 with u ~ N(0, excitation² I), by default of five steps and without feedback. The last
/// `hidden_states` are not logged.
Data simulate_linear(const Model& plant, const Experiment& experiment, Index hidden_states = 0);

}  // namespace bayeslqr
