#include "control/diagram/path_block.hpp"

#include "control/diagram/input_blocks.hpp"

namespace bayeslqr {
namespace {

/// The rows C Aᵗ of the inputs, for some coming steps t in turn. These are spaced ever more widely, until the
/// path's input has come to rest.
Matrix coming_inputs(const Reference& path) {
  constexpr Index most_steps = 16;
  constexpr double died_away = 0.02;
  const Index m = path.input_spread.size();
  const Matrix C = path.C.bottomRows(m);
  std::vector<Matrix> powers{path.A};  // A, A², A⁴, …
  double horizon = 1;
  double peak = 0;
  for (; powers.size() < 40 && powers.back().norm() > 1e-4;
       powers.emplace_back(powers.back() * powers.back())) {
    const double size = (path.input_spread.cwiseInverse().asDiagonal() * C * powers.back() * path.B).norm();
    peak = std::max(peak, size);
    if (size > died_away * peak) horizon = std::exp2(static_cast<double>(powers.size()));
  }
  Matrix ahead(0, C.cols());
  double step = 0;
  for (Index k = most_steps - 1; k >= 0 && step <= horizon; --k) {
    Matrix rows = C;
    for (std::size_t bit = 0; bit < powers.size(); ++bit) {
      if ((static_cast<std::uint64_t>(step) >> bit & 1U) != 0) rows *= powers[bit];
    }
    ahead.conservativeResize(ahead.rows() + m, Eigen::NoChange);
    ahead.bottomRows(m) = rows;
    step = std::max(step + 1,
                    std::floor(step * std::pow(horizon / std::max(step, 1.0), 1.0 / std::max<Index>(k, 1))));
  }
  return ahead;
}

Expression base_of(Program& program, const Diagram& diagram) {
  return program.state("base", diagram.point.u0.size(),
                       "the last input that was wanted, without the path's moving part");
}

}  // namespace

bool PathBlock::governs(const Diagram& diagram) const {
  return reference && reference->A.size() > 0 && reference->input_spread.size() > 0 &&
         diagram.find<LimitBlock>()->limits();
}

bool PathBlock::ramps(const Diagram& diagram) const {
  return reference && reference->drive && diagram.find<LimitBlock>()->limits();
}

// The governor's speed is no more than the path could stop from at once, so its time grows in proportion to
// the distance. A ramp speeds up at a steady rate, and brakes when its pace² / (2 distance) has reached that
// rate.
Expression PathBlock::ramped(Program& program, const Diagram& diagram, const Expression& governed) const {
  constexpr double for_inertia = 0.7;  // of the input's room, so that feedback has the rest
  constexpr double with_drag = 0.85;
  constexpr double hardest = 1.3;  // braking, over that rate
  const auto& [inertia, drag, response_time] = *reference->drive;
  diagram.find<LimitBlock>()->declare(program);
  const Expression target = program.named("target");
  const Expression now = program.named("reference");
  const Expression pace = program.state("pace", 1, "of the reference in a long move, for each step");
  const Expression per_input = program.constant("per_inertia", 1 / inertia);
  const Expression u0 = diagram.u0(program);
  const Expression spare =
      program.let("spare", at_most(program.named("u_max") - u0, u0 - program.named("u_min")));
  const Expression push = program.let("push", for_inertia * spare * per_input);
  const Expression distance = program.let("distance", at_least(magnitude(target - now), 1e-30));
  const Expression way = program.let("way", choose(above(now, target), -1, 1));
  const Expression is_long = program.let(
      "is_long",
      above(push, 0) *
          (above(magnitude(pace), 0) +
           above(distance, program.constant("long_move", 2 * response_time * response_time) * push)));
  const Expression ahead = program.let("onwards", way * pace);
  const Expression braking = program.let("braking", ahead * magnitude(ahead) / (2 * distance));
  program.assign(ahead,
                 choose(above(braking, push), ahead - at_most(braking, hardest * push),
                        ahead + at_most(push, (with_drag * spare - program.constant("drag", drag) * ahead) *
                                                  per_input)));
  const Expression goes_on = program.let("goes_on", above(distance, ahead) + above(ahead, 4 * push));
  program.assign(pace, choose(above(is_long * goes_on, 0), way * ahead, 0));
  return program.let("ramped", choose(is_long, choose(goes_on, now + pace, target), governed));
}

// A reference governor (Gilbert and Kolmanovsky, 2002) passes on as much of a jump as keeps the path's input
// within its limits at some coming steps. Each input is granted some room, so that an error in the model
// cannot stop the reference.
Expression PathBlock::allowed_share(Program& program, const Diagram& diagram, const Expression& jump) const {
  constexpr double least_share = 0.05;  // of an input's range
  constexpr double usual_range = 4;     // spreads
  const LimitBlock& limit = *diagram.find<LimitBlock>();
  const Index m = limit.min.size();
  const Matrix rows = coming_inputs(*reference);
  const Expression ahead = program.matrix(
      "ahead", rows, "What the transient, and a jump, will do to each input in turn at some coming steps.");
  const Expression by_jump = program.matrix(
      "ahead_by_jump", rows * reference->B + reference->steady.bottomRows(m).replicate(rows.rows() / m, 1));
  const Vector span = limit.max - limit.min;
  const Expression least_room = program.declare(
      {"least_room", Variable::constant, Variable::vector,
       least_share * span.array().isFinite().select(span, usual_range * reference->input_spread)});
  const Expression base = base_of(program, diagram);
  limit.declare(program);
  const Expression up = program.let("up", at_least(program.named("u_max") - base, least_room));
  const Expression down = program.let("down", at_least(base - program.named("u_min"), least_room));
  if (reference->waits) {
    // A reference that the plant cannot reach must not run away from it.
    program.assign(up, choose(above(base - program.named("u_max"), least_room), 0, up));
    program.assign(down, choose(above(program.named("u_min") - base, least_room), 0, down));
  }
  const Expression share = program.let("share", 1, "of the jump, that keeps the inputs within their limits");
  for (Index i = 0; i < m; ++i) {
    Columns own;
    for (Index row = i; row < rows.rows(); row += m) own.push_back(row);
    const Expression pushes = program.let("pushes", times(by_jump(own), jump));
    const Expression room = program.let("room", times(ahead(own), program.named("transient")));
    program.assign(room, choose(above(pushes, 0), up({i}) - room, down({i}) + room));
    program.assign(share, choose(above(share * magnitude(pushes), room),
                                 choose(above(room, 0), room / magnitude(pushes), 0), share));
  }
  return share;
}

void PathBlock::write_moves(Program& program, const Diagram& diagram, const Expression& moving) const {
  const Index count = std::ssize(reference->tracked);
  const Expression target = program.state("target", count);
  const Expression now = program.state("reference", count, "on its way to the target");
  const Expression transient = program.state("transient", reference->A.rows());
  program.write(Routine::reset);
  program.assign(target, diagram.x0(program)(reference->tracked));
  program.assign(now, target);
  if (governs(diagram)) program.assign(base_of(program, diagram), diagram.u0(program));

  program.write(Routine::shape);
  const Expression jump = program.let("jump", target - now);
  Expression moved = target;
  if (governs(diagram)) {
    const Expression share = allowed_share(program, diagram, jump);
    moved = program.let("next", choose(above(1, share), now + share * jump, target));
  }
  if (ramps(diagram)) moved = ramped(program, diagram, moved);
  if (governs(diagram) || ramps(diagram)) program.assign(jump, moved - now);
  program.assign(now, moved);
  program.assign(transient, transient + times(program.matrix("path_B", reference->B), jump));
  program.assign(moving, times(program.matrix("path_C", reference->C), transient));
  if (transient.size() > 0)
    program.assign(transient,
                   transient + program.let("growth", program.growth_of("path_A", reference->A, transient)));

  program.write(Routine::plan);
  program.assign(target, program.port("r", count));
  program.assign(now, target);
  program.assign(transient, 0);
  if (ramps(diagram)) program.assign(program.named("pace"), 0);
  program.assign(moving, times(program.matrix("by_rate", reference->rate), program.port("r_rate", count)) +
                             times(program.matrix("by_acceleration", reference->acceleration),
                                   program.port("r_acceleration", count)));
  program.write(Routine::feedback);
}

void PathBlock::send_path(Program& program, const Diagram& diagram, const Expression& moving) const {
  const Index r = diagram.structure.measured;
  const Index m = diagram.point.u0.size();
  Expression y_rest = diagram.x0(program).head(r);
  Expression u_rest = diagram.u0(program);
  if (reference) {
    const Expression steady = program.matrix(
        "steady", reference->steady,
        "How far each measurement, and then each input, moves at rest for a unit of each reference.",
        Variable::parameter);
    const Expression moved =
        program.let("moved", program.named("reference") - diagram.x0(program)(reference->tracked));
    y_rest = y_rest + times(steady.head(r), moved);
    u_rest = u_rest + times(steady.tail(m), moved);
  }
  program.send(output, moving.is_zero() ? y_rest : y_rest + moving.head(r));
  program.send("u_rest", u_rest);
  program.send("u_moving", moving.is_zero() ? moving : moving.tail(m));
}

void PathBlock::send(Program& program, const Diagram& diagram) const {
  if (!reference) return send_path(program, diagram, 0);
  const Expression moving = program.state("moving", reference->steady.rows(),
                                          "how far the path of the measurements and inputs is from rest");
  write_moves(program, diagram, moving);
  send_path(program, diagram, moving);
}

void PathBlock::update(Program& program, const Diagram& diagram) const {
  if (governs(diagram)) program.assign(base_of(program, diagram), program["wanted"] - program["u_moving"]);
}

void PathBlock::prepare(Program& program, const Diagram& diagram) const {
  if (reference) {
    program.assign(program.named("target"), program["y"](reference->tracked));
    program.assign(program.named("reference"), program.named("target"));
  }
  send_path(program, diagram, 0);
}

void PathBlock::take_over(Program& program, const Diagram& diagram) const {
  if (governs(diagram)) program.assign(base_of(program, diagram), program["wanted"]);
}

}  // namespace bayeslqr
