// The path that a loop follows. A copy of the centre model, under its own LQR, turns a jump of the reference
// into a path for the measured states and the input that gives it. A lag slows that path until the plants
// that fit the log keep the overshoot, and balanced truncation then removes the states that the loop would
// not notice.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

struct ShapingProblem {
  const Problem& design;
  const ClosedLoop& closed;
  const Simulator& simulator;
  Diagram law;
  ModelArray plants;  ///< The centre, and then draws. Each loop is stable.
  Columns tracked;
  double max_overshoot;
  Columns levels;   ///< Of each draw.
  Vector may_miss;  ///< The share of each level's draws that need not keep it.
};

/// The first tracked state, by its place among them, that no steady input can hold at a new value, and the
/// path without its `steps`. There is only the lag where there is such a state, or the centre has no path.
std::pair<std::optional<Index>, Reference> shape_reference(const ShapingProblem& problem);

}  // namespace bayeslqr
