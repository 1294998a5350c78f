#include "control/margins.hpp"

#include <numbers>

#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support.hpp"

namespace bayeslqr {
namespace {

// L = 1 / (z − 2) is stable for gains between 1 and 3. With a gain of 1.5, |L| = 1 where cos ω = 0.6875.
TEST(Margins, MatchAScalarLoopByHand) {
  const Margins margins = margins_under({Matrix{{2.0}}, Matrix{{1.0}}}, Matrix{{1.5}}).at(0);
  EXPECT_NEAR(margins.gain_down, 1 / 1.5, 1e-12);
  EXPECT_NEAR(margins.gain_up, 2, 1e-12);
  const double lag = std::arg(2.0 - std::polar(1.0, -std::acos(0.6875)));
  EXPECT_NEAR(margins.phase, lag * 180 / std::numbers::pi, 1e-5);
  EXPECT_NEAR(margins.delay, lag / std::acos(0.6875), 1e-5);
  EXPECT_NEAR(margins.disk, 1 / 2.5, 1e-3);  // S = (z − 2) / (z − ½) is −2 at z = 1
}

TEST(Margins, AreInfiniteWithoutFeedback) {
  const Margins margins = margins_under({Matrix{{0.5}}, Matrix{{1.0}}}, Matrix{{0.0}}).at(0);
  EXPECT_EQ(margins.gain_down, 0);
  EXPECT_TRUE(std::isinf(margins.gain_up) && std::isinf(margins.phase));
}

/// The loop with one input's gain times a complex factor, as a real system of twice the size.
bool stable_with(const Model& plant, const Matrix& K, Index input, std::complex<double> factor) {
  const Matrix path = plant.B.col(input) * K.row(input);
  const Matrix real = plant.A - plant.B * K - (factor.real() - 1) * path;
  Matrix F(2 * real.rows(), 2 * real.rows());
  F << real, factor.imag() * path, -factor.imag() * path, real;
  return is_stable(F);
}

TEST(Margins, AreWhereRandomLoopsLoseStability) {
  for (int trial = 0; trial < 40; ++trial) {
    Random random(trial, Purpose::test);
    const Index n = 2 + trial % 6;
    const Index m = 1 + trial % 2;
    const Model plant{test::random_dynamics(random, n, random.uniform(0.95, 1.2)), random.normal(n, m)};
    const Matrix K = solve_riccati(plant.A, plant.B, identity(n), identity(m) * std::pow(10, trial % 5))->K;
    const std::vector<Margins> loop = margins_under(plant, K);
    for (Index j = 0; j < m; ++j) {
      const auto [down, up, phase, delay, disk, sensitivity, complementary, crossover] = loop.at(j);
      const double radians = std::min(phase, 180.0) * std::numbers::pi / 180;
      for (const double share : {0.3, 0.6, 0.9, 0.999}) {
        EXPECT_TRUE(stable_with(plant, K, j, std::lerp(1, down, share))) << trial;
        EXPECT_TRUE(stable_with(plant, K, j, std::lerp(1, std::min(up, 1e6), share))) << trial;
        EXPECT_TRUE(stable_with(plant, K, j, std::polar(1.0, share * radians))) << trial;
      }
      EXPECT_TRUE(down == 0 || !stable_with(plant, K, j, 0.999 * down)) << trial;
      EXPECT_FALSE(stable_with(plant, K, j, 1.001 * up)) << trial;
      EXPECT_TRUE(std::isinf(phase) || !stable_with(plant, K, j, std::polar(1.0, 1.001 * radians))) << trial;
    }
  }
}

// Idle states change no margin. With a repeated pole they leave no partial fractions, so the plain path is
// taken. It has another grid, so a crossing that lies unseen between two nodes shows too.
TEST(Margins, AreTheSameWithoutPartialFractions) {
  for (int trial = 0; trial < 1000; ++trial) {
    Random random(trial, Purpose::test);
    const Model plant{test::random_dynamics(random, 6, 1.05), random.normal(6, 2)};
    const Matrix K = solve_riccati(plant.A, plant.B, identity(6), identity(2))->K;
    Model wider{Matrix::Zero(8, 8), Matrix::Identity(8, 6) * plant.B};
    wider.A.topLeftCorner(6, 6) = plant.A;
    wider.A(6, 7) = 1;
    const std::vector<Margins> quick = margins_under(plant, K);
    const std::vector<Margins> plain = margins_under(wider, K * Matrix::Identity(6, 8));
    for (Index j = 0; j < 2; ++j) {
      for (const auto margin : {&Margins::gain_down, &Margins::gain_up, &Margins::phase, &Margins::delay}) {
        EXPECT_NEAR(std::atan(quick.at(j).*margin), std::atan(plain.at(j).*margin), 1e-7) << trial;
      }
      EXPECT_NEAR(quick[j].disk / plain[j].disk, 1, 0.005) << trial;  // a peak on another grid
    }
  }
}

}  // namespace
}  // namespace bayeslqr
