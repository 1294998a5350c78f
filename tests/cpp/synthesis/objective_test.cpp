// A new controller structure and a new term need nothing but their own classes.
#include "design/assess.hpp"
#include "design/tune.hpp"
#include "support.hpp"
#include "synthesis/expected_cost.hpp"
#include "synthesis/minimise.hpp"

namespace bayeslqr::test {
namespace {

/// u = −kp y − ki Σy − kd d, with the rate d = (1 − p)(y − g) / dt and g⁺ = p g + (1 − p) y. θ holds the
/// logarithms of kp, ki, kd and the cutoff W, so the filter's pole p = 1 / (1 + W dt) is the controller's
/// own.
class FilteredPid final : public Parametrisation {
 public:
  FilteredPid(const SpectralLoop& base, double dt, const Matrix& start)
      : Parametrisation(base.with_dynamics({{0, 1}, Matrix::Zero(1, 1), Matrix::Zero(1, 2), identity(1)}),
                        {[start] { return start; }}),
        dt_(dt) {}

  Matrix gain(const Matrix& theta) const override {
    const Vector k = theta.array().exp();
    const double pole = 1 / (1 + k(3) * dt_);
    const double rate = k(2) * (1 - pole) / dt_;
    const Vector units = loop().state_scale() / loop().input_scale()(0);
    return Matrix{{(k(0) + rate) * units(0), k(1) * units(1), -rate * units(0)}, {pole - 1, 0, -pole}};
  }

  Matrix jacobian(const Matrix& theta) const override {
    constexpr double h = 1e-6;
    Matrix J(6, 4);
    for (Index j = 0; j < 4; ++j) {
      const Matrix step = h * Vector::Unit(4, j);
      J.col(j) = Matrix((gain(theta + step) - gain(theta - step)) / (2 * h)).reshaped();
    }
    return J;
  }

 private:
  double dt_;
};

/// weight · K(0, 0)², which is the square of the gain at high frequencies.
class GainPenalty final : public Term {
 public:
  explicit GainPenalty(double weight) : weight_(weight) {}

  CostValue at(const Loop& /*loop*/, const Batch& /*batch*/, const Matrix& K,
               Depth /*depth*/) const override {
    CostValue value{.cost = weight_ * K(0, 0) * K(0, 0),
                    .gradient = 0 * K,
                    .gauss_newton = Matrix::Zero(K.size(), K.size())};
    value.gradient(0, 0) = 2 * weight_ * K(0, 0);
    value.gauss_newton(0, 0) = 2 * weight_;
    return value;
  }

 private:
  double weight_;
};

class PidOnALog : public ::testing::Test {
 protected:
  static constexpr double dt = 0.1;
  Data data = second_order_log(600, dt);
  ModelSource source = fitted(data, {});
  Plants plants{source, {.load = Vector::Constant(1, 0.3)}};
  Weights weights{Eigen::Vector2d(30, 3).asDiagonal(), identity(1)};
  ControllerStructure structure{1, {}, {0}, dt};
  FilteredPid family{{plants.memory(), measurement_filter(structure), plants.conditions},
                     dt,
                     Vector(Eigen::Vector4d(0.5, 0.1, 0.2, 5).array().log())};
  Samples samples = plants.samples(60);
  Terms penalty{std::make_shared<GainPenalty>(0.01)};
};

TEST_F(PidOnALog, TheChainRuleAndTheSumMatchFiniteDifferences) {
  constexpr double h = 1e-5;
  Objective objective(family, {&samples.models, Selection::first(60)},
                      QuadraticCost{family.loop().scaled(weights)}, penalty);
  const Matrix theta = family.starts()[0]();
  objective.fix_grid(theta);
  const CostValue here = objective.at(theta);
  ASSERT_TRUE(here.stable());
  EXPECT_TRUE(cholesky(here.gauss_newton).has_value());
  for (Index j = 0; j < 4; ++j) {
    const Matrix V = Vector::Unit(4, j);
    const CostValue ahead = objective.at(theta + h * V);
    const CostValue behind = objective.at(theta - h * V);
    EXPECT_NEAR((ahead.cost - behind.cost) / (2 * h), here.gradient(j), 1e-5 * here.gradient.norm());
    EXPECT_LT(
        relative_error(objective.hessian_times(theta, here, V), (ahead.gradient - behind.gradient) / (2 * h)),
        0.02);
  }
}

TEST_F(PidOnALog, TheCutoffIsOptimisedAndBelongsToTheController) {
  const ExpectedCostResult found = minimise_expected_cost(family, samples.models, {weights}, {});
  ASSERT_TRUE(found.record.converged) << found.record.reason;
  const Vector k = found.theta->array().exp();

  // As static gains on a rate that the log does not have, with the best gains for each cutoff.
  const auto best_cost = [&](double cutoff) {
    const Problem problem(plants, {1, {{0}, cutoff}, {0}, dt}, {Vector::Zero(3), Vector::Zero(1)},
                          {Eigen::Vector3d(30, 0, 3).asDiagonal(), identity(1)});
    const Diagram start = problem.with_gain(Matrix{{k(0), k(2), k(1)}});
    const Synthesised best = synthesise(problem, samples, {.pool = 0}, &start);
    return *assess(problem, *best.law, samples, best.served, {.validate = 10}, Role::given)
                .performance.mean_cost;
  };
  const double at_optimum = best_cost(k(3));
  EXPECT_NEAR(found.record.costs.back() / at_optimum, 1, 0.02);  // on a coarser grid
  EXPECT_GT(best_cost(k(3) / 4), 1.002 * at_optimum);
  EXPECT_GT(best_cost(k(3) * 4), 1.002 * at_optimum);
}

TEST_F(PidOnALog, AnAddedTermMovesTheOptimum) {
  const auto high_gain = [&](const Terms& terms) {
    const auto found =
        minimise_expected_cost(family, samples.models, {.weights = weights, .terms = terms}, {});
    return family.gain(found.theta.value())(0, 0);
  };
  EXPECT_LT(high_gain(penalty), 0.8 * high_gain({}));
}

// One model's input has the other sign, so the search for all of them stalls at a gain that serves none.
TEST(ExpectedCost, LeavesOutAModelThatStallsTheSearch) {
  ModelArray models(1, 2, 40);
  for (Index i = 0; i < models.size(); ++i) {
    models.theta(i) << 1.5, i == 7 ? -1 : 1;
    models.noise(i).setOnes();
  }
  const FullGain family(make_loop(lag_memory({1, 1, 1}, Vector::Ones(2)), static_gain(identity(1))),
                        {[] { return Matrix(Matrix::Zero(1, 1)); }});
  const ExpectedCostResult found =
      minimise_expected_cost(family, models, {.weights = {identity(1), identity(1)}, .may_shed = true}, {});
  EXPECT_EQ(found.served, without(range(0, 40), {7}));
}

}  // namespace
}  // namespace bayeslqr::test
