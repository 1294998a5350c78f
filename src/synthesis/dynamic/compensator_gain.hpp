// The compensators of one order, as gains on the plant with the compensator's states appended.
#pragma once

#include "control/compensator.hpp"
#include "control/spectral/spectral_loop.hpp"
#include "synthesis/parametrisation.hpp"

namespace bayeslqr {

/// An anti-windup gain that is absent becomes zero.
Compensator in_loop_units(const Loop& loop, const Columns& fed, const Compensator& compensator);
/// With an anti-windup gain that is stable.
Compensator in_user_units(const Loop& loop, const Columns& fed, const Compensator& compensator);

/// Appends states that nothing moves or reads, up to this order.
void pad(Compensator& compensator, Index order);

/// θ is the K of Dynamics. With B fixed, feedback from the compensator's states through B reaches every
/// nearby compensator of its order, so θ needs far fewer entries than A, B, C and D have. Scaled units.
class CompensatorGain final : public FullGain {
 public:
  enum class Free { fewest_entries, every_entry, zeros };

  CompensatorGain(const SpectralLoop& base, const Columns& fed, const Compensator& from,
                  Free free = Free::fewest_entries)
      : FullGain(nullptr, {}),
        dynamics_{fed, from.system.A, from.system.B,
                  free == Free::zeros                                            ? Matrix(from.order(), 0)
                  : free == Free::every_entry || from.order() <= std::ssize(fed) ? identity(from.order())
                                                                                 : svd(from.system.B).U},
        windup_(from.windup),
        start_(Matrix::Zero(base.inputs() + dynamics_.steered.cols(), std::ssize(fed) + from.order())) {
    start_.topLeftCorner(base.inputs(), std::ssize(fed)) = -from.system.D;
    start_.topRightCorner(base.inputs(), from.order()) = -from.system.C;
    loop_ = base.with_dynamics(dynamics_);
    starts_ = {[theta = start_] { return theta; }};
  }

  /// The θ of the compensator that it was made from.
  [[nodiscard]] const Matrix& start() const { return start_; }

  [[nodiscard]] Compensator at(const Matrix& theta) const {
    const auto& [fed, A, B, steered] = dynamics_;
    const Index m = loop().inputs();
    const Matrix change = product(steered, theta.bottomRows(steered.cols()));
    return {{A - change.rightCols(A.cols()), B - change.leftCols(B.cols()),
             -theta.topRightCorner(m, A.cols()), -theta.topLeftCorner(m, B.cols())},
            windup_};
  }

 private:
  Dynamics dynamics_;
  Matrix windup_;
  Matrix start_;
};

}  // namespace bayeslqr
