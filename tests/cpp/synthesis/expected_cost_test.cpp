#include <algorithm>
#include <cmath>

#include "bayeslqr/design.hpp"
#include "control/dense_loop.hpp"
#include "control/spectral/spectral_loop.hpp"
#include "experiments/pendulum.hpp"
#include "inference/infer.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support.hpp"
#include "synthesis/minimise.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr::test {
namespace {

/// A loop with everything in it: lags, rate filters and an integral.
class LaggedLoop : public ::testing::Test {
 protected:
  Data data = simulate_pendulum(
      {.rollouts = 4, .dither = 2, .controller = Design{.K = Eigen::RowVector4d(-2, 35, -1.5, 3)}});
  ScaledLog log{data};
  std::shared_ptr<const IdentifiedModel> identified = infer(log, {.lags = 3, .offset = false}).chosen;
  StateSpace filter = measurement_filter({4, {}, {0}, data.dt});
  std::shared_ptr<const DenseLoop> loop = std::make_shared<DenseLoop>(identified->memory(), filter);
  FullGain family{loop, {}};
  ModelArray models = identified->region(11);
  Random random{4, Purpose::test};
  Weights weights{random_positive_definite(random, 5), identity(1)};
  Matrix gain = Matrix{{-3, 35, -1.5, 3, -1}};
  Matrix K = loop->scaled(gain);
  Batch batch{&models, Selection::first(11)};
  Objective objective{family, batch, loop->scaled(weights)};
};

TEST_F(LaggedLoop, CostsWhatTheStateSpaceModelDoes) {
  double expected = 0;
  for (const Model& open : identified->memory().open_loops(models)) {
    const Model model = augmented(open, filter).model;
    Matrix C = Matrix::Identity(5, model.A.rows());
    C.row(4) = Vector::Unit(model.A.rows(), model.A.rows() - 1);
    expected += lqr_cost(model, gain * C, congruence(C, weights.Q), weights.R) / 11;
  }
  ASSERT_TRUE(std::isfinite(expected));
  EXPECT_NEAR(objective.at(K).cost / expected, 1, 1e-9);
}

TEST_F(LaggedLoop, CostsTheSameWithItsMemoryKeptWhole) {
  Memory whole = identified->memory();
  whole.delay_line = false;
  const DenseLoop larger(whole, filter);
  ASSERT_GT(larger.size(), loop->size());
  const Matrix scaled = larger.scaled(gain);
  const QuadraticCost cost = larger.cost_for(batch, larger.scaled(weights), 0, {});
  const double expected = objective.at(K).model_costs[3];
  EXPECT_NEAR(larger.evaluate(batch, scaled, cost, Depth::cost).model_costs[3] / expected, 1, 1e-9);
  const SpectralLoop on_frequencies(whole, filter, {});
  EXPECT_NEAR(on_frequencies.evaluate(batch, scaled, cost, Depth::cost).model_costs[3] / expected, 1, 0.01);
}

TEST_F(LaggedLoop, DerivativesMatchFiniteDifferences) {
  constexpr double h = 1e-5;
  for (const double discount : {1.0, 0.9}) {
    objective.set_discount(discount);
    const CostValue here = objective.at(K);
    for (int trial = 0; trial < 4; ++trial) {
      const Matrix V = random.normal(1, 5).cwiseProduct(K);
      const CostValue ahead = objective.at(K + h * V);
      const CostValue behind = objective.at(K - h * V);
      EXPECT_NEAR((ahead.cost - behind.cost) / (2 * h), here.gradient.cwiseProduct(V).sum(),
                  1e-5 * here.cost);
      EXPECT_LT(
          relative_error(objective.hessian_times(K, here, V), (ahead.gradient - behind.gradient) / (2 * h)),
          1e-5);
    }
  }
}

TEST_F(LaggedLoop, NewtonAndQuasiNewtonStepsReachTheSameOptimum) {
  Secants secants;
  const Descent quasi = minimise(objective, K, {1e-12, 200}, secants, {});
  const Descent newton = minimise(objective, K, {1e-12, 15, 0}, secants, {});
  ASSERT_TRUE(quasi.converged && newton.converged);
  EXPECT_NEAR(quasi.value.cost / newton.value.cost, 1, 1e-9);
  EXPECT_LT(relative_error(quasi.theta, newton.theta), 1e-4);
}

TEST(MeanCost, IsTheAverageOfALongSimulation) {
  Random random(5, Purpose::test);
  const Model plant{random_dynamics(random, 3, 1.1), random.normal(3, 2),
                    random_positive_definite(random, 3)};
  const Design result =
      design(ModelSet{{plant}}, {.Q = random_positive_definite(random, 3), .R = Matrix{{2, 0.5}}});
  const Rollout run =
      simulate_linear(plant, {.steps = 200'000, .excitation = 0, .controller = result}).rollouts[0];
  const double total =
      (run.x * result.Q).cwiseProduct(run.x).sum() + (run.u * result.R).cwiseProduct(run.u).sum();
  EXPECT_NEAR(total / 200'000 / *result.cost.mean, 1, 0.02);
}

TEST(ExpectedCost, ReachesTheKnownOptima) {
  for (const std::string name : {"consensus3", "dense4x2", "no_common_lyapunov", "no_gain"}) {
    SCOPED_TRACE(name);
    const auto expected = read_case(name + ".expected.json");
    const Design result =
        design(ModelSet{case_models(name)}, {.Q = to_matrix(expected["Q"]), .R = to_matrix(expected["R"])});
    if (expected["optimum"].is_null()) {
      EXPECT_EQ(result.status, Status::no_gain);
      EXPECT_EQ(result.K.size(), 0);
      continue;
    }
    ASSERT_EQ(result.status, Status::ok) << result.reason;
    EXPECT_NEAR(*result.cost.mean / expected["optimum"]["cost"].get<double>(), 1, 1e-8);
    EXPECT_LT(relative_error(result.K, to_matrix(expected["optimum"]["K"])), 1e-4);
    EXPECT_TRUE(std::ranges::is_sorted(result.solver.costs, std::greater()));
  }
}

TEST(ExpectedCost, ASubsampleLeadsToTheOptimumOfAllTheModels) {
  const Data data = simulate_linear(consensus_plant(3), {.rollouts = 50});
  const Options options{.Q = Matrix{{1e-3}}, .samples = 6000, .pool = 0};
  const Design result = design(data, options);
  ASSERT_EQ(result.status, Status::ok);

  const ScaledLog log(data);
  const auto identified = infer(log, options).chosen;
  const ModelArray models = identified->region(6000);
  const FullGain family(make_loop(identified->memory(), measurement_filter({3})), {});
  const Loop& loop = family.loop();
  const Objective all(family, {&models, Selection::first(6000)}, loop.scaled(Weights{result.Q, result.R}));
  Secants secants;
  const Descent plain = minimise(all, loop.scaled(Matrix(0.5 * identity(3))), {1e-12, 300}, secants, {});
  ASSERT_TRUE(plain.converged);
  EXPECT_NEAR(*result.cost.mean / plain.value.cost, 1, 1e-8);
}

TEST(ExpectedCost, IsLqrForOneModel) {
  for (Index n = 1; n <= 9; ++n) {
    Random random(6, Purpose::test, n);
    const Model plant{random_dynamics(random, n, 1.3), random.normal(n, 1 + n / 3)};
    const Design result = design(ModelSet{{plant}});
    ASSERT_EQ(result.status, Status::ok) << n;
    EXPECT_LT(relative_error(result.K, solve_riccati(plant.A, plant.B, result.Q, result.R)->K), 1e-9) << n;
  }
}

// Each set is built around a gain that serves it, and is as wide as that gain allows. The search is local,
// and misses a few in a thousand.
TEST(ExpectedCost, NearlyAlwaysFindsAGainWhereOneExists) {
  int missed = 0;
  for (int trial = 0; trial < 40; ++trial) {
    Random random(7, Purpose::test, trial);
    const Index n = 2 + trial % 4;
    const Index m = 1 + trial % 2;
    const Model centre{random_dynamics(random, n, 1.2), random.normal(n, m)};
    const Matrix K =
        solve_riccati(centre.A, centre.B, random_positive_definite(random, n), 0.1 * identity(m))->K;
    ModelSet set;
    const double limit = std::max(0.97, (1 + spectral_radius(centre.A - centre.B * K)) / 2);
    for (double spread = 0.15; set.models.size() < 40; spread *= 0.9999) {
      const Model model{centre.A + spread * random.normal(n, n), centre.B + spread * random.normal(n, m)};
      if (spectral_radius(model.A - model.B * K) < limit) set.models.push_back(model);
    }
    const Design result = design(set, {.Q = Matrix{{1e-3}}});
    if (result.status == Status::no_gain) {
      ++missed;
      continue;
    }
    ASSERT_EQ(result.status, Status::ok) << trial << ' ' << result.reason;
    for (const Model& model : set.models) EXPECT_TRUE(is_stable(model.A - model.B * result.K));
    EXPECT_LE(*result.cost.mean, *verify(set, K, {.Q = result.Q}).cost.mean) << trial;
  }
  EXPECT_LE(missed, 2);
}

TEST(ExpectedCost, StabilisesAModeThatTheCostCannotSee) {
  ModelSet set;
  for (const double pole : {1.1, 1.3}) {
    set.models.push_back(
        {Eigen::Vector2d(0.5, pole).asDiagonal(), identity(2), Eigen::Vector2d(1, 0).asDiagonal()});
  }
  const Design result = design(set, {.Q = Matrix{{1, 0}}});
  ASSERT_EQ(result.status, Status::ok) << result.reason;
  EXPECT_TRUE(is_stable(set.models[1].A - result.K));
}

TEST(ExpectedCost, AnUnconvergedGainIsNeverOk) {
  const Design result = design(ModelSet{case_models("dense4x2")}, {.max_iterations = 1});
  EXPECT_EQ(result.status, Status::doubtful);
  EXPECT_FALSE(result.solver.converged);
  EXPECT_EQ(result.stability->unstable, 0);
}

}  // namespace
}  // namespace bayeslqr::test
