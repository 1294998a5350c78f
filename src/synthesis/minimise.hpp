// Descent on the mean cost from a stabilising gain. Every step keeps every model stable.
#pragma once

#include <deque>
#include <vector>

#include "support/progress.hpp"
#include "synthesis/mean_cost.hpp"

namespace bayeslqr {

struct Stop {
  double tolerance;  ///< On the relative fall in cost that the next step promises.
  int max_iterations;
  /// Quasi-Newton steps need one gradient each, and a Newton step many Hessian products, so Newton's method
  /// takes over only after so many steps, or when they fail. On a grid of frequencies, where each product is
  /// a whole gradient and the curvature is often negative, it only takes the step that failed.
  int quasi_newton_steps = 80;
  double fineness = 1;  ///< Of a grid of frequencies.
};

struct Descent {
  Matrix K;
  MeanCost::Value value;
  bool converged = false;
  int iterations = 0;
  std::vector<double> costs;
};

/// The recent steps, and the change in the gradient over each. They may be carried to a similar cost.
struct Secant {
  Matrix step;
  Matrix change;
  double curvature;
};
using Secants = std::deque<Secant>;

/// Returns at once, with an infinite cost, where K does not stabilise every model.
Descent minimise(MeanCost objective, const Matrix& K, const Stop& stop, Secants& secants,
                 const Progress& progress);

/// Goes on from where a descent on the same objective stopped.
Descent minimise(MeanCost objective, Descent now, const Stop& stop, Secants& secants,
                 const Progress& progress);

}  // namespace bayeslqr
