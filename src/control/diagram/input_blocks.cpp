#include "control/diagram/input_blocks.hpp"

#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"

namespace bayeslqr {

// Within 1 of zero speed, the plant counts as at rest.
Expression FeedForward::speed_at_rest(Program& program) const {
  const Expression y = program["y"];
  return times(program.matrix("speed_by_value", inverse.speed.leftCols(y.size()), "", Variable::parameter),
               y);
}

void FeedForward::send(Program& program, const Diagram& /*diagram*/) const {
  const Expression drive = program["u_moving"] + inputs[0].in(program);
  const Expression wanted = program.let(output, program["u_rest"] + drive);
  if (inverse.has_friction()) {
    const Expression y = program["y"];
    const Expression last_y = program.state("last_y", y.size());
    const Expression change = program.let("change", choose(program.started(), y - last_y, 0));
    const Expression by_change =
        program.matrix("speed_by_change", inverse.speed.rightCols(y.size()), "", Variable::parameter);
    const Expression speed = program.let("speed", speed_at_rest(program) + times(by_change, change));
    program.assign(wanted,
                   wanted + program.parameter("friction", inverse.friction) *
                                sign_of(choose(above(magnitude(speed), 1), speed, drive)),
                   "at rest, friction opposes the drive");
    program.assign(last_y, y);
  }
  if (inverse.has_dead_zone())
    program.assign(wanted, wanted + program.parameter("dead_zone", inverse.dead_zone) * sign_of(wanted));
}

void FeedForward::update(Program& program, const Diagram& /*diagram*/) const {
  if (program.has(output + "_excess"))
    program.send(inputs[0].signal + "_excess", program[output + "_excess"]);
}

void FeedForward::take_over(Program& program, const Diagram& /*diagram*/) const {
  const Expression wanted = program[output];
  const Expression drive = program.let(inputs[0].signal, wanted - program["u_rest"]);
  if (inverse.has_dead_zone()) {
    const Expression edge = program.parameter("dead_zone", inverse.dead_zone);
    program.assign(drive, drive - clip(wanted, 0 - edge, edge));
  }
  if (!inverse.has_friction()) return;
  const Expression friction = program.parameter("friction", inverse.friction);
  const Expression speed = program.let("speed", speed_at_rest(program));
  program.assign(drive, drive - choose(above(magnitude(speed), 1), friction * sign_of(speed),
                                       clip(drive, 0 - friction, friction)));
  program.assign(program.named("last_y"), program["y"]);
}

Vector limit_for_each(const Vector& given, Index inputs, double none, std::string_view flag) {
  if (given.hasNaN()) refuse("{} must hold numbers.", flag);
  if (given.size() <= 1) return Vector::Constant(inputs, given.size() == 0 ? none : given(0));
  if (given.size() != inputs) {
    refuse("{} has {} values for {}. Give one for all, or one for each.", flag, given.size(),
           count_of(inputs, "input"));
  }
  return given;
}

LimitBlock::LimitBlock(const Diagram& diagram, const Vector& least, const Vector& most) : LimitBlock() {
  const Vector& u0 = diagram.point.u0;
  min = limit_for_each(least, u0.size(), -infinity, "--input-min");
  max = limit_for_each(most, u0.size(), infinity, "--input-max");
  for (Index i = 0; i < u0.size(); ++i) {
    if (min(i) < max(i) && min(i) <= u0(i) && u0(i) <= max(i)) continue;
    refuse(
        "--input-min and --input-max limit '{}' to [{}, {}]. Give a range that includes {:g}, the input that "
        "holds the set-point.",
        excerpt(diagram.structure.inputs[i]), min(i), max(i), u0(i));
  }
}

void LimitBlock::declare(Program& program) const {
  program.parameter("u_min", min);
  program.parameter("u_max", max);
}

Expression LimitBlock::apply(Program& program, const Expression& wanted) const {
  const Expression u = program.state("last_u", wanted.size());
  if (limits()) declare(program);
  program.assign(u, limits() ? clip(wanted, program.named("u_min"), program.named("u_max")) : wanted);
  return u;
}

void LimitBlock::send(Program& program, const Diagram& diagram) const {
  const Expression u = program.send(output, apply(program, inputs[0].in(program)));
  program.write(Routine::reset);
  program.assign(u, diagram.u0(program));
  program.write(Routine::feedback);
}

void LimitBlock::update(Program& program, const Diagram& /*diagram*/) const {
  if (limits()) program.let(inputs[0].signal + "_excess", inputs[0].in(program) - program[output]);
}

// An input beyond the limits cannot be held, and the attempt would wind the integrals up.
void LimitBlock::take_over(Program& program, const Diagram& /*diagram*/) const {
  program.send(inputs[0].signal, apply(program, program[output]));
}

}  // namespace bayeslqr
