#include "experiments/pendulum.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "bayeslqr/export.hpp"
#include "control/rate_filter.hpp"
#include "design/stored_law.hpp"
#include "support/error.hpp"
#include "support/random.hpp"

namespace bayeslqr {
namespace {

// SI units. The arm and the pendulum are uniform rods.
constexpr double resistance = 8.4;
constexpr double motor_constant = 0.042;
constexpr double arm_mass = 0.095;
constexpr double arm_length = 0.085;
constexpr double rod_mass = 0.024;
constexpr double rod_length = 0.129;
constexpr double arm_damping = 2.7e-4;
constexpr double rod_damping = 5e-5;
constexpr double gravity = 9.81;
constexpr double count_angle = 2 * std::numbers::pi / 2048;
constexpr double degree = std::numbers::pi / 180;

constexpr double arm_inertia = (arm_mass / 3 + rod_mass) * arm_length * arm_length;
constexpr double rod_inertia = rod_mass * rod_length * rod_length / 3;
constexpr double coupling = rod_mass * arm_length * rod_length / 2;

/// Lagrange's equations, as [a b; b c] [θ̈; α̈] = [arm torque; rod torque].
Eigen::Vector4d derivative(const Eigen::Vector4d& state, double voltage) {
  const double sine = std::sin(state(1));
  const double cosine = std::cos(state(1));
  const double arm_rate = state(2);
  const double rod_rate = state(3);
  const double a = arm_inertia + rod_inertia * sine * sine;
  const double b = -coupling * cosine;
  const double c = rod_inertia;
  const double arm_torque = motor_constant * (voltage - motor_constant * arm_rate) / resistance -
                            arm_damping * arm_rate - 2 * rod_inertia * sine * cosine * arm_rate * rod_rate -
                            coupling * sine * rod_rate * rod_rate;
  const double rod_torque = rod_mass * gravity * rod_length / 2 * sine - rod_damping * rod_rate +
                            rod_inertia * sine * cosine * arm_rate * arm_rate;
  const double determinant = a * c - b * b;
  return {arm_rate, rod_rate, (c * arm_torque - b * rod_torque) / determinant,
          (a * rod_torque - b * arm_torque) / determinant};
}

}  // namespace

Vector Pendulum::angles() const {
  return Eigen::Vector2d(std::round(state_[0] / count_angle), std::round(state_[1] / count_angle)) *
         count_angle;
}

bool Pendulum::has_fallen() const {
  return !(std::abs(state_[1]) <= 20 * degree && std::abs(state_[0]) <= 50 * degree);
}

void Pendulum::step(double voltage) {
  constexpr int substeps = 4;  // of the classical Runge–Kutta method
  constexpr double h = dt / substeps;
  voltage = std::clamp(voltage, -max_voltage, max_voltage);
  Eigen::Map<Eigen::Vector4d> state(state_.data());
  for (int i = 0; i < substeps; ++i) {
    const Eigen::Vector4d k1 = derivative(state, voltage);
    const Eigen::Vector4d k2 = derivative(state + h / 2 * k1, voltage);
    const Eigen::Vector4d k3 = derivative(state + h / 2 * k2, voltage);
    const Eigen::Vector4d k4 = derivative(state + h * k3, voltage);
    state += h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
  }
}

Data simulate_pendulum(const Experiment& experiment) {
  constexpr Index paper_steps = 500;
  constexpr double disturbance = 0.05;
  experiment.check(4, 1, paper_steps);
  const Index steps = experiment.steps.value_or(paper_steps);
  const Design law = experiment.controller.value_or(Design{.K = Eigen::RowVector4d(-1, 10, -1, 3)});
  if (law.dt && std::abs(*law.dt / Pendulum::dt - 1) > 0.02) {
    refuse("--gain: the design is for a sample time of {:g} s, but the pendulum runs at {:g} s.", *law.dt,
           Pendulum::dt);
  }
  const RateFilter logged_filter(Pendulum::rate_cutoff, Pendulum::dt);

  Data data{.states = {"theta", "alpha", "theta_rate", "alpha_rate"},
            .inputs = {"voltage"},
            .dt = Pendulum::dt,
            .rates = {{0, 1}, Pendulum::rate_cutoff}};
  for (Index i = 0; i < experiment.rollouts; ++i) {
    Random random(experiment.seed, Purpose::simulation, i);
    const double frequency = random.uniform(20, 35);
    Pendulum pendulum;
    Controller controller(law);
    Rollout rollout{Matrix(steps + 1, 4), Matrix(steps + 1, 1)};
    Vector logged = Vector::Zero(4);
    Index t = 0;
    for (; t <= steps && !pendulum.has_fallen(); ++t) {
      const Vector angles = pendulum.angles();
      for (Index j = 0; j < 2; ++j) {
        logged(2 + j) = logged_filter.next(logged(2 + j), angles(j) - logged(j));
        logged(j) = angles(j);
      }
      const double dither = experiment.dither > 0 ? experiment.dither * random.normal() : 0;
      const double wanted =
          dither + experiment.step(controller, logged.head(structure_of(law).measured))(0) +
          experiment.excitation * std::sin(frequency * Pendulum::dt * static_cast<double>(t));
      rollout.x.row(t) = logged;
      rollout.u(t, 0) = std::clamp(wanted, -Pendulum::max_voltage, Pendulum::max_voltage);
      pendulum.step(rollout.u(t, 0) + disturbance * random.normal());
    }
    data.rollouts.push_back({rollout.x.topRows(t), rollout.u.topRows(t)});
  }
  return data;
}

}  // namespace bayeslqr
