#include "control/pid.hpp"

#include "control/reference.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"

namespace bayeslqr {

const PidTerms& terms_with(bool integral, bool derivative) {
  return *std::ranges::find_if(pid_kinds, [&](const PidTerms& terms) {
    return terms.integral == integral && terms.derivative == derivative;
  });
}

const PidTerms& terms_of(const std::vector<Pid>& loops) {
  const auto has = [&](double Pid::* gain) {
    return std::ranges::count(loops, 0.0, gain) < std::ssize(loops);
  };
  return terms_with(has(&Pid::ki), has(&Pid::kd));
}

bool PidForm::can_run(const Pid& loop) const {
  if (loop.kd == 0 && !filters_measurement) return true;
  if (averages) return loop.filter_time == 0;
  return loop.averaged == 1 && loop.filter_time == filter_time.value_or(loop.filter_time);
}

// With F the filter, F = 1 − T d/dt F. So a filtered proportional term is a plain one less a filtered
// derivative. The weight leaves out the same part of the set-point in both: kp (1 − b).
Pid PidForm::equivalent(const OwnGains& own, double dt) const {
  Pid loop{.kp = own.kp + present_share * own.ki * dt,
           .ki = own.ki,
           .kd = own.kd,
           .filter_time = filter_time.value_or(own.filter_time),
           .averaged = own.averaged};
  if (filters_measurement) {
    loop.kp -= loop.ki * loop.filter_time;
    loop.kd -= (loop.kp - loop.ki * dt) * loop.filter_time;
  }
  loop.setpoint_weight = own.setpoint_weight;
  if (loop.kp != own.kp && loop.kp != 0)
    loop.setpoint_weight = 1 - own.kp / loop.kp * (1 - own.setpoint_weight);
  return loop;
}

// Its set-point does not pass through a filter of the measurement.
Pid PidForm::inner(const OwnGains& own, double dt) const {
  Pid loop = equivalent(own, dt);
  loop.setpoint_weight = filters_measurement && loop.kp != 0 ? 1 + loop.ki * loop.filter_time / loop.kp : 1;
  return loop;
}

OwnGains PidForm::own(const Pid& loop, double dt) const {
  OwnGains gains{loop.kp, loop.ki, loop.kd, loop.filter_time, loop.averaged, loop.setpoint_weight};
  if (filters_measurement) {
    const double moved = (loop.kp - loop.ki * dt) * loop.filter_time;
    gains.kd = std::abs(loop.kd + moved) > 1e-9 * std::abs(moved) ? loop.kd + moved : 0;
    gains.kp += loop.ki * loop.filter_time;
  }
  gains.kp -= present_share * loop.ki * dt;
  if (loop.kp != gains.kp && gains.kp != 0)
    gains.setpoint_weight = std::round(1e9 * (1 - loop.kp / gains.kp * (1 - loop.setpoint_weight))) / 1e9;
  return gains;
}

Diagram PidForm::weighted(const Diagram& law, const std::vector<double>& weights) const {
  PidBlock block = *law.find<PidBlock>();
  for (std::size_t j = 0; j < weights.size(); ++j) {
    OwnGains gains = own(block.loops[j], law.structure.dt.value_or(1));
    gains.setpoint_weight = weights[j];
    block.loops[j].setpoint_weight = equivalent(gains, law.structure.dt.value_or(1)).setpoint_weight;
  }
  return law.with(std::move(block));
}

Diagram PidForm::running(const Diagram& law) const {
  const Columns& controlled = law.find<PidBlock>()->controlled();
  const Index measured = law.structure.measured;
  const Index m = std::ssize(controlled);
  Reference path = plain_reference(controlled, measured, m);
  if (filters_measurement) {
    // The law filters y − path, so the path leads the set-point by the filter's inverse.
    path.A = Matrix::Zero(m, m);
    path.B = identity(m);
    path.C = *filter_time / law.structure.dt.value_or(1) * path.steady;
  } else if (!derivative_of_error && !has_inner_blocks(law)) {
    // The feed-forward takes the derivative's kick away. Each of its states comes to rest at its loop's
    // error.
    const auto [A, B, C, D] = compensator_of(law).system;
    path.A = A;
    path.B = A.size() > 0 ? solve(identity(A.rows()) - A, B(Eigen::indexing::all, controlled)) : path.B;
    path.C = Matrix::Zero(measured + m, A.rows());
    path.C.bottomRows(m) = -C;
  }
  return law.with(PathBlock(std::move(path)));
}

ControllerStructure integrating(ControllerStructure structure, const Columns& states) {
  structure.states.resize(structure.measured + structure.rates.of.size());
  structure.integrals = states;
  for (const Index state : states) structure.states.push_back(structure.states[state] + "_integral");
  return structure;
}

Diagram pid_law(std::vector<Pid> loops, const ControllerStructure& structure, OperatingPoint point,
                const std::vector<NotchFilter>& notches) {
  const Columns controlled = controlled_states(std::ssize(loops));
  const bool is_cascade = loops.size() > structure.inputs.size();
  Columns integrated;
  for (std::size_t j = 0; j < loops.size(); ++j) {
    Pid& loop = loops[j];
    loop.state = structure.states[controlled[j]];
    loop.input = is_cascade && j + 1 < loops.size() ? structure.states[j + 1] + " set-point"
                                                    : structure.inputs[is_cascade ? 0 : j];
    loop.kc = loop.kp;
    loop.ti = loop.ki == 0 ? infinity : loop.kp / loop.ki;
    loop.td = loop.kd == 0 ? 0 : loop.kd / loop.kp;
    if (loop.ki != 0 && (j == 0 || !is_cascade)) integrated.push_back(controlled[j]);
  }
  const ControllerStructure own = integrating(structure, integrated);
  if (point.x0.size() > 0) point.x0.conservativeResizeLike(Vector::Zero(std::ssize(own.states)));
  Diagram law = control_law(PidBlock(loops, controlled), own, std::move(point));
  if (is_cascade) law.blocks.erase(law.blocks.begin() + 1);
  for (Index j = 0; is_cascade && j < std::ssize(loops); ++j) {
    const bool is_last = j + 1 == std::ssize(loops);
    const std::string name = j == 0 ? "outer_" : (is_last ? "inner_" : "middle_");
    PidBlock block({loops[j]}, {j}, name);
    if (j > 0) block.inputs.push_back({law.blocks[j]->output, {0}});
    if (!is_last) block.output = name + "demand";
    law.blocks.insert(law.blocks.begin() + 1 + j, std::make_shared<PidBlock>(std::move(block)));
  }
  for (Index k = 0; k < std::ssize(notches); ++k) law.insert(std::make_shared<NotchBlock>(notches[k], k + 1));
  return law;
}

std::vector<PidTerms> cascade_of(const Options& options) {
  std::vector<PidTerms> loops;
  for (const std::string& word : options.cascade) {
    const std::string name = lower_case(word);
    if (!is_one_of(name, "p pi pd pid"))
      refuse("--cascade: '{}' is no kind of loop. Use p, pi, pd or pid for each, such as p,pi.",
             excerpt(word));
    loops.push_back(terms_with(name.find('i') != std::string::npos, name.ends_with('d')));
  }
  if (loops.size() == 1 || std::ssize(loops) > max_cascade)
    refuse("--cascade takes two or three loops, such as pi,pi. For a single one, use --controller.");
  return loops;
}

}  // namespace bayeslqr
