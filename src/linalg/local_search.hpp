// The two searches that the fits share: nonlinear least squares, and the minimum of one variable.
#pragma once

#include <functional>
#include <utility>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// Minimise ‖errors(θ)‖² within low ≤ θ ≤ high.
struct CurveFit {
  std::function<Vector(const Vector&)> errors;    ///< In units of about their noise.
  std::function<Matrix(const Vector&)> jacobian;  ///< Null for forward differences, with θ of order 1.
  Vector low;
  Vector high;
  int most_steps = 40;
  double least_gain = 1e-3;  ///< A step that changes the sum of squares by less is the last.
};

/// Levenberg–Marquardt, projected on the bounds. The result is no worse than the start.
Vector levenberg_marquardt(const CurveFit& fit, Vector theta);

/// A place and the value there.
using Minimum = std::pair<double, double>;

/// A local minimum of f between two ends, by so many golden sections from the best that is known.
Minimum minimum_between(const std::function<double(double)>& f, double low, Minimum best, double high,
                        int sections);

}  // namespace bayeslqr
