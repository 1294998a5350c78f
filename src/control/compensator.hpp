// A dynamic controller is its wiring, then a compensator: a system from the measured states and the integrals
// to the inputs. Rates are only weighed in the cost. With its states appended to x, it is a static gain like
// any other.
#pragma once

#include "control/wiring.hpp"

namespace bayeslqr {

/// The entries of x that feed a compensator.
Columns fed_states(const Wiring& wiring);

/// From y, with the integrals as its last states.
StateSpace with_integrals(const StateSpace& compensator, const Wiring& wiring);

/// The inverse, for a dynamic design. Throws InputError where its parts do not fit each other.
StateSpace compensator_of(const Design& design);

/// u = −K · (the sensing's output), which is x and then any states of a compensator.
struct SensedGain {
  StateSpace sensing;
  Matrix K;
};

/// For any design with a controller.
SensedGain as_gain(const Design& design, const Signals& plant);

/// A square matrix, with zeros after it up to a size.
Matrix padded(const Matrix& Q, Index size);

/// An L with which A − LC is stable: `wanted` if it is one.
Matrix observer_gain(const StateSpace& compensator, const Matrix& wanted);

}  // namespace bayeslqr
