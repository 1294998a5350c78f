#include "control/control_law.hpp"

#include "control/pid.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace bayeslqr {

ControllerKind kind_of(const Diagram& law) {
  if (const auto* pid = law.find<PidBlock>()) return terms_of(pid->loops).kind;
  return law.find<GainBlock>() != nullptr ? ControllerKind::static_gain : ControllerKind::dynamic;
}

Matrix gain_of(const Diagram& law) {
  const auto* block = law.find<GainBlock>();
  return block != nullptr ? block->K : Matrix();
}

std::vector<Pid> loops_in(const Diagram& law) {
  std::vector<Pid> loops;
  for (const PidBlock* block : law.all<PidBlock>())
    loops.insert(loops.end(), block->loops.begin(), block->loops.end());
  return loops;
}

std::vector<NotchFilter> notches_in(const Diagram& law) {
  const auto blocks = law.all<NotchBlock>();
  std::vector<NotchFilter> notches(blocks.size());
  std::ranges::transform(blocks, notches.begin(), &NotchBlock::notch);
  return notches;
}

Columns outer_readings(const Diagram& law) {
  return range(0, std::max<Index>(std::ssize(law.all<PidBlock>()) - 1, 0));
}

std::vector<Junction> junctions_of(const Diagram& law) {
  std::vector<Junction> found;
  found.reserve(law.structure.inputs.size());
  for (Index j = 0; j < std::ssize(law.structure.inputs); ++j)
    found.push_back({law.structure.inputs[j], "feedback", j});
  for (const PidBlock* block : law.all<PidBlock>()) {
    if (block->output != "feedback") found.push_back({block->loops[0].input, block->output});
  }
  return found;
}

std::vector<std::string> signals_of(const std::vector<FeedForwardTerm>& terms) {
  std::vector<std::string> names;
  for (const FeedForwardTerm& term : terms) {
    if (std::ranges::count(names, term.signal) == 0) names.push_back(term.signal);
  }
  return names;
}

Diagram with_feed_forward(Diagram law, const std::vector<FeedForwardTerm>& terms) {
  const std::vector<Junction> junctions = junctions_of(law);
  const std::vector<std::string> names = signals_of(terms);
  const Vector rests = Vector::NullaryExpr(std::ssize(names), [&](Index i) {
    return std::ranges::find(terms, names[i], &FeedForwardTerm::signal)->rest;
  });
  for (Index number = 1; const FeedForwardTerm& term : terms) {
    const auto junction = std::ranges::find(junctions, term.input, &Junction::name);
    const double steps = term.delay.value / law.structure.dt.value_or(1);
    if (junction == junctions.end() ||
        !std::isfinite(term.rest + term.gain.value + term.lead.value + term.lag.value) ||
        !(term.lag.value >= 0 && steps >= 0 && steps < max_delay + 0.5))
      refuse(
          "The design's feed-forward must go to one of its inputs, with finite numbers, a lag of 0 or more, "
          "and a "
          "delay of 0 to {} steps.",
          max_delay);
    law.insert(std::make_shared<ExogenousBlock>(term, number++, junction->signal, junction->entry, rests,
                                                std::ranges::find(names, term.signal) - names.begin()));
  }
  return law;
}

Compensator compensator_of(const Diagram& law) {
  const auto* block = law.find<CompensatorBlock>();
  return block != nullptr ? block->compensator
                          : without_integrals(as_system(law), std::ssize(law.structure.integrals));
}

AugmentedGain as_gain(const Diagram& law, const Signals& plant) {
  StateSpace filter = measurement_filter(law.structure, plant);
  if (const auto* block = law.find<GainBlock>()) return {std::move(filter), block->K};
  const auto [A, B, C, D] = compensator_of(law).system;
  const Index states = filter.D.rows();
  const Index size = states + A.rows();
  const Matrix fed = identity(states)(fed_states(law.structure), Eigen::indexing::all);
  Matrix K(D.rows(), size);
  K.leftCols(states) = -D * fed;
  K.rightCols(A.rows()) = -C;
  return {series(filter, {A, B * fed, identity(size).rightCols(A.rows()), Matrix::Identity(size, states)}),
          std::move(K)};
}

}  // namespace bayeslqr
