// The usual diagram of each kind of controller, and the forms in which the design reads one.
#pragma once

#include "bayeslqr/options.hpp"
#include "control/diagram/input_blocks.hpp"
#include "control/diagram/path_block.hpp"
#include "control/diagram/pid_block.hpp"

namespace bayeslqr {

/// Around this feedback, without a reference or limits.
template <typename Kind>
Diagram control_law(Kind feedback, ControllerStructure structure, OperatingPoint point = {}) {
  return {std::move(structure),
          std::move(point),
          {std::make_shared<PathBlock>(), std::make_shared<Kind>(std::move(feedback)),
           std::make_shared<FeedForward>(), std::make_shared<LimitBlock>()}};
}

ControllerKind kind_of(const Diagram& law);
/// Empty unless it is a static gain, u = u0 − K (x − x0).
Matrix gain_of(const Diagram& law);
/// Empty unless it is a PID.
std::vector<Pid> loops_in(const Diagram& law);
/// For any other kind than a static gain.
Compensator compensator_of(const Diagram& law);
inline const std::optional<Reference>& reference_of(const Diagram& law) {
  return law.find<PathBlock>()->reference;
}

/// Any controller as u = −K · (the filter's output), which is x and then any states of a compensator.
struct AugmentedGain {
  StateSpace filter;
  Matrix K;
};
AugmentedGain as_gain(const Diagram& law, const Signals& plant);

}  // namespace bayeslqr
