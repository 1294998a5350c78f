// The usual diagram of each kind of controller, and the forms in which the design reads one.
#pragma once

#include "bayeslqr/options.hpp"
#include "control/diagram/filter_blocks.hpp"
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
/// Empty unless it is a PID or a cascade, whose kind is that of its outermost loop.
std::vector<Pid> loops_in(const Diagram& law);
std::vector<NotchFilter> notches_in(const Diagram& law);
/// The entries of y that a cascade's outer loops read. Empty for any other controller.
Columns outer_readings(const Diagram& law);
/// Whether inner loops or notches follow its first PID.
inline bool has_inner_blocks(const Diagram& law) {
  return law.all<PidBlock>().size() + law.all<NotchBlock>().size() > 1;
}

/// A signal to which feed-forward may be added: an input, or an inner loop's set-point.
struct Junction {
  std::string name;  ///< As in Pid::input.
  std::string signal;
  Index entry = 0;
};
std::vector<Junction> junctions_of(const Diagram& law);
/// Each signal once, in the order in which the terms first name them.
std::vector<std::string> signals_of(const std::vector<FeedForwardTerm>& terms);
/// Throws InputError where they do not fit it.
Diagram with_feed_forward(Diagram law, const std::vector<FeedForwardTerm>& terms);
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
