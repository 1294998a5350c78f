// The loop on a grid of frequencies, against the same loop as matrices.
#include <numeric>

#include "control/bank.hpp"
#include "control/spectral/spectral_loop.hpp"
#include "instruction_sets.hpp"
#include "linalg/lyapunov.hpp"
#include "support.hpp"
#include "synthesis/objective.hpp"

namespace bayeslqr::test {
namespace {

/// Models on a bank, under a controller with a rate, or with states of its own.
class RandomLoops {
 public:
  RandomLoops(Index outputs, Index inputs, OperatingConditions conditions, Index order, std::uint64_t seed)
      : random_(seed, Purpose::test),
        conditions_(std::move(conditions)),
        structure_{outputs, {{0}, 3}, {}, 0.1},
        memory_(bank_memory({0.6, 4, {0.95}, Columns(inputs, seed % 3)},
                            {std::vector<std::string>(outputs, "y"), std::vector<std::string>(inputs, "u")},
                            Vector::Ones(outputs + inputs))),
        filter_(measurement_filter(structure_)),
        loop(make_loop(memory_, filter_, conditions_)),
        models(outputs, memory_.layout.regressors(), 60),
        weights{random_positive_definite(random_, outputs + 1), random_positive_definite(random_, inputs)} {
    if (order > 0) {
      dynamics_ = {range(0, outputs), random_dynamics(random_, order, 0.7), random_.normal(order, outputs),
                   random_.normal(order, 1)};
      loop = SpectralLoop(memory_, filter_, conditions_).with_dynamics(dynamics_);
    }
    K = 0.05 *
        (order > 0 ? random_.normal(inputs + 1, outputs + order) : random_.normal(inputs, outputs + 1));
    for (Index i = 0; i < models.size(); ++i) {
      models.theta(i) = 0.08 / std::sqrt(outputs) * random_.normal(outputs, models.regressors());
      models.theta(i).leftCols(outputs).diagonal().array() += 0.6;
      models.noise(i) = random_positive_definite(random_, outputs);
      models.delay(i) = random_.uniform(conditions_.least_delay, conditions_.most_delay);
    }
  }

  /// Infinite where the loop is unstable.
  [[nodiscard]] double exact_cost(Index i) const {
    const Model open =
        under_conditions(memory_.open_loop(models.theta(i), models.noise(i)), conditions_, models.delay(i));
    StateSpace filter = filter_;
    Matrix gain = dynamics_.A.size() > 0 ? Matrix() : loop->unscaled(K);
    if (const auto& [fed, A, B, steered] = dynamics_; A.size() > 0) {
      const Index x = filter.D.rows();
      const Index size = x + A.rows();
      const Matrix change = steered * K.bottomRows(1);
      const Matrix feed = loop->state_scale().cwiseInverse().asDiagonal() * identity(x);
      const Matrix read = feed(fed, Eigen::indexing::all);
      filter = series(filter, {A - change.rightCols(A.rows()), (B - change.leftCols(B.cols())) * read,
                               identity(size).rightCols(A.rows()), Matrix::Identity(size, x)});
      gain.resize(loop->inputs(), size);
      gain << K.topLeftCorner(loop->inputs(), B.cols()) * read, K.topRightCorner(loop->inputs(), A.rows());
    }
    const auto [plant, seen] = augmented(open, filter);
    return lqr_cost(plant, gain * seen, congruence(seen, padded(weights.Q, seen.rows())), weights.R);
  }

 private:
  Random random_;
  OperatingConditions conditions_;
  ControllerStructure structure_;
  Memory memory_;
  StateSpace filter_;
  Dynamics dynamics_;

