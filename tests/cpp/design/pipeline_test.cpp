#include <algorithm>
#include <thread>

#include "bayeslqr/bayeslqr.hpp"
#include "design/tune.hpp"
#include "experiments/linear_plant.hpp"
#include "linalg/lyapunov.hpp"
#include "support.hpp"

namespace bayeslqr::test {
namespace {

TEST(Design, DoesNotDependOnTheUnitsOfAState) {
  const Data data = simulate_linear(consensus_plant(3), {.rollouts = 30});
  Options options{.Q = Matrix{{1e-3}}, .pool = 5000, .validate = 1000};
  const Design plain = design(data, options);
  for (const double factor : {1e-6, 1e6}) {
    const Vector unit = Eigen::Vector3d(1, factor, 1);
    Data rescaled = data;
    for (Rollout& rollout : rescaled.rollouts) rollout.x *= unit.asDiagonal();
    options.Q = 1e-3 * unit.cwiseAbs2().cwiseInverse();
    const Design other = design(rescaled, options);
    EXPECT_LT(relative_error(other.K * unit.asDiagonal(), plain.K), 1e-6);
    EXPECT_EQ(other.stability->unstable, plain.stability->unstable);
  }
}

TEST(Design, ShedsModelsOrGivesUpAsTheLogGetsShorter) {
  const Model plant{Matrix{{1.5}}, Matrix{{1}}, identity(1)};
  int shed = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Design result =
        design(simulate_linear(plant, {.steps = 6, .excitation = 0.5, .seed = seed}), {.pool = 0});
    if (result.status == Status::no_gain) {
      EXPECT_FALSE(result.reason.empty());
    } else if (std::ranges::count(result.warnings, "models-shed", &Warning::code) > 0) {
      ++shed;
      EXPECT_EQ(result.status, Status::doubtful);
      EXPECT_GE(result.stability->probability, 0.5);
    }
  }
  EXPECT_GE(shed, 3);
}

// The worst error of the proved size is one along the loop's peak, which a search over directions nears.
TEST(Design, NoModelWithinTheProvedRadiusIsUnstable) {
  const Data data = simulate_linear(consensus_plant(2), {.rollouts = 10});
  const Options options{.noise_cov = identity(2), .Q = Matrix{{1e-3}}, .pool = 0};
  const Design result = design(data, options);
  Matrix Z(0, 4);
  for (const auto& [x, u] : data.rollouts) {
    Z.conservativeResize(Z.rows() + 5, 4);
    Z.bottomRows(5) << x.topRows(5), u.topRows(5);
  }
  const Matrix spread = inverse(qr_triangle(Z)).transpose();
  Random random(8, Purpose::test);
  int unstable_beyond = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const Svd parts = svd(random.normal(2, 4));
    const Matrix error = *result.guarantees.radius * parts.U * parts.V.transpose() * spread;
    const Matrix change = error.leftCols(2) - error.rightCols(2) * result.K;
    const Matrix F = result.model->A - result.model->B * result.K;
    ASSERT_TRUE(is_stable(F + 0.9999 * change));
    unstable_beyond += is_stable(F + 1.15 * change) ? 0 : 1;
  }
  EXPECT_GT(unstable_beyond, 0);
}

TEST(Design, CanBeInterrupted) {
  const Data data = simulate_linear(consensus_plant(3), {.rollouts = 30});
  const auto stop_late = [](std::string_view stage, double) { return stage != "Validating"; };
  EXPECT_THROW(design(data, {.pool = 0, .progress = stop_late}), Interrupted);
}

const Options quick{.samples = 100, .pool = 500, .validate = 500};

