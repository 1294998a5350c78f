// A program written against the third release. It must compile and pass as it stands: do not adapt it.
// Usage: released_program_3 LOG, where LOG is a file that it may write.
#include <algorithm>
#include <bayeslqr/bayeslqr.hpp>
#include <cmath>
#include <fstream>
#include <iostream>
#include <random>
#include <source_location>

using namespace bayeslqr;

namespace {

void expect(bool holds, std::source_location where = std::source_location::current()) {
  if (!holds) throw std::logic_error("line " + std::to_string(where.line()) + " does not hold");
}

bool contains(const std::string& text, const char* part) { return text.find(part) != std::string::npos; }
bool near(double a, double b) { return std::abs(a - b) <= 1e-9 * std::abs(b); }
Vector one(double value) { return Vector::Constant(1, value); }

/// A simulated oven with two lags and a dead time, under the signal that excite() gives.
FittedPlant fitted_oven(const std::string& path) {
  const Excitation push = excite({.amplitude = one(10), .duration = 400, .dt = 0.5, .inputs = {"heater"}},
                                 {.seed = 1, .response_time = 2});
  expect(push.inputs[0] == "heater" && push.dt == 0.5 && push.duration == 400 && push.response_time == 2);
  expect(push.signal.rows() == 800 && push.signal.maxCoeff() <= push.amplitude(0) && push.warnings.empty());
  expect(contains(to_csv(push), "heater") && contains(to_json(push), "duration") && !summary(push).empty());

  std::mt19937 engine(1);  // NOLINT(bugprone-random-generator-seed): the log must repeat
  std::ofstream file(path);
  file << "t,temp,heater\n";
  double inner = 0;
  double outer = 0;
  for (Index t = 0; t < 800; ++t) {
    const double noise = 0.04 * (static_cast<double>(engine()) / 2147483648.0 - 1);
    file << 0.5 * static_cast<double>(t) << ',' << 120 + outer + noise << ',' << 40 + push.signal(t) << '\n';
    outer += 0.05 * (inner - outer);
    inner += 0.3 * ((t < 2 ? 0 : 1.5 * push.signal(t - 2)) - inner);
  }
  file.close();
  return fit(read_logs({path}, {.state = {"temp"}, .input = {"heater"}}), {.smooth_input = false});
}

Options quick() { return {.setpoint = one(120), .samples = 100, .pool = 1000, .validate = 1000}; }

void check_pid(const Design& found) {
  expect(found.status == Status::ok && found.K.size() == 0 && found.pid.size() == 1 && !found.next_log);
  const Pid& loop = found.pid[0];
  expect(loop.state == "temp" && loop.input == "heater" && loop.kp > 0 && loop.filter_time >= 0);
  expect(loop.kc == loop.kp && near(loop.kp / loop.ti, loop.ki) && near(loop.kp * loop.td, loop.kd));
  expect(loop.averaged == 1 && loop.settings.empty() && loop.lines.empty());
  const auto& [mean, bound] = found.cost;
  expect(*mean > 0 && !bound && *found.cost.median > 0 && found.cost.kind == "step-load");
  expect(found.pi_cost.value_or(1) > 0 && found.input_noise(0) > 0);
  const Design::Margin& worst = found.margins.value().worst;
  expect(*worst.sensitivity > 1 && *worst.complementary > 0 && *found.margins->centre.crossover_hz > 0);

  const auto noise = std::ranges::find(found.goals, "max-input-noise", &Goal::name);
  expect(noise != found.goals.end() && found.goals.size() >= 5);
  expect(noise->input == "heater" && noise->asked == 1 && noise->reached > 0 && noise->met);

  const ProcessModel& process = found.plant.value();
  const Estimate& gain = process.gain.value();
  expect(gain.low <= gain.high && std::abs(gain.value - 1.5) < 0.15 && !process.slope && !process.motor);
  expect(process.time_constants.at(0).value > process.dead_time.value);

  const Design::Compared& before = found.compared.value();
  expect(before.pid.at(0).ki == 0.02 && before.controller.D(0, 0) == -0.5 && *before.cost.mean > 0);
  expect(before.stability.samples == 1000 && before.margins && before.input_noise(0) > 0);
  expect(!before.goals.empty() && before.cost_ratio > 0 && before.design_better <= 1);
}

void check_reference(const Design& found) {
  const Reference& path = found.reference.value();
  expect(path.tracked == std::vector<Index>{0} && path.steady.rows() == 2 && path.input_spread.size() <= 1);
  expect(path.rate.rows() == 2 && path.acceleration.rows() == 2);
  expect(path.B.rows() == path.A.rows() && path.C.cols() == path.A.rows());
  const StepFigures& step = path.steps.at(0);
  expect(step.state == "temp" && step.size == 5 && *step.rise_time > 0 && *step.settling_time > 0);
  expect(step.overshoot >= 0 && step.worst_overshoot >= 0 && step.steady_error >= 0);
  expect(step.unshaped_overshoot.has_value() == !found.pid.empty());
  expect(step.least_input(0) >= 0 && step.most_input(0) <= 100);
  expect(step.limited || step.most_input(0) < 100);

  Controller controller(design_from_json(to_json(found)), {}, false);
  controller.start(one(118), one(38));
  expect(near(controller.step(one(118))(0), 38));
  Controller copy = controller;
  expect(controller.step(one(118.1), one(150)) == copy.step(one(118.1), one(150)));
  expect(controller.step(one(118.2), one(1000), one(0.1), one(0))(0) == 100);
  controller.reset();
  expect(near(controller.step(one(120))(0), found.u0(0)));
  const std::string code = export_controller(found, Language::c, {.name = "oven", .no_compensate = true});
  expect(contains(code, "oven_start") && contains(code, "oven_step_to") && contains(code, "oven_step_along"));
}

/// What this plant's results leave empty.
void check_other_types() {
  const Estimate volts{.value = 1, .low = 0.5, .high = 2};
  Design design;
  design.pid = {{1, 0.1}};
  design.plant = ProcessModel{
      .slope = volts,
      .motor = Motor{
          .kS = volts, .kV = volts, .kA = volts, .kG = volts, .measures = "speed", .gravity = "cosine"}};
  design.next_log =
      Design::NextLog{.duration = 60, .response_time = 2, .amplitude = one(3), .command = "excite"};
  const Design again = design_from_json(to_json(design));
  expect(again.plant.value().motor.value().kA.high == 2 && again.next_log.value().amplitude(0) == 3);
}

void check(const std::string& path) {
  const FittedPlant plant = fitted_oven(path);
  expect(plant.status() == Status::ok && plant.reason().empty() && plant.warnings().empty());
  expect(plant.model().value().transitions > 700 && plant.settings().inherited.empty());
  expect(!summary(plant).empty());

  Design present;
  present.pid = {{.kp = 0.5, .ki = 0.02, .kd = 0, .filter_time = 0}};
  Options options{.setpoint = one(120),
                  .samples = 100,
                  .pool = 1000,
                  .validate = 1000,
                  .controller = ControllerKind::pid,
                  .stated = {"seed"},
                  .max_sensitivity = 1.7,
                  .gain_margin = 6,
                  .phase_margin = 40,
                  .max_input_noise = one(1),
                  .response_time = 1,
                  .compare = std::make_shared<const Design>(present),
                  .track = {"temp"},
                  .max_overshoot = 0.1,
                  .step = one(5),
                  .input_min = one(0),
                  .input_max = one(100),
                  .firmware = ""};
  const Design found = design(plant, options);
  check_pid(found);
  check_pid(design_from_json(to_json(found)));
  check_reference(found);
  expect(contains(report(plant, found), "<svg"));
  const Design judged = verify(plant, present, {.setpoint = one(120), .validate = 1000});
  expect(judged.status == Status::ok && judged.pid.at(0).kp == 0.5 && judged.settings.replaced.empty());
  expect(verify(plant, Matrix{{0.5}}, {.validate = 1000}).status == Status::ok);

  options = quick();
  options.Q = Matrix{{10.0, 0.1}};
  options.integral = options.track = {"temp"};
  options.step = one(5);
  options.input_min = one(0);
  options.input_max = one(100);
  check_reference(design(plant, options));

  options = quick();
  options.controller = ControllerKind::pi;
  expect(excite(plant, {.amplitude = one(5)}, options).response_time > 0);
  options.firmware = "simple-pid";
  const Pid own = design(plant, options).pid.at(0);
  expect(own.kd == 0 && std::abs(own.settings.at("Ki") / own.ki - 1) < 1e-3 && contains(own.lines, "PID("));
  check_other_types();
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape)
int main(int argc, char** argv) {
  if (argc != 2) return 2;
  check(argv[1]);
  std::cout << "passed\n";
}