 public:
  std::shared_ptr<const Loop> loop;
  ModelArray models;
  Weights weights;
  Matrix K;
};

/// Returns how many were unstable.
Index expect_agreement(const RandomLoops& loops) {
  const BatchResult screened =
      loops.loop->screen({&loops.models, Selection::first(loops.models.size())}, loops.K);
  Columns stable;
  std::vector<double> exact;
  for (Index i = 0; i < loops.models.size(); ++i) {
    const double cost = loops.exact_cost(i);
    EXPECT_EQ(screened.radius[i] < 1, std::isfinite(cost)) << i;
    if (!std::isfinite(cost)) continue;
    stable.push_back(i);
    exact.push_back(cost);
  }
  const FullGain family(loops.loop, {});
  Objective objective(family, {&loops.models, Selection::of(stable)}, loops.loop->scaled(loops.weights));
  objective.fix_grid(loops.K, 4);  // that of a reported cost
  const double mean = std::accumulate(exact.begin(), exact.end(), 0.0) / static_cast<double>(exact.size());
  EXPECT_NEAR(objective.at(loops.K).cost / mean, 1, 0.005);
  objective.fix_grid(loops.K, 12);
  const CostValue value = objective.at(loops.K);
  for (std::size_t k = 0; k < exact.size(); ++k)
    EXPECT_NEAR(value.model_costs.at(k) / exact[k], 1, 0.002) << k;

  constexpr double h = 1e-8;
  const Matrix direction = Random(0, Purpose::test).normal(loops.K.rows(), loops.K.cols());
  const double rise = objective.at(loops.K + h * direction).cost - objective.at(loops.K - h * direction).cost;
  EXPECT_NEAR(rise / (2 * h), value.gradient.cwiseProduct(direction).sum(), 1e-4 * value.gradient.norm());
  return screened.unstable;
}

TEST_P(EveryInstructionSet, FrequenciesMatchMatricesUnderAllConditions) {
  Index unstable = 0;
  std::uint64_t seed = 0;
  for (const auto& [outputs, inputs] :
       {std::pair<Index, Index>{1, 1}, {2, 1}, {2, 3}, {4, 2}, {2, 2}, {3, 3}}) {
    const Vector load = Vector::LinSpaced(inputs, 1, 5);
    for (const OperatingConditions& conditions :
         {OperatingConditions{}, OperatingConditions{load, 0.9, 0.3, 2.6},
          OperatingConditions{load, 0, 0, 1.5, 0, 3}}) {
      for (const Index order : {0, 3}) {
        SCOPED_TRACE(testing::Message() << outputs << " outputs, " << inputs << " inputs, seed " << seed);
        unstable += expect_agreement(RandomLoops(outputs, inputs, conditions, order, seed++));
      }
    }
  }
  EXPECT_GT(unstable, 100);
}

TEST_P(EveryInstructionSet, ManyLoopsMatchMatricesWhetherOrNotTheyAreSeparate) {
  for (const auto& [outputs, inputs] : {std::pair<Index, Index>{5, 5}, {5, 4}}) {
    RandomLoops loops(outputs, inputs, {Vector::Ones(inputs), 0.9}, 0, 0);
    expect_agreement(loops);
    loops.K = loops.K.cwiseProduct(Matrix::Identity(inputs, outputs + 1));
    expect_agreement(loops);
  }
}

INSTANTIATE_TEST_SUITE_P(Kernels, EveryInstructionSet, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return std::string(hwy::TargetName(target.param)); });

// Along V it is twice the cost of a copy of the loop that is driven by Vx alone.
TEST(Spectral, GaussNewtonMatchesMatrices) {
  Random random(0, Purpose::test);
  const Matrix A = random_dynamics(random, 3, 0.7);
  const Matrix B = random.normal(3, 2);
  const Matrix K = 0.03 * random.normal(2, 3);
  const Matrix V = random.normal(2, 3);
  const Weights weights{random_positive_definite(random, 3), random_positive_definite(random, 2)};
  const FullGain family(make_loop(lag_memory({3, 3, 2, 1}, Vector::Ones(5)), static_gain(identity(3)),
                                  {.load = Vector::Ones(2)}),
                        {});
  ModelArray models(3, 5, 1);
  models.theta(0) << A, B;
  models.noise(0) = identity(3);
  Objective objective(family, {&models, Selection::first(1)}, weights);
  objective.fix_grid(K, 12);
  const CostValue value = objective.at(K);
  ASSERT_TRUE(value.stable());

  Model both{padded(A - B * K, 6), Matrix::Zero(6, 2), padded(identity(3) + B * B.transpose(), 6)};
  both.A.bottomRightCorner(3, 3) = A;
  both.B.bottomRows(3) = B;
  Matrix Q = Matrix::Zero(6, 6);
  Q.bottomRightCorner(3, 3) = weights.Q;
  Matrix gain(2, 6);
  gain << V, K;
  const Vector along = V.reshaped();
  EXPECT_NEAR(along.dot(value.gauss_newton * along) / lqr_cost(both, gain, Q, weights.R), 2, 0.004);
}

TEST(Spectral, DecidesAPoleAHairFromTheCircle) {
  const Memory memory = lag_memory({1, 1, 1, 2}, Vector::Ones(2));
  const SpectralLoop loop(memory, static_gain(identity(1)), {.load = Vector::Ones(1)});
  ModelArray models(1, 4, 200);
  Random random(0, Purpose::test);
  for (Index i = 0; i < models.size(); ++i) {
    const double radius = 1 + (i % 2 == 0 ? -1 : 1) * std::pow(10, random.uniform(-7, -2));
    models.theta(i) << 2 * radius * std::cos(random.uniform(0.001, 3.14)), -radius * radius, 0, 0;
  }
  const BatchResult screened = loop.screen({&models, Selection::first(models.size())}, Matrix::Zero(1, 1));
  for (Index i = 0; i < models.size(); ++i) EXPECT_EQ(screened.radius[i] < 1, i % 2 == 0) << i;
}

}  // namespace
}  // namespace bayeslqr::test
