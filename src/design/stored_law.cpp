#include "design/stored_law.hpp"

#include <cmath>
#include <numbers>

#include "control/diagram/table_block.hpp"
#include "control/pid.hpp"
#include "control/reference.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

Diagram named(Diagram law, Index inputs) {
  ControllerStructure& structure = law.structure;
  const Index states = structure.measured + std::ssize(structure.rates.of) + std::ssize(structure.integrals);
  structure.states = names_or_default(structure.states, states, "x", "states");
  structure.inputs = names_or_default(structure.inputs, inputs, "u", "inputs");
  return law;
}

}  // namespace

ControllerStructure structure_of(const Design& design) {
  const Index states = design.K.size() > 0 ? design.K.cols() : std::ssize(design.states);
  return {states - std::ssize(design.rates.of) - std::ssize(design.integrals),
          design.rates,
          design.integrals,
          design.dt,
          design.states,
          design.inputs,
          design.projected_integrals};
}

Diagram law_of(const std::vector<Pid>& loops, ControllerStructure structure, std::string_view flag,
               const std::vector<NotchFilter>& notches) {
  for (const Pid& loop : loops) {
    if (!std::isfinite(loop.kp + loop.ki + loop.kd + loop.filter_time + loop.setpoint_weight) ||
        loop.filter_time < 0)
      refuse("{}: each gain must be a finite number, and a filter time 0 or more.", flag);
    if (loop.averaged < 1 || loop.averaged > max_order ||
        (loop.averaged > 1 &&
         (loop.filter_time > 0 || std::ranges::count(loops, 1.0, &Pid::setpoint_weight) < std::ssize(loops))))
      refuse(
          "{}: a derivative is averaged over 1 to {} samples, and then has no filter time or set-point "
          "weight.",
          flag, max_order);
  }
  const Index count = std::ssize(loops);
  const bool is_nested = count > 1 && structure.inputs.size() == 1;
  if (!is_nested) structure.inputs = names_or_default(structure.inputs, count, "u", "inputs");
  if ((is_nested || !notches.empty()) &&
      (structure.inputs.size() > 1 || count > max_cascade || std::ssize(notches) > max_notches ||
       std::ranges::count(loops, 1, &Pid::averaged) < count))
    refuse(
        "{}: cascades and notches are for one input, with up to {} loops and {} notches, and no averaged "
        "derivative.",
        flag, max_cascade, max_notches);
  for (const double nyquist = 0.5 / structure.dt.value_or(1); const auto& [hertz, width, depth] : notches) {
    if (!(hertz > 0 && hertz < nyquist))
      refuse("A notch is at {:g} Hz, but must be above 0 and below the Nyquist frequency, which is {:g} Hz.",
             hertz, nyquist);
    if (!(width > 0 && depth >= 0 && std::isfinite(width + depth)))
      refuse("A notch's width must be above 0, and its depth 0 or more.");
  }
  if (structure.states.empty()) {
    structure.states = names_or_default({}, count, "x", "states");
    structure.measured = count - std::ssize(structure.rates.of);
  }
  if (structure.measured < count)
    refuse("{} has {}, but there are only {}.", flag, count_of(count, "loop"),
           count_of(structure.measured, "state"));
  return pid_law(loops, structure, {}, notches);
}

Diagram law_of(const StateSpace& whole, const Matrix& windup, ControllerStructure structure) {
  const auto& [A, B, C, D] = whole;
  const bool shaped = A.rows() >= std::ssize(structure.integrals) && A.cols() == A.rows() &&
                      B.rows() == A.rows() && C.cols() == A.rows() && B.cols() == D.cols() &&
                      C.rows() == D.rows() && D.size() > 0;
  if (!shaped || !fits(structure) || D.cols() != structure.measured ||
      std::ranges::any_of(structure.integrals, [&](Index state) { return state >= structure.measured; }))
    refuse(
        "The design's controller must have A, B, C and D that fit each other, and its states and integrals.");
  const Compensator own{without_integrals(whole, std::ssize(structure.integrals)).system, windup};
  const StateSpace again = with_integrals(own, structure);
  if (!A.allFinite() || !B.allFinite() || !C.allFinite() || !D.allFinite() || again.A != A || again.B != B)
    refuse(
        "The design's controller must be finite, and end with its integrals: s[k+1] = s[k] + dt (y[k] - "
        "x0).");
  return named(control_law(CompensatorBlock(own), std::move(structure)), D.rows());
}

