// A control law in the form that runs, with limits and anti-windup. RunningLaw and the exports follow it:
//     x = [y0; 0] + Cs + D (y − y0),   v = u0 − K (x − x0),   u = clip(v),
//     s⁺ = As + B (y − y0) + L (u − v).
// For a dynamic controller, x is y and then s itself. A reference's path is added to y0 and u0.
#pragma once

#include "control/control_law.hpp"
#include "control/input_nonlinearity.hpp"

namespace bayeslqr {

/// From a limit that is empty, one value for all the inputs, or one for each. Throws InputError.
Vector limit_for_each(const Vector& given, Index inputs, double none, std::string_view flag);

struct Realisation {
  /// Throws InputError.
  explicit Realisation(const ControlLaw& law, const Vector& least = {}, const Vector& most = {});

  [[nodiscard]] bool limited() const { return min.array().isFinite().any() || max.array().isFinite().any(); }

  ControllerStructure structure;  ///< Its `states` name this x.
  bool dynamic;
  Matrix K;
  Vector x0;
  Vector u0;
  Vector min;  ///< Infinite where there is no limit.
  Vector max;
  StateSpace filter;  ///< A, B, C and D.
  Matrix windup;      ///< L. Zero for a static gain.
  Matrix start;       ///< The first s is start · (y − y0), so that the first step has no kick.
  /// Conditional integration: the states from this one on are integrals. `push` is how each state moves the
  /// inputs, and an integral is held while it would push a clipped input further.
  Index first_held = 0;
  Matrix push;
  std::vector<Pid> pid;            ///< Where it is one.
  InputNonlinearity compensation;  ///< Whose inverse is added to v. Then u0 leaves it out.

  /// From y − y0 and u − u0 at rest, to s and then to an offset of u, with which the law gives that u. Each
  /// step multiplies the offset by `fade`. It is zero where the integrals hold every input.
  Matrix takeover;
  double fade;

  Reference reference;  ///< It may track nothing.
  Vector r0;
  /// A reference governor (Gilbert and Kolmanovsky, 2002) passes on as much of a jump Δr as keeps the path's
  /// input within its limits. For some coming steps in turn, that input moves by ahead · e + ahead_by_jump ·
  /// Δr.
  Matrix ahead;
  Matrix ahead_by_jump;
  Vector
      least_room;  ///< That each input is granted, so that an error in the model cannot stop the reference.

 private:
  void prepare_takeover();
  void prepare_governor();
  void adopt_compensator(const ControlLaw& law);
};

}  // namespace bayeslqr
