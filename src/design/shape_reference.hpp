// The path that a loop follows. A copy of the centre model, under its own LQR, turns a jump of the reference
// into a path for the measured states and the input that gives it. A lag slows that path until the plants
// that fit the log keep the overshoot, and balanced truncation then removes the states that the loop would
// not notice.
#pragma once

#include "analysis/reference_response.hpp"

namespace bayeslqr {

struct ShapingProblem {
  const ReferenceResponse& response;
  Model centre;        ///< From one of the controller's steps to the next.
  Vector units;        ///< Of its states,
  Vector input_units;  ///< and of its inputs.
  Columns measured;    ///< Among its states.
  const ControlLaw& law;
  Columns tracked;
  double max_overshoot;
  double share;  ///< Of the plants, which must keep it.
};

/// The first tracked state, by its place among them, that no steady input can hold at a new value.
std::optional<Index> find_unreachable(const ShapingProblem& problem);

/// Without its `steps`. Where `by_model` is false, or the centre has no such path, there is only the lag.
Reference shape_reference(const ShapingProblem& problem, bool by_model);

}  // namespace bayeslqr
