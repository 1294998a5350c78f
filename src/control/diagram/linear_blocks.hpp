// Feedback by a linear system of the error e = y − path:
//
//     x = [y; Cs + De],   feedback = −K (x − x0),   s⁺ = As + Be + L (u applied − u wanted).
//
// The last of s are integrals. Each is held while it would push a clipped input further past its limit.
// With several inputs, that can hold the one integral which would free them. So where each input has an
// integral, their change may be projected instead: only its part along the clipped inputs is removed.
#pragma once

#include "control/compensator.hpp"
#include "control/diagram/diagram.hpp"

namespace bayeslqr {

class LinearBlock : public Block {
 public:
  LinearBlock() : Block({{"y"}, {"path"}}, "feedback") {}

  std::optional<StateSpace> linear(const ControllerStructure& structure) const final;
  void send(Program& program, const Diagram& diagram) const final;
  void update(Program& program, const Diagram& diagram) const final;
  void take_over(Program& program, const Diagram& diagram) const final;

 protected:
  struct Realisation {
    StateSpace filter;  ///< From e to [e; the rest of x].
    Matrix K;
    Matrix windup;
    Matrix start;  ///< The first s is start · e, so that the first step has no kick.
  };
  /// From e to the feedback.
  [[nodiscard]] virtual StateSpace system(const ControllerStructure& structure) const = 0;
  [[nodiscard]] virtual Realisation realised(const ControllerStructure& structure) const = 0;

 private:
  [[nodiscard]] Expression error(Program& program) const;
  /// From e and the feedback at rest, to s and then the offset with which the block gives that feedback.
  [[nodiscard]] static Matrix takeover(const Realisation& form, Index integrals);
};

/// A static gain on y, its rates and its integrals.
class GainBlock final : public LinearBlock {
 public:
  explicit GainBlock(Matrix K) : K(std::move(K)) {}
  std::vector<std::string> derived(const ControllerStructure& structure) const override;

  Matrix K;

 private:
  StateSpace system(const ControllerStructure& structure) const override;
  Realisation realised(const ControllerStructure& structure) const override;
};

/// A dynamic controller. Its x is y and then s itself.
class CompensatorBlock final : public LinearBlock {
 public:
  explicit CompensatorBlock(Compensator compensator) : compensator(std::move(compensator)) {}
  std::vector<std::string> derived(const ControllerStructure& structure) const override;

  Compensator compensator;

 private:
  StateSpace system(const ControllerStructure& structure) const override {
    return with_integrals(compensator, structure);
  }
  Realisation realised(const ControllerStructure& structure) const override;
};

/// From a system of a − b, that of [a; b].
StateSpace of_difference(StateSpace system);

}  // namespace bayeslqr
