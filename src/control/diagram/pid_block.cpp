#include "control/diagram/pid_block.hpp"

#include <fmt/format.h>

#include "control/control_law.hpp"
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
  if (is_inner()) {
    own.B.conservativeResizeLike(Matrix::Zero(n, 3));
    own.D.conservativeResize(1, 3);
    own.D(0, 2) = loops[0].kp * loops[0].setpoint_weight;
    if (loops[0].ki != 0) own.B(n - 1, 2) = -dt;
    return own;
  }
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
  const Expression kp = gain(
      program, "kp", &Pid::kp,
      prefix_.empty()
          ? "The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e)."
          : fmt::format("The loop on y[{}], counted from 0. It sends kp e + ki (integral of e) + kd "
                        "(filtered rate of e) {}.",
                        controlled()[0],
                        output == "feedback" ? "to the input" : "to the next loop's set-point"));
  const Expression setpoint = inputs[1].in(program);
  const Expression demand = is_inner() ? inputs[2].in(program) : 0;
  const Expression e = program.let(prefix_ + "e", setpoint + demand - inputs[0].in(program));
  if (std::ranges::count(loops, 1.0, &Pid::setpoint_weight) == std::ssize(loops)) return kp * e;
  const Expression weight = gain(program, "setpoint_weight", &Pid::setpoint_weight,
                                 "The share of a change in the set-point that kp acts on.");
  if (is_inner()) return kp * (e - (1 - weight) * demand);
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

// A single loop's path takes the derivative's kick away where a plain block has none. It could not do so
// through the blocks that follow here.
Expression PidBlock::differentiated(Program& program, const Diagram& diagram) const {
  const auto& path = reference_of(diagram);
  if (has_inner_blocks(diagram) && path && path->A.size() == 0 && path->input_spread.size() == 0)
    return diagram.x0(program)(controlled()) - inputs[0].in(program);
  return is_inner() ? inputs[1].in(program) - inputs[0].in(program) : program[prefix_ + "e"];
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
  const Expression moving = differentiated(program, diagram);
  const Expression change =
      program.let(prefix_ + "error_change", choose(program.started(), moving - last_error, 0));
  program.assign(derivative, (lag * derivative + change) / (lag + dt));
  program.assign(last_error, moving);
  program.let(output, first + integral + kd * derivative + (fades() ? diagram.offset(program, prefix_) : 0));
  if (fades()) diagram.fade_offset(program, prefix_);
  program.let(prefix_ + "growth", ki * dt * e);
}

void PidBlock::update(Program& program, const Diagram& diagram) const {
  if (!has_named_gains()) return as_matrices(diagram.structure).update(program, diagram);
  const Expression growth = program[prefix_ + "growth"];
  if (program.has(output + "_excess"))
    program.assign(growth, choose(above(program[output + "_excess"] * growth, 0), 0, growth), "anti-windup");
  program.accumulate(memory(program, "integral"), growth, prefix_ + "carry");
  if (is_inner() && program.has(output + "_excess"))
    program.let(
        inputs[2].signal + "_excess",
        program[output + "_excess"] * sign_of(gain(program, "kp", &Pid::kp) + gain(program, "ki", &Pid::ki)));
}

void PidBlock::take_over(Program& program, const Diagram& diagram) const {
  if (!has_named_gains()) return as_matrices(diagram.structure).take_over(program, diagram);
  const Expression integral = memory(program, "integral");
  // An inner loop starts without an error.
  if (is_inner()) program.let(inputs[2].signal, inputs[0].in(program) - inputs[1].in(program));
  program.assign(integral, program[output] - proportional(program, diagram));
  program.assign(memory(program, "last_error"), differentiated(program, diagram));
  if (!fades()) return;
  program.assign(diagram.offset(program, prefix_),
                 choose(above(magnitude(gain(program, "ki", &Pid::ki)), 0), 0, integral));
  program.assign(integral, integral - diagram.offset(program, prefix_));
}

}  // namespace bayeslqr
