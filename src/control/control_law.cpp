#include "control/control_law.hpp"

#include "control/pid.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"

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
  const auto* block = law.find<PidBlock>();
  return block != nullptr ? block->loops : std::vector<Pid>();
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
