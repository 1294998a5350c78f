// The goals' Jacobian, through a PID's parameters, against central differences.
#include "synthesis/goals/penalty.hpp"

#include "control/bank.hpp"
#include "support.hpp"
#include "synthesis/pid_gain.hpp"

namespace bayeslqr::test {
namespace {

TEST(GoalPenalty, ItsGradientInAPidsParametersMatchesDifferences) {
  for (const Index loops : {1, 2}) {
    Random random(loops, Purpose::test);
    const std::vector<std::string> names(loops, "y");
    const ControllerStructure structure{loops, {}, range(0, loops), 0.5};
    const Memory memory =
        bank_memory({0.6, 3, {}, Columns(loops, 1)}, {names, names}, Vector::Ones(2 * loops));
    ModelArray models(loops, memory.layout.regressors(), 4);
    for (Index i = 0; i < models.size(); ++i) {
      models.theta(i) = 0.01 * random.normal(loops, models.regressors());
      models.theta(i).leftCols(loops).diagonal().array() += 0.8;
      models.theta(i).middleCols(memory.layout.input_at(0), loops).diagonal().array() += 0.2;
      models.noise(i) = identity(loops);
      models.delay(i) = random.uniform(0, 1);
    }
    const PidGain family({memory, measurement_filter(structure), {.most_delay = 1}}, structure,
                         Vector::Ones(loops), {});
    const Matrix theta =
        family.parameters(std::vector(loops, Pid{.kp = 1, .ki = 0.5, .kd = 0.2, .filter_time = 0.4}));
    Batch batch{&models, Selection::first(models.size())};
    batch.grid = family.loop().grid_for(batch, family.gain(theta), 1);

    // Each is tight enough to be missed.
    for (const Goals& goals :
         {Goals{{1.1}}, Goals{{{{}, 30}}}, Goals{{{{}, {}, 100}}}, Goals{{{{}, {}, {}, 50}}},
          Goals{{}, Vector::Constant(loops, 0.1)}, Goals{{{{}, {}, {}, {}, 0.01}}}}) {
      GoalPenalty penalty;
      penalty.goals = goals;
      penalty.sensors = {Vector::Ones(loops), {{0.7, Vector::Ones(loops)}}};
      penalty.noise_shifts.setZero(loops);
      penalty.models = models.size();
      const auto at = [&](const Matrix& point) {
        return penalty.at(family.loop(), batch, family.gain(point), Depth::gradient);
      };
      ASSERT_GT(at(theta).cost, 0);
      const Vector gradient = family.jacobian(theta).transpose() * at(theta).gradient.reshaped();
      for (Index k = 0; k < theta.size(); ++k) {
        constexpr double h = 1e-6;
        const Matrix step = h * Vector::Unit(theta.size(), k).reshaped(theta.rows(), theta.cols());
        EXPECT_NEAR(gradient(k), (at(theta + step).cost - at(theta - step).cost) / (2 * h),
                    1e-4 * gradient.norm());
      }
    }
  }
}

}  // namespace
}  // namespace bayeslqr::test