TEST(FittedPlant, GivesTheLogsOwnResultsAfterTheLogIsGone) {
  const Data data = second_order_log(400, 0.1);
  const FittedPlant plant = fit(second_order_log(400, 0.1));
  EXPECT_EQ(plant.status(), Status::ok);
  Options dynamic = quick;
  dynamic.controller = ControllerKind::dynamic;
  dynamic.delay = Eigen::Vector2d(0, 0.15);
  dynamic.seed = 3;
  dynamic.confidence = 0.9;
  Options paper = quick;
  paper.method = Method::common_lyapunov;
  paper.integral = {"x1"};
  paper.setpoint = Vector::Ones(1);
  for (const Options& options : {dynamic, paper, quick}) {
    const Design own = design(data, options);
    EXPECT_EQ(to_json(design(plant, options)), to_json(own));
    EXPECT_EQ(to_json(verify(plant, own, quick)), to_json(verify(data, own, quick)));
    EXPECT_EQ(report(plant, own), report(data, own));
  }
  EXPECT_EQ(to_json(verify(plant, Matrix{{0.5}}, quick)), to_json(verify(data, Matrix{{0.5}}, quick)));
}

TEST(FittedPlant, IsNotFittedAgainAndServesSeveralThreads) {
  const FittedPlant plant = fit(second_order_log(400, 0.1));
  Options options = quick;
  options.progress = [](std::string_view stage, double) { return stage != "Fitting"; };
  EXPECT_THROW(design(second_order_log(400, 0.1), options), Interrupted);
  Design other;
  std::thread beside([&] { other = design(plant, options); });
  const Design own = design(plant, options);
  beside.join();
  EXPECT_EQ(to_json(own), to_json(other));
}

TEST(FittedPlant, KeepsTheOptionsOfItsFit) {
  const Data data = second_order_log(400, 0.1);
  const Options fitted_with{.confidence = 0.9, .lags = 4, .samples = 50, .pool = 0, .seed = 5};
  const FittedPlant plant = fit(data, fitted_with);
  EXPECT_EQ(to_json(design(plant, {.pool = 0})), to_json(design(data, fitted_with)));
  EXPECT_EQ(to_json(design(plant, fitted_with)), to_json(design(data, fitted_with)));
  EXPECT_EQ(design(plant, {.pool = 0, .stated = {"seed"}}).settings.options.seed, 0);
  EXPECT_THROW(design(plant, {.lags = 3}), InputError);
  EXPECT_THROW(design(plant, {.noise_cov = identity(1)}), InputError);
  EXPECT_THROW(report(plant, design(data, quick)), InputError);
}

TEST(FittedPlant, SaysWhyALogCannotIdentifyThePlant) {
  Data data = second_order_log(100, 0.1);
  data.rollouts[0].u.setOnes();
  const FittedPlant plant = fit(data);
  EXPECT_EQ(plant.status(), Status::no_gain);
  EXPECT_FALSE(plant.model().has_value());
  EXPECT_EQ(plant.reason(), design(data).reason);
  EXPECT_EQ(to_json(design(plant, {.seed = 1})), to_json(design(data, {.seed = 1})));
}

TEST(Synthesise, GoesOnFromAStart) {
  const Data data = second_order_log(400, 0.1);
  const ModelSource source = fitted(data, {});
  const Problem problem({source}, {1, {{0}, 5}, {}, 0.1}, {Vector::Zero(2), Vector::Zero(1)},
                        {100 * identity(2), identity(1)});
  const Samples samples = problem.plants.samples(50);
  const Synthesised cold = synthesise(problem, samples, {.pool = 0});
  const Synthesised warm = synthesise(problem, samples, {.pool = 0}, &cold.law.value());
  EXPECT_LT(warm.record.iterations, cold.record.iterations);
  EXPECT_LT(relative_error(gain_of(*warm.law), gain_of(*cold.law)), 0.02);
  const Diagram unstable = problem.with_gain(Matrix{{-3, 0}});
  EXPECT_LT(
      relative_error(gain_of(*synthesise(problem, samples, {.pool = 0}, &unstable).law), gain_of(*cold.law)),
      0.02);
}

}  // namespace
}  // namespace bayeslqr::test
