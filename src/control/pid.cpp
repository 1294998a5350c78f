#include "control/pid.hpp"

#include "support/numbers.hpp"

namespace bayeslqr {

bool PidForm::can_run(const Pid& loop) const {
  if (loop.kd == 0 && !filters_measurement) return true;
  if (averages) return loop.filter_time == 0;
  return loop.averaged == 1 && loop.filter_time == filter_time.value_or(loop.filter_time);
}

// With F the filter, F = 1 − T d/dt F. So a filtered proportional term is a plain one less a filtered
// derivative.
Pid PidForm::equivalent(Pid own, double dt) const {
  own.filter_time = filter_time.value_or(own.filter_time);
  own.kp += present_share * own.ki * dt;
  if (!filters_measurement) return own;
  own.kp -= own.ki * own.filter_time;
  own.kd -= (own.kp - own.ki * dt) * own.filter_time;
  return own;
}

Pid PidForm::own(Pid loop, double dt) const {
  if (filters_measurement) {
    const double moved = (loop.kp - loop.ki * dt) * loop.filter_time;
    loop.kd = std::abs(loop.kd + moved) > 1e-9 * std::abs(moved) ? loop.kd + moved : 0;
    loop.kp += loop.ki * loop.filter_time;
  }
  loop.kp -= present_share * loop.ki * dt;
  return loop;
}

// The filter's state is g⁺ = p g + (1 − p) e, with p = T / (T + dt). Then d = (e − g) / (T + dt). An average
// passes g along a line of states.
Compensator pid_compensator(const std::vector<Pid>& loops, const ControllerStructure& structure) {
  const Index m = std::ssize(loops);
  const Index fed = structure.measured + std::ssize(structure.integrals);
  const double dt = structure.dt.value_or(1);
  Index n = 0;
  for (const Pid& loop : loops) n += loop.kd != 0 ? loop.averaged : 0;
  StateSpace system{Matrix::Zero(n, n), Matrix::Zero(n, fed), Matrix::Zero(m, n), Matrix::Zero(m, fed)};
  for (Index k = 0; k < std::ssize(structure.integrals); ++k)
    system.D(structure.integrals[k], structure.measured + k) = -loops[structure.integrals[k]].ki;
  for (Index j = 0, state = 0; j < m; ++j) {
    const double span = loops[j].filter_time + loops[j].averaged * dt;
    system.D(j, j) = -loops[j].kp - loops[j].kd / span;
    if (loops[j].kd == 0) continue;
    system.A(state, state) = loops[j].filter_time / span;
    system.B(state, j) = 1 - system.A(state, state);
    for (int age = 1; age < loops[j].averaged; ++age, ++state) system.A(state + 1, state) = 1;
    system.C(j, state++) = loops[j].kd / span;
  }
  return {std::move(system), Matrix::Zero(n, m)};
}

ControlLaw pid_law(std::vector<Pid> loops, const ControllerStructure& structure,
                   const OperatingPoint& point) {
  for (std::size_t j = 0; j < loops.size(); ++j) {
    Pid& loop = loops[j];
    loop.state = structure.states[j];
    loop.input = structure.inputs[j];
    loop.kc = loop.kp;
    loop.ti = loop.ki == 0 ? infinity : loop.kp / loop.ki;
    loop.td = loop.kd == 0 ? 0 : loop.kd / loop.kp;
  }
  Compensator compensator = pid_compensator(loops, structure);
  const ControllerKind kind = compensator.order() > 0 ? ControllerKind::pid : ControllerKind::pi;
  return {kind, structure, point, {}, std::move(compensator), std::move(loops)};
}

}  // namespace bayeslqr
