// PID loops as a compensator. Loop j sets input j from state j. With e = y − x0, and the filter time T:
//     u = u0 − kp e − ki i − kd d,   i⁺ = i + dt e,   d = (T d⁻ + e − e⁻) / (T + dt).
// Where N samples are averaged instead, d = (e − e[−N]) / (N dt).
#pragma once

#include "control/control_law.hpp"

namespace bayeslqr {

/// How some firmware runs a PID. Each such law equals the one above, with other gains.
struct PidForm {
  double present_share = 0;           ///< Of the present error in the integral: 1, or ½ for trapezoids.
  bool derivative_of_error = false;   ///< Else a jump in the set-point gives the derivative no kick.
  std::optional<double> filter_time;  ///< Where it cannot be tuned.
  bool filters_measurement = false;   ///< That filter acts on all three terms, and not on the set-point.
  bool averages = false;              ///< The derivative's filter is a moving average.

  /// Whether it can have this loop's filter.
  [[nodiscard]] bool can_run(const Pid& loop) const;

  /// From the firmware's own gains, in parallel form and in the log's units, to those above. And the inverse.
  [[nodiscard]] Pid equivalent(Pid own, double dt) const;
  [[nodiscard]] Pid own(Pid loop, double dt) const;
};

/// It has states for each kd that is not 0. The structure must have the integral of each ki that is not 0.
Compensator pid_compensator(const std::vector<Pid>& loops, const ControllerStructure& structure);

/// With the structure's names, and the ISA form.
ControlLaw pid_law(std::vector<Pid> loops, const ControllerStructure& structure, const OperatingPoint& point);

}  // namespace bayeslqr
