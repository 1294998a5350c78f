#include "control/diagram/pid_block.hpp"

#include "control/diagram/table_block.hpp"

namespace bayeslqr {

// With v = −e, the filter's state is g⁺ = p g + (1 − p) v, for p = T / (T + dt). Then d = (g − v) / (T + dt).
// An average passes g along a line of states.
std::optional<StateSpace> PidBlock::linear(const ControllerStructure& structure) const {
  const Index m = std::ssize(loops);
  const double dt = structure.dt.value_or(1);
  Index n = 0;
  for (const Pid& loop : loops) n += (loop.kd != 0 ? loop.averaged : 0) + (loop.ki != 0 ? 1 : 0);
  StateSpace own{Matrix::Zero(n, n), Matrix::Zero(n, m), Matrix::Zero(m, n), Matrix::Zero(m, m)};
  Index state = 0;
  for (Index j = 0; j < m; ++j) {
    const double span = loops[j].filter_time + loops[j].averaged * dt;
    own.D(j, j) = -loops[j].kp - loops[j].kd / span;
    if (loops[j].kd == 0) continue;
    own.A(state, state) = loops[j].filter_time / span;
    own.B(state, j) = 1 - own.A(state, state);
    for (int age = 1; age < loops[j].averaged; ++age, ++state) own.A(state + 1, state) = 1;
    own.C(j, state++) = loops[j].kd / span;
  }
  for (Index j = 0; j < m; ++j) {
    if (loops[j].ki == 0) continue;
    own.A(state, state) = 1;
    own.B(state, j) = dt;
    own.C(j, state++) = -loops[j].ki;
  }
  own = of_difference(std::move(own));
  for (Index j = 0; j < m; ++j) own.D(j, m + j) -= loops[j].kp * (1 - loops[j].setpoint_weight);
  return own;
}

CompensatorBlock PidBlock::as_matrices(const ControllerStructure& structure) const {
  const Diagram alone{structure, {}, {std::make_shared<PidBlock>(*this)}};
  return CompensatorBlock(without_integrals(alone.linear_system({{"y", structure.measured}}, output),
                                            std::ssize(structure.integrals)));
}

std::vector<std::string> PidBlock::derived(const ControllerStructure& structure) const {
  return has_named_gains() ? std::vector<std::string>() : as_matrices(structure).derived(structure);
}

Expression PidBlock::gain(Program& program, const std::string& name, double Pid::* member,
                          std::string note) const {
  const std::map<std::string, const Vector*> tables{{"kp", &schedule.kp},
                                                    {"ki", &schedule.ki},
                                                    {"kd", &schedule.kd},
                                                    {"filter_time", &schedule.filter_time}};
  if (schedule.levels.size() > 0 && tables.contains(name)) {
    const Expression levels =
        program.parameter("levels", schedule.levels,
                          "The readings at which the gains below hold, with straight lines between them.");
    if (!program.has("level_shares"))
      shares_along(program, "level_shares", levels, inputs[0].in(program), false);
    const Expression entries = program.parameter(prefix_ + name, *tables.at(name), std::move(note));
    return program.has(name + "_now") ? program[name + "_now"]
                                      : looked_up(program, name + "_now", entries, program["level_shares"]);
  }
  return program.parameter(prefix_ + name,
                           Vector::NullaryExpr(std::ssize(loops), [&](Index j) { return loops[j].*member; }),
                           std::move(note));
}

Expression PidBlock::proportional(Program& program, const Diagram& diagram) const {
  const Expression kp =
      gain(program, "kp", &Pid::kp,
           "The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).");
  const Expression setpoint = inputs[1].in(program);
  const Expression e = program.let(prefix_ + "e", setpoint - inputs[0].in(program));
  if (std::ranges::count(loops, 1.0, &Pid::setpoint_weight) == std::ssize(loops)) return kp * e;
  const Expression weight = gain(program, "setpoint_weight", &Pid::setpoint_weight,
                                 "The share of a change in the set-point that kp acts on.");
  if (schedule.levels.size() > 0) {
    // A steady term in kp would change with the reading, and add feedback. So the integral takes each change.
    const Expression integral = memory(program, "integral");
    const Expression last = memory(program, "last_setpoint");
    program.assign(integral,
                   integral - kp * (1 - weight) * (setpoint - diagram.x0(program)(controlled()) - last));
    program.assign(last, setpoint - diagram.x0(program)(controlled()));
    return kp * e;
  }
  return kp * (e - (1 - weight) * (setpoint - diagram.x0(program)(controlled())));
}

void PidBlock::send(Program& program, const Diagram& diagram) const {
  if (!has_named_gains()) return as_matrices(diagram.structure).send(program, diagram);
  const Expression first = proportional(program, diagram);
  const Expression e = program[prefix_ + "e"];
  const Expression ki = gain(program, "ki", &Pid::ki);
  const Expression kd = gain(program, "kd", &Pid::kd);
  const Expression lag = gain(program, "filter_time", &Pid::filter_time);
  const Expression dt = program.constant("period", diagram.structure.dt.value_or(1));
  const Expression integral = memory(program, "integral");
  const Expression derivative = memory(program, "derivative");
  const Expression last_error = memory(program, "last_error");
  const Expression change =
      program.let(prefix_ + "error_change", choose(program.started(), e - last_error, 0));
  program.assign(derivative, (lag * derivative + change) / (lag + dt));
  program.assign(last_error, e);
  program.let(output, first + integral + kd * derivative + (fades() ? diagram.offset(program) : 0));
  if (fades()) diagram.fade_offset(program);
  program.let(prefix_ + "growth", ki * dt * e);
}

void PidBlock::update(Program& program, const Diagram& diagram) const {
  if (!has_named_gains()) return as_matrices(diagram.structure).update(program, diagram);
  const Expression growth = program[prefix_ + "growth"];
  if (program.has(output + "_excess"))
    program.assign(growth, choose(above(program[output + "_excess"] * growth, 0), 0, growth), "anti-windup");
  program.accumulate(memory(program, "integral"), growth, prefix_ + "carry");
}

void PidBlock::take_over(Program& program, const Diagram& diagram) const {
  if (!has_named_gains()) return as_matrices(diagram.structure).take_over(program, diagram);
  const Expression integral = memory(program, "integral");
  program.assign(integral, program[output] - proportional(program, diagram));
  program.assign(memory(program, "last_error"), program[prefix_ + "e"]);
  if (!fades()) return;
  program.assign(diagram.offset(program),
                 choose(above(magnitude(gain(program, "ki", &Pid::ki)), 0), 0, integral));
  program.assign(integral, integral - diagram.offset(program));
}

}  // namespace bayeslqr
