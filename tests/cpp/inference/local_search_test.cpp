#include "linalg/local_search.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "support/numbers.hpp"

namespace bayeslqr {
namespace {

Vector rosenbrock_errors(const Vector& theta) {
  return Vector{{10 * (theta(1) - theta(0) * theta(0)), 1 - theta(0)}};
}

TEST(LocalSearch, LeastSquaresFollowsACurvedValleyUpToABound) {
  CurveFit fit{.errors = rosenbrock_errors,
               .low = Vector::Constant(2, -infinity),
               .high = Vector::Constant(2, infinity),
               .most_steps = 200,
               .least_gain = 1e-14};
  const Vector start{{-1.2, 1}};
  EXPECT_LT((levenberg_marquardt(fit, start) - Vector::Ones(2)).norm(), 1e-5);
  fit.high(0) = 0.5;
  EXPECT_LT((levenberg_marquardt(fit, start) - Vector{{0.5, 0.25}}).norm(), 1e-5);
}

TEST(LocalSearch, TheScalarSearchKeepsToANarrowDipNearItsGuess) {
  const auto f = [](double x) { return x < 2 ? infinity : -std::exp(-std::pow((x - 3) / 0.01, 2)); };
  const auto [x, least] = minimum_between(f, 0, {3.01, f(3.01)}, 50, 30);
  EXPECT_NEAR(x, 3, 1e-3);
  EXPECT_EQ(least, f(x));
}

}  // namespace
}  // namespace bayeslqr
