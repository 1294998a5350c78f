// A simulated Quanser QUBE-Servo 2 rotary pendulum, with its nonlinear dynamics, encoders and voltage limit.
#pragma once

#include <array>

#include "experiments/linear_plant.hpp"

namespace bayeslqr {

/// θ is the arm's angle, and α the pendulum's from upright. A positive voltage accelerates both.
class Pendulum {
 public:
  static constexpr double dt = 0.01;
  static constexpr double rate_cutoff = 50;
  static constexpr double max_voltage = 10;

  /// At rest.
  explicit Pendulum(double theta = 0, double alpha = 0) : state_{theta, alpha, 0, 0} {}

  /// [θ; α] as the encoders read them, in radians.
  [[nodiscard]] Vector angles() const;

  /// Whether |α| > 20° or |θ| > 50°, where the paper ends a rollout.
  [[nodiscard]] bool has_fallen() const;

  /// Holds a voltage, clipped to the limit, for one sample.
  void step(double voltage);

 private:
  std::array<double, 4> state_;
};

/// The paper's experiment: u = −[−1, 10, −1, 3] x + sin ωt with ω ~ U[20, 35], and an unlogged disturbance of
/// 0.05 V, until the pendulum falls or 500 steps pass. That gain is too weak to balance it. The states are θ,
/// α and their filtered rates, which Data::rates declares.
Data simulate_pendulum(const Experiment& experiment);

}  // namespace bayeslqr
