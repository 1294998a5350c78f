// A controller as one value. Synthesis returns it, and the assessment and the exports take it.
#pragma once

#include "bayeslqr/options.hpp"
#include "control/structure.hpp"

namespace bayeslqr {

/// A system from the measured states and the integrals to the inputs. Rates do not feed it.
struct Compensator {
  StateSpace system;
  Matrix windup;  ///< The anti-windup gain L of s⁺ = … + L (u applied − u wanted).

  [[nodiscard]] Index order() const { return system.A.rows(); }
};

struct OperatingPoint {
  Vector x0;
  Vector u0;  ///< The input that is applied, so it includes what a dead zone and friction take.
};

struct ControlLaw {
  ControllerKind kind = ControllerKind::static_gain;
  ControllerStructure structure;
  OperatingPoint point;
  Matrix K;                 ///< For a static gain, u = u0 − K (x − x0).
  Compensator compensator;  ///< For the other kinds.
  std::vector<Pid> pid;     ///< For a PI or a PID, the gains that its compensator follows from.
  std::optional<Reference> reference;
  double crossover = 0.2;  ///< In radians for each step, as far as it is known.
};

/// From y − x0 to u − u0. The integrals are its last states.
StateSpace as_system(const ControlLaw& law);

/// Any controller as u = −K · (the filter's output), which is x and then any states of a compensator.
struct AugmentedGain {
  StateSpace filter;
  Matrix K;
};
AugmentedGain as_gain(const ControlLaw& law, const Signals& plant);

/// The entries of x that feed a compensator.
Columns fed_states(const ControllerStructure& structure);

/// An L with which A − LC is stable. That is the compensator's own, if it is one.
Matrix observer_gain(const Compensator& compensator);

}  // namespace bayeslqr
