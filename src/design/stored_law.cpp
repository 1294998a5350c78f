#include "design/stored_law.hpp"

#include <cmath>
#include <numbers>

#include "control/reference.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

/// The inverse of as_system.
void adopt_compensator(ControlLaw& law, const Design& design) {
  const ControllerStructure& structure = law.structure;
  const auto& [A, B, C, D] = *design.controller;
  const Index integrals = std::ssize(structure.integrals);
  const Index n = A.rows() - integrals;
  const bool shaped = n >= 0 && A.cols() == A.rows() && B.rows() == A.rows() && C.cols() == A.rows() &&
                      B.cols() == D.cols() && C.rows() == D.rows() && D.size() > 0;
  if (!shaped || !fits(structure) || D.cols() != structure.measured ||
      std::ranges::any_of(structure.integrals, [&](Index state) { return state >= structure.measured; }))
    refuse(
        "The design's controller must have A, B, C and D that fit each other, and its states and integrals.");
  StateSpace own{A.topLeftCorner(n, n), Matrix(n, D.cols() + integrals), C.leftCols(n),
                 Matrix(D.rows(), D.cols() + integrals)};
  own.B.leftCols(D.cols()) = B.topRows(n);
  own.B.rightCols(integrals) = A.topRightCorner(n, integrals);
  own.D.leftCols(D.cols()) = D;
  own.D.rightCols(integrals) = C.rightCols(integrals);
  law.kind =
      design.pid.empty() ? ControllerKind::dynamic : (n > 0 ? ControllerKind::pid : ControllerKind::pi);
  law.pid = design.pid;
  law.compensator = {std::move(own), design.anti_windup};
  const StateSpace again = as_system(law);
  if (!A.allFinite() || !B.allFinite() || !C.allFinite() || !D.allFinite() || again.A != A || again.B != B)
    refuse(
        "The design's controller must be finite, and end with its integrals: s[k+1] = s[k] + dt (y[k] - "
        "x0).");
}

}  // namespace

ControllerStructure structure_of(const Design& design) {
  const Index states = design.K.size() > 0 ? design.K.cols() : std::ssize(design.states);
  return {states - std::ssize(design.rates.of) - std::ssize(design.integrals),
          design.rates,
          design.integrals,
          design.dt,
          design.states,
          design.inputs};
}

ControlLaw law_of(const Design& given) {
  const Design design = given.pid.empty() ? given : consistent(given);
  if (!has_controller(design)) refuse("The design has no gain, so there is no controller. {}", design.reason);
  ControlLaw law{.structure = structure_of(design), .point = {design.x0, design.u0}, .K = design.K};
  if (is_dynamic(design)) adopt_compensator(law, design);
  const Index states = is_dynamic(design) ? std::ssize(design.states) : design.K.cols();
  const Index inputs = is_dynamic(design) ? design.controller->D.rows() : design.K.rows();
  auto& [x0, u0] = law.point;
  if (x0.size() == 0) x0.setZero(states);
  if (u0.size() == 0) u0.setZero(inputs);
  if (x0.size() != states || u0.size() != inputs)
    refuse("The design's x0 and u0 must fit its gain, which is {} x {}.", inputs, states);
  if (!fits(law.structure)) refuse("The design's rates and integrals must be of its states, counted from 0.");
  const double dt = design.dt.value_or(1);
  if (!law.K.allFinite() || !x0.allFinite() || !u0.allFinite() || !(dt > 0 && std::isfinite(dt)) ||
      !measurement_filter(law.structure).D.allFinite())
    refuse("The design's K, x0, u0 and dt must be finite, and dt above 0.");
  if (design.reference) check_reference(*design.reference, law.structure.measured, inputs);
  law.reference = design.reference;
  if (const double hertz = design.margins ? design.margins->centre.crossover_hz.value_or(0) : 0; hertz > 0)
    law.crossover = 2 * std::numbers::pi * hertz * dt;
  return law;
}

Realisation realisation_of(const Design& design, const InputLimits& limits, std::optional<bool> compensate) {
  const Options& own = design.settings.options;
  Realisation law(law_of(design), limits.min.size() > 0 ? limits.min : own.input_min,
                  limits.max.size() > 0 ? limits.max : own.input_max);
  // The reference crosses a dead zone whenever it stops or reverses, and an integral hunts within it.
  if (!compensate.value_or(!own.track.empty())) return law;
  law.compensation = {design.model, law.K.rows(), law.structure.measured};
  if (!compensate) law.compensation.friction.setZero();
  if (compensate && !law.compensation.any())
    refuse("--compensate: the design's model has neither friction nor a dead zone. Leave it out.");
  law.u0 = law.compensation.effective(law.u0, law.x0.head(law.structure.measured));
  return law;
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
  if (design.K.size() > 0) {
    const ControlLaw law{.structure = structure_of(design), .K = design.K};
    design.controller = fits(law.structure) ? std::optional(as_system(law)) : std::nullopt;
    design.pid.clear();
  }
  if (design.pid.empty()) return design;

  const Index loops = std::ssize(design.pid);
  for (const Pid& loop : design.pid) {
    if (!std::isfinite(loop.kp + loop.ki + loop.kd + loop.filter_time) || loop.filter_time < 0)
      refuse("--pid: each gain must be a finite number, and a filter time 0 or more.");
    if (loop.averaged < 1 || loop.averaged > max_order || (loop.averaged > 1 && loop.filter_time > 0))
      refuse("--pid: a derivative is averaged over 1 to {} samples, and then has no filter time.", max_order);
  }
  design.inputs = names_or_default(design.inputs, loops, "u", "inputs");
  if (design.states.empty())
    design.states = names_or_default({}, loops + std::ssize(design.integrals), "x", "states");
  const Index measured = structure_of(design).measured;
  if (measured < loops)
    refuse("--pid has {}, but there are only {}.", count_of(loops, "loop"), count_of(measured, "state"));
  design.states.resize(design.states.size() - design.integrals.size());
  design.integrals.clear();
  for (Index j = 0; j < loops; ++j) {
    if (design.pid[j].ki == 0) continue;
    design.integrals.push_back(j);
    design.states.push_back(design.states[j] + "_integral");
  }
  if (design.x0.size() > 0) design.x0.conservativeResizeLike(Vector::Zero(std::ssize(design.states)));
  const ControlLaw law = pid_law(design.pid, structure_of(design), {});
  design.pid = law.pid;
  design.controller = as_system(law);
  design.anti_windup = law.compensator.windup;
  return design;
}

}  // namespace bayeslqr