Diagram law_of(const Design& design, std::optional<ControllerStructure> structure) {
  if (!has_controller(design)) refuse("The design has no gain, so there is no controller. {}", design.reason);
  if (!structure) structure = structure_of(design);
  const bool is_static = design.K.size() > 0;
  const bool has_loops = !is_static && !design.pid.empty();
  if (is_static && !fits(*structure))
    refuse("The design's rates and integrals must be of its states, counted from 0.");
  Diagram law = is_static   ? named(control_law(GainBlock(design.K), *structure), design.K.rows())
                : has_loops ? law_of(design.pid, *structure, "--pid", design.notches)
                            : law_of(*design.controller, design.anti_windup, *structure);
  const Index states = std::ssize(law.structure.states);
  const Index inputs = std::ssize(law.structure.inputs);
  auto& [x0, u0] = law.point = {design.x0, design.u0};
  if (x0.size() == 0 || has_loops) x0.conservativeResizeLike(Vector::Zero(states));
  if (u0.size() == 0) u0.setZero(inputs);
  if (x0.size() != states || u0.size() != inputs)
    refuse("The design's x0 and u0 must fit its gain, which is {} x {}.", inputs, states);
  if (!fits(law.structure)) refuse("The design's rates and integrals must be of its states, counted from 0.");
  const double dt = law.structure.dt.value_or(1);
  if (!design.K.allFinite() || !x0.allFinite() || !u0.allFinite() || !(dt > 0 && std::isfinite(dt)) ||
      !measurement_filter(law.structure).D.allFinite())
    refuse("The design's K, x0, u0 and dt must be finite, and dt above 0.");
  if (!law.structure.rates.of.empty() && !law.structure.dt)
    refuse("The design has rates but no sample time. Give it its dt.");
  if (design.reference) check_reference(*design.reference, law.structure.measured, inputs);
  if (const double hertz = design.margins ? design.margins->centre.crossover_hz.value_or(0) : 0; hertz > 0)
    law.crossover = 2 * std::numbers::pi * hertz * dt;
  if (design.schedule) with_schedule(law, *design.schedule);
  with_feed_forward(law, design.feedforward);
  if (!has_loops && !design.notches.empty()) refuse("The design has notches, but no PID before them.");
  return law.with(PathBlock(design.reference));
}

void check_controller(const Design& design) { law_of(design); }

Diagram law_to_run(const Design& design, const InputLimits& limits, std::optional<bool> compensate) {
  const Options& own = design.settings.options;
  Diagram law = with_feed_forward(law_of(design), design.feedforward);
  law = law.with(LimitBlock(law, limits.min.size() > 0 ? limits.min : own.input_min,
                            limits.max.size() > 0 ? limits.max : own.input_max));
  if (design.schedule) law = with_schedule(std::move(law), *design.schedule);
  // The reference crosses a dead zone whenever it stops or reverses, and an integral hunts within it.
  if (!compensate.value_or(!own.track.empty())) return law;
  InputNonlinearity inverse(design.model, law.point.u0.size(), law.structure.measured);
  if (!compensate) inverse.friction.setZero();
  if (compensate && !inverse.any())
    refuse("--compensate: the design's model has neither friction nor a dead zone. Leave it out.");
  law.point.u0 = inverse.effective(law.point.u0, law.point.x0.head(law.structure.measured));
  return law.with(FeedForward(inverse));
}

std::optional<bool> compensation_in(const ExportOptions& options) {
  if (options.compensate && options.no_compensate)
    refuse("Give either --compensate or --no-compensate, not both.");
  return options.compensate || options.no_compensate ? std::optional(options.compensate) : std::nullopt;
}

Design design_of_gains(const Matrix& rows, std::string_view flag) {
  if (rows.cols() < 2 || rows.cols() > 4)
    refuse("{} takes kp and ki, and then perhaps kd and the filter time, but has {}.", flag,
           count_of(rows.cols(), "number"));
  Matrix all = rows;
  all.conservativeResizeLike(Matrix::Zero(rows.rows(), 4));
  Design design;
  for (const auto& row : all.rowwise()) design.pid.push_back({row(0), row(1), row(2), row(3)});
  return design;
}

Design consistent(Design design) {
  if (design.schedule || !design.feedforward.empty()) check_controller(design);
  if (design.K.size() > 0) {
    const Diagram law = control_law(GainBlock(design.K), structure_of(design));
    design.controller = fits(law.structure) ? std::optional(as_system(law)) : std::nullopt;
    design.pid.clear();
  }
  if (design.pid.empty()) return design;
  const Diagram law = law_of(design.pid, structure_of(design), "--pid", design.notches);
  design.states = law.structure.states;
  design.inputs = law.structure.inputs;
  design.integrals = law.structure.integrals;
  if (design.x0.size() > 0) design.x0.conservativeResizeLike(Vector::Zero(std::ssize(design.states)));
  design.pid = loops_in(law);
  design.controller = as_system(law);
  design.anti_windup = compensator_of(law).windup;
  return design;
}

}  // namespace bayeslqr
