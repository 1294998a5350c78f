// A dynamic controller, apart from its integrals.
#pragma once

#include "control/structure.hpp"

namespace bayeslqr {

/// A system from the measured states and the integrals to the inputs. Rates do not feed it.
struct Compensator {
  StateSpace system;
  Matrix windup;  ///< The anti-windup gain L of s⁺ = … + L (u applied − u wanted).

  [[nodiscard]] Index order() const { return system.A.rows(); }
};

/// The entries of x that feed a compensator.
Columns fed_states(const ControllerStructure& structure);

/// From y to u, with the integrals as its last states. And the inverse, without anti-windup.
StateSpace with_integrals(const Compensator& compensator, const ControllerStructure& structure);
Compensator without_integrals(const StateSpace& whole, Index integrals);

/// An L with which A − LC is stable. That is the compensator's own, if it is one.
Matrix observer_gain(const Compensator& compensator);

}  // namespace bayeslqr
