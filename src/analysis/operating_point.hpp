// Where the controller holds the plant, and whether the log reaches that far.
#pragma once

#include <optional>
#include <vector>

#include "analysis/closure.hpp"
#include "inference/belief.hpp"

namespace bayeslqr {

struct OperatingPoint {
  Vector y;  ///< The logged states.
  Vector u;
  std::optional<Warning>
      miss;  ///< Where no input holds the set-point. It casts doubt where the miss is large.
};

/// Whether every logged state and input took values on both sides of zero, or at it.
bool saw_origin(const ScaledLog& log);

/// The set-point and the input that holds it. Without one, an equilibrium within the log's range.
OperatingPoint find_operating_point(const Belief& belief, const Vector& setpoint);

/// Warns where the design's controller would ask for far more input than the log ever used.
std::vector<Warning> check_input_demand(const Belief& belief, const Closure& closure,
                                        const ModelArray& centre, const Design& design);

/// Warns where the plant, under the design's own x0 and u0, would come to rest away from x0.
std::optional<Warning> check_steady_offset(const Belief& belief, const Design& design);

}  // namespace bayeslqr
