#include "synthesis/dynamic/dynamic.hpp"

#include "control/control_law.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support.hpp"
#include "synthesis/dynamic/compensator_gain.hpp"

namespace bayeslqr::test {
namespace {

/// An unstable plant of five states, of which two are measured.
class HiddenStates : public ::testing::TestWithParam<int> {
 protected:
  static constexpr Index n = 5;

  HiddenStates() {
    memory.offered = 2;
    models.theta(0) << plant.A, plant.B;
    models.noise(0) = plant.noise_cov;
  }

  [[nodiscard]] DynamicProblem problem() const {
    return {{memory, static_gain(identity(2)), {}}, {0, 1}, 0,
            {plant, Matrix::Identity(2, n)},        memory, {weights}};
  }

  /// By a Lyapunov equation for the plant and the compensator together.
  [[nodiscard]] double exact_cost(const StateSpace& compensator) const {
    const auto [filter, K] =
        as_gain(control_law(CompensatorBlock({compensator}), {2}), {{"x1", "x2"}, {"u"}});
    const auto [both, seen] = augmented(plant, filter);
    return lqr_cost(both, K * seen, congruence(seen, padded(weights.Q, seen.rows())), weights.R);
  }

  [[nodiscard]] LqgDesigner::Result lqg() const {
    return LqgDesigner(problem().centre, {0, 1}, 0)(weights).value();
  }

  Random random{static_cast<std::uint64_t>(GetParam()), Purpose::test};
  Model plant{random_dynamics(random, n, 1.05), random.normal(n, 1), random_positive_definite(random, n)};
  Weights weights{random_positive_definite(random, 2), identity(1)};
  Memory memory = lag_memory({n, n, 1}, Vector::Ones(n + 1));
  ModelArray models{n, n + 1, 1};
};

ComplexMatrix transfer_at(const StateSpace& system, std::complex<double> z) {
  const Spectrum value = response(system, ComplexVector::Constant(1, z));
  return ComplexMatrix::NullaryExpr(value.rows(), value.cols(),
                                    [&](Index i, Index j) { return value(i, j)(0); });
}

TEST_P(HiddenStates, LqgCostsWhatItSaysAndNoLessThanStateFeedback) {
  const LqgDesigner::Result found = lqg();
  EXPECT_NEAR(exact_cost(found.balanced.compensator.system) / found.cost, 1, 1e-5);
  const Matrix Q = padded(weights.Q, n);
  EXPECT_GT(found.cost, lqr_cost(plant, solve_riccati(plant.A, plant.B, Q, weights.R)->K, Q, weights.R));
  EXPECT_TRUE(std::ranges::is_sorted(found.balanced.hankel, std::greater()));
}

TEST_P(HiddenStates, BalancingMakesBothGramiansOneDiagonalAndKeepsTheResponse) {
  const StateSpace system{random_dynamics(random, 4, 0.8), random.normal(4, 2), random.normal(1, 4),
                          random.normal(1, 2)};
  const auto gramians = [](const StateSpace& of) {
    const StableMatrix form(of.A);
    return std::pair(form.covariance(of.B * of.B.transpose()), form.cost_to_go(of.C.transpose() * of.C));
  };
  const auto [covariance, weight] = gramians(system);
  const Balanced found = balanced({system, Matrix::Zero(4, 1)}, covariance, weight);
  const Matrix expected = found.hankel.cwiseSqrt().asDiagonal();
  EXPECT_LT(relative_error(gramians(found.compensator.system).first, expected), 1e-7);
  EXPECT_LT(relative_error(gramians(found.compensator.system).second, expected), 1e-7);

  const std::complex<double> z = std::polar(1.0, 0.7);
  EXPECT_TRUE(transfer_at(found.compensator.system, z).isApprox(transfer_at(system, z), 1e-7));
  // Residualising keeps the steady gain, and truncating errs by at most twice the values that it cuts.
  EXPECT_TRUE(transfer_at(found.reduced(2, true).system, 1).isApprox(transfer_at(system, 1), 1e-7));
  EXPECT_LT((transfer_at(found.reduced(2, false).system, z) - transfer_at(system, z)).norm(),
            2 * found.hankel.tail(2).cwiseSqrt().sum());
}

TEST_P(HiddenStates, AGainStandsForItsCompensator) {
  const Compensator start = lqg().balanced.compensator;
  const CompensatorGain family(problem().loop, {0, 1}, start);
  EXPECT_EQ(family.at(family.start()).system.A, start.system.A);
  const Matrix theta = family.start() + 1e-4 * random.normal(family.start().rows(), family.start().cols());
  Objective objective(family, {&models, Selection::first(1)}, weights);
  objective.fix_grid(theta, 12);
  EXPECT_NEAR(objective.at(theta).cost / exact_cost(family.at(theta).system), 1, 0.002);
}

TEST_P(HiddenStates, OneModelGetsNearlyItsLqg) {
  const DynamicResult found = design_dynamic(problem(), models, {});
  ASSERT_TRUE(found.compensator.has_value()) << found.record.reason;
  const auto& [system, windup] = *found.compensator;
  EXPECT_GT(exact_cost(system), 0.9999 * lqg().cost);
  EXPECT_LT(exact_cost(system), 1.015 * lqg().cost);
  EXPECT_LE(system.A.rows(), n - 2);  // the measured states need no estimate
  EXPECT_TRUE(system.A.size() == 0 || is_stable(system.A - windup * system.C));
}

TEST_P(HiddenStates, AnOrderThatIsNotNeededIsMadeUpOfIdleStates) {
  const Compensator found = design_dynamic(problem(), models, {.order = 7}).compensator.value();
  EXPECT_EQ(found.order(), 7);
  EXPECT_NEAR(exact_cost(found.system) / lqg().cost, 1, 0.005);
}

// The search is local, so only a start that is near the optimum is sure to reach it.
TEST_P(HiddenStates, AStartKeepsItsOrderAndIsImproved) {
  const auto start_and_result = [&](double factor) {
    const Compensator start =
        LqgDesigner(problem().centre, {0, 1}, 0)({weights.Q, factor * weights.R})->balanced.compensator;
    const Compensator found = design_dynamic(problem(), models, {}, &start).compensator.value();
    EXPECT_EQ(found.order(), start.order());
    return std::pair(exact_cost(start.system), exact_cost(found.system));
  };
  EXPECT_NEAR(start_and_result(1.5).second / lqg().cost, 1, 0.01);
  const auto [before, after] = start_and_result(20);
  EXPECT_LT(after, before);
}

TEST_P(HiddenStates, AnUnstableModeThatNoOutputShowsIsRefused) {
  plant.A.topRightCorner(n - 1, 1).setZero();
  plant.A(n - 1, n - 1) = 1.2;
  models.theta(0) << plant.A, plant.B;
  const DynamicResult found = design_dynamic(problem(), models, {});
  EXPECT_FALSE(found.compensator.has_value());
  EXPECT_NE(found.record.reason.find("no state shows"), std::string::npos);
}

INSTANTIATE_TEST_SUITE_P(Seeds, HiddenStates, testing::Range(0, 4));

}  // namespace
}  // namespace bayeslqr::test
