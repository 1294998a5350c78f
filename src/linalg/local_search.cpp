#include "linalg/local_search.hpp"

#include <numbers>

#include "linalg/dense.hpp"

namespace bayeslqr {

// A trial that is refused needs no new Jacobian, and does not count as a step.
Vector levenberg_marquardt(const CurveFit& fit, Vector theta) {
  constexpr double h = 1e-4;
  constexpr double most_damping = 1e4;
  double damping = 1e-3;
  Vector error = fit.errors(theta);
  Matrix J;
  bool moved = true;
  for (int step = 0; step < fit.most_steps && damping < most_damping; step += moved ? 1 : 0) {
    if (moved) J = fit.jacobian ? fit.jacobian(theta) : Matrix(error.size(), theta.size());
    for (Index i = 0; moved && i < theta.size(); ++i) {
      if (!fit.jacobian) J.col(i) = (fit.errors(theta + h * Vector::Unit(theta.size(), i)) - error) / h;
      // A parameter stays at a bound that the descent would cross.
      if (theta(i) == (J.col(i).dot(error) > 0 ? fit.low(i) : fit.high(i))) J.col(i).setZero();
    }
    Matrix normal = product(J.transpose(), J);
    normal.diagonal() = (1 + damping) * normal.diagonal().array() + damping;
    const Vector wanted = theta - solve(normal, product(J.transpose(), error));
    if (!wanted.allFinite()) break;
    const Vector next = wanted.cwiseMax(fit.low).cwiseMin(fit.high);
    Vector next_error = fit.errors(next);
    const double gain = error.squaredNorm() - next_error.squaredNorm();
    moved = gain > 0;
    if (moved) {
      theta = next;
      error = std::move(next_error);
    }
    if (std::abs(gain) < fit.least_gain) break;
    damping *= moved ? 0.3 : 10;
  }
  return theta;
}

Minimum minimum_between(const std::function<double(double)>& f, double low, Minimum best, double high,
                        int sections) {
  auto& [at, least] = best;
  for (int section = 0; section < sections; ++section) {
    const double trial = at + (2 - std::numbers::phi) * (high - at > at - low ? high - at : low - at);
    if (const double found = f(trial); found < least) {
      (trial > at ? low : high) = at;
      best = {trial, found};
    } else {
      (trial > at ? high : low) = trial;
    }
  }
  return best;
}

}  // namespace bayeslqr
