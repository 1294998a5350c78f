// The goals' Jacobians against central differences, and the constrained optimiser against known answers.
#include "synthesis/goals/constraints.hpp"

#include "control/bank.hpp"
#include "support.hpp"
#include "support/text.hpp"
#include "synthesis/pid_gain.hpp"

namespace bayeslqr::test {
namespace {

/// PID loops on four stable plants, each of which has its own delay.
struct PidLoops {
  explicit PidLoops(Index loops)
      : signals{names_or_default({}, loops, "y", ""), names_or_default({}, loops, "u", ""), 0.5},
        structure(integrating({loops, {}, {}, 0.5, signals.states, signals.inputs}, range(0, loops))),
        memory(bank_memory({0.6, 3, {}, Columns(loops, 1)}, signals, Vector::Ones(2 * loops))),
        models(loops, memory.layout.regressors(), 4),
        family({memory, measurement_filter(structure), conditions},
               {structure, {Vector::Zero(2 * loops), Vector::Zero(loops)}, terms_of(ControllerKind::pid)},
               Vector::Ones(loops)),
        theta(family.parameters(std::vector(loops, Pid{.kp = 1, .ki = 0.5, .kd = 0.2, .filter_time = 0.4}),
                                {})),
        batch{&models, Selection::first(4)} {
    Random random(loops, Purpose::test);
    for (Index i = 0; i < models.size(); ++i) {
      models.theta(i) = 0.005 * random.normal(loops, models.regressors());
      models.theta(i).leftCols(loops).diagonal().array() += 0.8;
      models.theta(i).middleCols(memory.layout.input_at(0), loops).diagonal().array() += 0.2;
      models.noise(i) = identity(loops);
      models.delay(i) = random.uniform(0, 1);
    }
    batch.grid = family.loop().grid_for(batch, family.gain(theta), 1);
  }

  [[nodiscard]] Objective objective() const {
    const Index loops = family.loop().inputs();
    return {family, batch, QuadraticCost{{identity(2 * loops), identity(loops)}}};
  }

  OperatingConditions conditions{.most_delay = 1};
  Signals signals;
  ControllerStructure structure;
  Memory memory;
  ModelArray models;
  PidGain family;
  Matrix theta;
  Batch batch;
};

TEST(GoalConstraints, TheirJacobianInAPidsParametersMatchesDifferences) {
  for (const Index loops : {1, 2}) {
    const PidLoops pid(loops);
    // Each is tight enough to be missed.
    for (const Goals& goals :
         {Goals{{1.1}}, Goals{{{{}, 30}}}, Goals{{{{}, {}, 100}}}, Goals{{{{}, {}, {}, 50}}},
          Goals{{}, Vector::Constant(loops, 0.1)},
          Goals{{{{}, {}, {}, {}, 0.01}}, {}, {Vector::Ones(loops), {}, Vector{{1.2}}}}}) {
      GoalConstraints constraints;
      constraints.goals = goals;
      constraints.sensors = sensor_noise(pid.memory, pid.models, 1);
      constraints.simulator = std::make_shared<const Simulator>(pid.memory, pid.signals, pid.conditions);
      constraints.tightening.setZero(loop_goals + loops);
      constraints.models = pid.models.size();
      // The sum of the squares of the misses, and its gradient.
      const auto at = [&](const Matrix& point) {
        Constraints all = constraints.in_frequency(pid.family, pid.batch, point);
        all.append(constraints.in_time(pid.family, pid.batch, point));
        const Vector missed = all.values.cwiseMax(0);
        return std::pair(missed.squaredNorm(), Vector(2 * all.jacobian * missed));
      };
      const auto [sum, gradient] = at(pid.theta);
      ASSERT_GT(sum, 0);
      for (Index k = 0; k < pid.theta.size(); ++k) {
        constexpr double h = 1e-6;
        const Matrix step = h * Vector::Unit(pid.theta.size(), k);
        EXPECT_NEAR(gradient(k), (at(pid.theta + step).first - at(pid.theta - step).first) / (2 * h),
                    1e-4 * gradient.norm());
      }
    }
  }
}

// The subproblem is convex, so a step that no nearby one improves on is its minimum.
TEST(Subproblem, NoNearbyStepIsBetter) {
  for (int trial = 0; trial < 50; ++trial) {
    Random random(trial, Purpose::test);
    const Index n = 1 + trial % 7;
    const Matrix root = random.normal(n, n);
    const Matrix H = root * root.transpose() + 0.01 * identity(n);
    const Vector g = 3 * random.normal(n, 1);
    Constraints constraints{random.normal(20, 1), random.normal(n, 20), Columns(20)};
    for (Index i = 0; i < 20; ++i) constraints.groups[i] = i % 3;
    constraints.append(Constraints(constraints));  // twins must not make it singular
    const Vector penalties{{0.2, 10, 1000}};
    const auto merit = [&](const Vector& step) {
      const Constraints ahead{
          constraints.values + constraints.jacobian.transpose() * step, {}, constraints.groups};
      return step.dot(g + H * step / 2) + penalties.dot(ahead.largest(3).cwiseMax(0));
    };
    const Vector step = solve_subproblem(g, H, constraints, penalties);
    for (int k = 0; k < 200; ++k)
      ASSERT_GE(merit(step + std::pow(0.1, k % 4) * random.normal(n, 1)), merit(step) - 1e-4) << trial;
  }
}

TEST(ConstrainedOptimiser, KeepsABoundExactlyAndDoesNotCallAStallConverged) {
  const PidLoops pid(1);
  const double bound = pid.theta(0) - 3;  // on log kp, far below its best
  const auto solved = [&](double slope) {
    const auto constraint = [&](const Batch& /*batch*/, const Matrix& theta) {
      return Constraints{Vector{{theta(0) - bound}}, slope * Vector::Unit(4, 0), {0}};
    };
    return minimise_constrained(pid.objective(), constraint, Vector{{10.0}}, pid.theta, {1e-4, 200}, {});
  };
  const ConstrainedDescent right = solved(1);
  EXPECT_TRUE(right.converged);
  EXPECT_NEAR(right.theta(0), bound, 1e-6);
  // With a Jacobian of the wrong sign, every step fails.
  EXPECT_FALSE(solved(-1).converged);
}

}  // namespace
}  // namespace bayeslqr::test
