#include "control/diagram/firmware_block.hpp"

namespace bayeslqr {

FirmwareBlock::FirmwareBlock(const Diagram& law, const Firmware& firmware, const PidForm& form,
                             double full_power)
    : Block(*law.find<PidBlock>()),
      whole_(firmware.whole),
      form_(form),
      ranges_(law.point.u0.size()),
      full_power_(full_power) {
  for (const Pid& loop : law.find<PidBlock>()->loops) {
    ranges_(std::ssize(gains_)) = functional_range_of(loop, firmware);
    gains_.push_back(form.own(loop, law.structure.dt.value_or(1)));
  }
}

Expression FirmwareBlock::gain(Program& program, const char* name, double OwnGains::* member) const {
  return program.parameter(
      name, Vector::NullaryExpr(std::ssize(gains_), [&](Index j) { return gains_[j].*member; }));
}

Expression FirmwareBlock::rate_of(Program& program, const Expression& change, double dt) const {
  const Expression rate = memory(program, "derivative");
  if (const int count = gains_[0].averaged; count > 1) {
    const Expression oldest = memory(program, "change" + std::to_string(count - 1));
    program.assign(rate, rate + (change - oldest) / (count * dt));
    for (int age = count - 1; age >= 0; --age)
      program.assign(memory(program, "change" + std::to_string(age)),
                     age > 0 ? memory(program, "change" + std::to_string(age - 1)) : change);
    return rate;
  }
  const Expression lag = form_.filters_measurement ? 0 : gain(program, "filter_time", &OwnGains::filter_time);
  program.assign(rate, (lag * rate + change) / (lag + dt));
  return rate;
}

// A small change waits until the last one is old, and for good while the heater is off.
Expression FirmwareBlock::held_back(Program& program, const Expression& u, double dt) const {
  const Expression sent = memory(program, "sent");
  const Expression age = memory(program, "age");
  const Expression sends =
      program.let("sends", above(magnitude(u - sent), whole_.least_change * full_power_) +
                               above(age + dt, whole_.longest_hold) * above(sent, 0));
  program.assign(age, choose(sends, 0, age + dt));
  program.assign(sent, choose(sends, u, sent));
  return sent;
}

// `left` is the time within which the reading must reach `goal`, and `owed` the integral of how far it is
// short.
void FirmwareBlock::watch(Program& program, const Expression& y, const Expression& r, double dt) const {
  const auto& [rise, seconds, band, allowance, is_smoothed] = whole_.watchdog;
  const Expression seen = memory(program, "seen");
  const Expression goal = memory(program, "goal");
  const Expression left = memory(program, "left");
  const Expression owed = memory(program, "owed");
  const Expression tripped = memory(program, "tripped");
  const Expression lag = is_smoothed ? gain(program, "filter_time", &OwnGains::filter_time) : 0;
  program.assign(seen, (lag * seen + dt * y) / (lag + dt));
  const Expression below = program.let("below", r - band - seen);
  const Expression risen = program.let("risen", above(seen, goal) * above(left, 0));
  program.assign(owed, choose(risen, 0, choose(below, owed + dt * below, 0)));
  program.assign(goal, choose(risen, seen + rise, goal));
  program.assign(left, choose(below, choose(risen, seconds, left - dt), allowance > 0 ? 0 : seconds));
  program.assign(tripped, tripped + (1 - above(left, 0)) * above(owed, allowance));
}

void FirmwareBlock::send(Program& program, const Diagram& diagram) const {
  using enum WholeLaw::Windup;
  const double dt = diagram.structure.dt.value_or(1);
  const LimitBlock& limit = *diagram.find<LimitBlock>();
  const Expression low = program.parameter("u_min", limit.min);
  const Expression high = program.parameter("u_max", limit.max);
  const Expression r = inputs[1].in(program);
  const Expression last_r = memory(program, "last_setpoint");
  const Expression last_y = memory(program, "last_reading");
  const Expression lag = form_.filters_measurement ? gain(program, "filter_time", &OwnGains::filter_time) : 0;
  const Expression y = program.let("reading", (lag * last_y + dt * inputs[0].in(program)) / (lag + dt));
  const Expression e = program.let("e", r - y);
  const Expression fall = program.let("fall", last_y - y);
  const Expression rate =
      rate_of(program, form_.derivative_of_error ? program.let("error_change", fall + r - last_r) : fall, dt);

  // The proportional term sums its changes, so that a weight acts on the set-point's alone.
  const Expression kp = gain(program, "kp", &OwnGains::kp);
  const Expression push = program.let(
      "push", kp * (fall + gain(program, "setpoint_weight", &OwnGains::setpoint_weight) * (r - last_r)));
  const bool is_in_integral = whole_.sums_proportional && gains_[0].setpoint_weight == 0;
  const Expression proportional = memory(program, "proportional");
  if (!is_in_integral) program.assign(proportional, proportional + push);

  const Expression integral = memory(program, "integral");
  const Expression last_growth = memory(program, "last_growth");
  const Expression growth = program.let("growth", gain(program, "ki", &OwnGains::ki) * dt * e);
  const Expression total =
      program.let("total", integral + form_.present_share * growth + (1 - form_.present_share) * last_growth +
                               (is_in_integral ? push : 0));
  if (whole_.windup == clipped || whole_.windup == clipped_and_held)
    program.assign(total, clip(total, low, high));
  const Expression sum = program.let("sum", proportional + total + gain(program, "kd", &OwnGains::kd) * rate);
  const Expression u = program.let("limited", clip(sum, low, high));
  program.assign(integral,
                 whole_.windup == clipped_and_held ? choose(magnitude(sum - u), integral, total) : total);
  program.assign(last_growth, whole_.windup == held ? choose((sum - u) * growth, 0, growth) : growth);

  if (whole_.functional_range > 0) {
    const Expression outside =
        program.let("outside", magnitude(e) - program.parameter("functional_range", ranges_));
    program.assign(u, choose(outside, choose(e, high, low), u));
    for (const Expression& state : {integral, rate}) program.assign(state, choose(outside, 0, state));
  }
  if (whole_.watchdog.seconds > 0) watch(program, y, r, dt);
  program.assign(last_y, y);
  program.assign(last_r, r);
  program.let(output, (whole_.least_change > 0 ? held_back(program, u, dt) : u) - program["u_rest"]);
}

void FirmwareBlock::take_over(Program& program, const Diagram& /*diagram*/) const {
  const Expression y = inputs[0].in(program);
  for (const char* name : {"integral", "sent"})
    program.assign(memory(program, name), program[output] + program["u_rest"]);
  for (const char* name : {"last_setpoint", "last_reading", "seen"}) program.assign(memory(program, name), y);
  program.assign(memory(program, "goal"), y + whole_.watchdog.rise);
  program.assign(memory(program, "left"), whole_.watchdog.seconds);
  program.assign(memory(program, "age"), whole_.longest_hold);
}

}  // namespace bayeslqr
