// Fletcher's Sℓ1QP method (Nocedal and Wright, Numerical Optimization, section 18.5). It minimises
//
//     merit = log cost + Σ penalty · max(0, the largest constraint of a group).
//
// With penalties above the Lagrange multipliers, the minimum keeps the constraints exactly. Where they cannot
// be kept, it is the nearest. Each step solves a quadratic program, in which the constraints are linear and
// the cost has its Gauss–Newton matrix. Levenberg–Marquardt damping takes the place of a trust region.
#pragma once

#include "synthesis/minimise.hpp"

namespace bayeslqr {

/// Each value must not be above 0. Those that are far below may be left out.
struct Constraints {
  Vector values;
  Matrix jacobian;  ///< A column for each value.
  Columns groups;

  [[nodiscard]] Constraints chosen(const Columns& some) const;
  void append(const Constraints& more);
  /// Of each group, and −∞ for one that has none.
  [[nodiscard]] Vector largest(Index count) const;
};

/// On a batch whose grid is fixed.
using ConstraintFunction = std::function<Constraints(const Batch&, const Matrix& theta)>;

struct ConstrainedDescent : Descent {
  Vector largest;  ///< Of each group's constraints.
  double merit = infinity;
};

/// The δ that minimises g'δ + δ'Hδ / 2 + Σ penalty · max(0, the largest of a group's values + J'δ), for H ≻
/// 0.
Vector solve_subproblem(const Vector& g, const Matrix& H, const Constraints& constraints,
                        const Vector& penalties);

/// It has `converged` where no step could lower the merit by the tolerance. A stall is a step that fails
/// however short it is, and has not. Returns at once, with an infinite cost, where θ does not stabilise every
/// model.
ConstrainedDescent minimise_constrained(Objective objective, const ConstraintFunction& constraints,
                                        const Vector& penalties, const Matrix& theta, const Stop& stop,
                                        const Progress& progress);

}  // namespace bayeslqr
