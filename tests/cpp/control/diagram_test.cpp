// A diagram's linear system against its step, and the simulator against a plain loop.
#include "control/bank.hpp"
#include "control/diagram/machine.hpp"
#include "control/pid.hpp"
#include "control/reference.hpp"
#include "control/step_test.hpp"
#include "instruction_sets.hpp"
#include "support.hpp"

namespace bayeslqr::test {
namespace {

const ControllerStructure two_readings{2, {}, {}, 0.1, {"outer", "inner"}, {"u"}};

/// A weighted PI, which reads its set-point from a port of its own and sets that of a PID.
Diagram cascade() {
  PidBlock outer({{.kp = 2, .ki = 0.5, .setpoint_weight = 0.3}}, {0}, "outer_");
  outer.output = "demand";
  outer.inputs[1] = {"wish", {0}};
  PidBlock inner({{.kp = 3, .ki = 4, .kd = 0.2, .filter_time = 0.3}}, {1}, "inner_");
  inner.inputs[1] = {"demand", {0}};
  Diagram law = control_law(inner, two_readings, {Vector::Zero(2), Vector::Zero(1)});
  law.blocks.insert(law.blocks.begin() + 1, std::make_shared<PidBlock>(outer));
  return law;
}

TEST(Diagram, ItsStepIsItsLinearSystemWhateverTheWiring) {
  const Diagram law = cascade();
  const auto [A, B, C, D] = law.linear_system({{"y", 2}, {"wish", 1}}, "u");
  Machine machine(law.program(), 1);
  machine.run(Routine::feedback);  // at rest
  Random random(1, Purpose::test);
  Vector state = Vector::Zero(A.rows());
  for (int k = 0; k < 30; ++k) {
    const Vector ports = random.normal(3, 1);
    machine["y"] = ports.head(2).transpose();
    machine["wish"] = ports.tail(1);
    machine.run(Routine::feedback);
    ASSERT_NEAR(machine["last_u"](0, 0), (C * state + D * ports)(0), 1e-11);
    state = A * state + B * ports;
  }
}

TEST(Diagram, ALoopCanBeBrokenAtAnySignal) {
  const Diagram law = cascade();
  const Matrix whole = as_system(law).D;
  const Matrix before = law.linear_system({{"y", 2}, {"demand", 1}}, "demand").D;
  const Matrix after = law.linear_system({{"y", 2}, {"demand", 1}}, "u").D;
  EXPECT_EQ(before, Matrix({{-2, 0, 0}}));
  EXPECT_LT(relative_error(after, Matrix{{0, -3.5, 3.5}}), 1e-14);
  EXPECT_LT(relative_error(whole, Matrix{{-7, -3.5}}), 1e-14);
}

class Simulation : public EveryInstructionSet {};
INSTANTIATE_TEST_SUITE_P(Targets, Simulation, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return std::string(hwy::TargetName(target.param)); });

TEST_P(Simulation, EachPlantOfABatchMovesAsInAPlainLoop) {
  const Signals signals{{"y"}, {"u"}, 0.1};
  const Memory memory =
      with_hold(bank_memory({0.7, 12, {0.95}, {3}}, signals, Vector{{4, 0.5}}), {0}, signals);
  const OperatingConditions conditions{.most_delay = 2.5, .period = 2};
  Random random(2, Purpose::test);
  ModelArray plants(1, memory.layout.regressors(), batch_lanes + 3);
  for (Index i = 0; i < plants.size(); ++i) {
    plants.theta(i) = 0.004 * random.normal(1, plants.regressors());
    plants.theta(i)(0, 0) += 0.85;
    plants.theta(i)(0, memory.layout.input_at(0)) += 0.15;
    plants.noise(i).setOnes();
    plants.delay(i) = random.uniform(0, 2.5);
  }
  const double dt = 0.2;
  const double u0 = 3;
  const Pid gains{.kp = 0.08, .ki = 0.05, .kd = 0.01, .filter_time = 0.2, .setpoint_weight = 0.5};
  Diagram law =
      PidForm().running(pid_law({gains}, {1, {}, {}, dt, {"y"}, {"u"}}, {Vector{{50.0}}, Vector{{u0}}}));
  law = law.with(LimitBlock(law, {}, Vector{{u0 + 0.15}}));
  const auto [steps, found, tripped] =
      Simulator(memory, signals, conditions).run(law, {{0}, Vector{{2.0}}, Vector{{0.05}}}, plants, 100);
  ASSERT_GE(steps.maxCoeff(), 100);
  EXPECT_NEAR(found[1].maxCoeff(), 0.15, 1e-12);
  for (Index i = 0; i < plants.size(); ++i) {
    const Model plant =
        under_conditions(memory.open_loop(plants.theta(i), plants.noise(i)), conditions, plants.delay(i));
    Vector x = Vector::Zero(plant.A.rows());
    double integral = 0;
    double rate = 0;
    double last = 0;
    for (Index t = 0, row = 0; row < steps.size(); ++t) {
      const double y = x(0);
      rate = (gains.filter_time * rate + y - std::exchange(last, y)) / (gains.filter_time + dt);
      const double wanted = gains.kp * (0.5 * 2 - y) + integral - gains.kd * rate;
      const double u = std::min(wanted, 0.15);
      if (wanted <= 0.15 || y > 2) integral += gains.ki * dt * (2 - y);
      if (static_cast<double>(t) == steps(row)) {
        ASSERT_NEAR(found[0](row, i), y, 1e-9);
        ASSERT_NEAR(found[1](row++, i), u, 1e-9);
      }
      x = plant.A * x + plant.B * (u + 0.05);
    }
  }
}

// A strong gain and a weak integral leave a tail that is far slower than the first response.
TEST(Simulator, WaitsForAnIntegralToArrive) {
  const Signals signals{{"y"}, {"u"}, 1};
  const Memory memory = lag_memory({1, 1, 1}, Vector::Ones(2));
  ModelArray plant(1, 2, 1);
  plant.theta(0) << 0.5, 0.5;
  const Diagram law = PidForm().running(
      pid_law({{1, 1e-4}}, {1, {}, {}, 1, {"y"}, {"u"}}, {Vector::Zero(1), Vector::Zero(1)}));
  const auto last_value = [&](bool arrive) {
    return Simulator(memory, signals, {})
        .until_rest(law, {{0}, Vector::Ones(1)}, plant, 0, 0.003, arrive)
        .signals[0]
        .bottomRows(1)
        .sum();
  };
  EXPECT_NEAR(last_value(false), 0.5, 0.01);
  EXPECT_NEAR(last_value(true), 1, 0.003);
}

/// Of y⁺ = a y + b u, for each row [a b].
Vector overshoots_under(const Pid& gains, const Matrix& rows) {
  const Signals signals{{"y"}, {"u"}, 1};
  const Memory memory = lag_memory({1, 1, 1}, Vector::Ones(2));
  ModelArray plants(1, 2, rows.rows());
  for (Index i = 0; i < plants.size(); ++i) plants.theta(i) = rows.row(i);
  const ControllerStructure structure{1, {}, {}, 1, {"y"}, {"u"}};
  const StepTest test{Vector::Ones(1)};
  const Diagram law = test.plain_block(pid_law({gains}, structure, {Vector::Zero(1), Vector::Zero(1)}));
  return test.overshoots(Simulator(memory, signals, {}), law, plants, range(0, plants.size()), {0});
}

// The state jumps to 0.9, and rests at 0.6. It never passes the reference, but would on a plant of more gain.
TEST(StepTest, WithoutAnIntegralTheOvershootIsBeyondTheLastValue) {
  EXPECT_NEAR(overshoots_under({.kp = 1}, Matrix{{0.4, 0.9}})(0), 0.3, 0.003);
}

// The others have a damping of about 0.25 at 0.02 radians a step, and so peak after 160 steps.
TEST(StepTest, WaitsForPlantsThatAreSlowerThanTheFirst) {
  const Vector found = overshoots_under({.ki = 0.2}, Matrix{{0, 1}, {0.99, 0.002}, {0.99, 0.002}});
  EXPECT_LT(found(0), 1e-6);
  EXPECT_NEAR(found(1), 0.46, 0.02);
}

}  // namespace
}  // namespace bayeslqr::test
