// Filters that change a signal in place: a notch, and feed-forward from exogenous signals.
#pragma once

#include "bayeslqr/plant.hpp"
#include "control/diagram/diagram.hpp"

namespace bayeslqr {

/// A state-variable filter with trapezoidal integrators, whose numbers keep their meaning when they are
/// retuned.
class NotchBlock final : public Block {
 public:
  /// `number` counts from 1.
  NotchBlock(const NotchFilter& notch, Index number)
      : Block({{"feedback"}}, "feedback"), notch(notch), prefix_("notch" + std::to_string(number) + "_") {}

  std::optional<StateSpace> linear(const ControllerStructure& structure) const override;
  void send(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

  NotchFilter notch;

 private:
  std::string prefix_;
};

/// Adds one term, with backward differences for s. Its signal is an entry of the state `exogenous`, which the
/// caller sets.
class ExogenousBlock final : public Block {
 public:
  /// It adds to one entry of `signal`. `rests` are those of all the exogenous signals.
  ExogenousBlock(FeedForwardTerm term, Index number, const std::string& signal, Index entry, Vector rests,
                 Index place);

  void send(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

 private:
  [[nodiscard]] Expression departure(Program& program) const;
  [[nodiscard]] Expression line(Program& program, const Diagram& diagram) const;
  [[nodiscard]] Expression gain(Program& program) const;

  FeedForwardTerm term_;
  std::string prefix_;
  Index entry_;
  Vector rests_;
  Index place_;
};

}  // namespace bayeslqr
