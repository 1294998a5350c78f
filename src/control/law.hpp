// A design as one linear system about its operating point. Controller, the exports and the design's own
// `controller` all come from this:
//     x = [y0; 0] + Cs + D (y − y0),   u = clip(u0 − K (x − x0)),   s⁺ = As + B (y − y0) + L (u − unclipped
//     u).
// For a dynamic design, x is y and then s itself.
#pragma once

#include "bayeslqr/export.hpp"
#include "control/wiring.hpp"

namespace bayeslqr {

/// From y − y0 to u − u0. None without a gain, or where the design's parts do not fit each other.
std::optional<StateSpace> controller_of(const Design& design);

struct ControlLaw {
  /// Checks the design, and fills in its defaults. Throws InputError.
  ControlLaw(const Design& design, const InputLimits& limits);

  [[nodiscard]] bool limited() const { return min.array().isFinite().any() || max.array().isFinite().any(); }

  Matrix K;
  Vector x0;
  Vector u0;
  Vector min;  ///< Infinite where there is no limit.
  Vector max;
  std::vector<std::string> states;
  std::vector<std::string> inputs;
  Wiring wiring;
  StateSpace sensing;
  bool dynamic;
  Matrix windup;  ///< L. Zero for a static gain.
  Matrix start;   ///< The first s is start · (y − y0), so that the first step has no kick.
  /// How each state, from this one on, moves the inputs. It is held while it would push a clipped one
  /// further.
  Index first_held = 0;
  Matrix push;

 private:
  void adopt_gain(const Design& design);
  void adopt_compensator(const Design& design);
};

}  // namespace bayeslqr
