#include "linalg/local_search.hpp"

#include <boost/math/tools/minima.hpp>
#include <numbers>

#include "linalg/dense.hpp"

namespace bayeslqr {

Vector levenberg_marquardt(const CurveFit& fit, Vector theta) {
  constexpr double h = 1e-4;
  double damping = 1e-3;
  Vector error = fit.errors(theta);
  Matrix J;
  bool moved = true;
  for (int step = 0; step < fit.most_steps; ++step) {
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

// Boost's search takes no guess, and first looks where the odds t / (1 − t) are φ. So the odds are scaled to
// put the guess there.
std::pair<double, double> minimum_between(const std::function<double(double)>& f, double low, double guess,
                                          double high, int bits) {
  constexpr double margin = 0.01;    // keeps the odds finite for a guess at an end
  constexpr double largest = 1e100;  // its parabolas need finite values
  const double share = high > low ? std::clamp((guess - low) / (high - low), margin, 1 - margin) : margin;
  const double factor = share / (1 - share) / std::numbers::phi;
  const auto place = [&](double t) { return std::lerp(low, high, factor * t / (factor * t + 1 - t)); };
  const auto [t, least] = boost::math::tools::brent_find_minima(
      [&](double at) { return std::min(largest, f(place(at))); }, 0.0, 1.0, bits);
  return {place(t), least};
}

}  // namespace bayeslqr
