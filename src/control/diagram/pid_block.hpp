// PID loops, one for each entry of the output. With e = r − y, the weight b and the filter time T:
//
//     feedback = kp (e − (1 − b) (r − x0)) + i + kd d,   i⁺ = i + ki dt e,   d = (T d⁻ + e − e⁻) / (T + dt).
//
// Where N samples are averaged instead, d = (e − e[−N]) / (N dt). An integral is held while it would push a
// clipped input further past its limit.
//
// In a cascade, a third input c moves an inner loop's set-point. It adds kp b c to the output and c to the
// integral's error, and the derivative does not see it.
#pragma once

#include "control/diagram/linear_blocks.hpp"

namespace bayeslqr {

class PidBlock final : public Block {
 public:
  /// Each loop controls one entry of y. `prefix` starts the names of its gains and states.
  PidBlock(std::vector<Pid> loops, const Columns& controlled, std::string prefix = "")
      : Block({{"y", controlled}, {"path", controlled}}, "feedback"),
        loops(std::move(loops)),
        prefix_(std::move(prefix)) {}

  [[nodiscard]] const Columns& controlled() const { return inputs[0].entries; }
  /// A moving average has no named states, so such loops run as their matrices.
  [[nodiscard]] bool has_named_gains() const {
    return std::ranges::all_of(loops, [](const Pid& loop) { return loop.averaged == 1; });
  }

  /// It has states for each kd that is not 0, and then the integral of −e for each ki that is not 0.
  std::optional<StateSpace> linear(const ControllerStructure& structure) const override;
  std::vector<std::string> derived(const ControllerStructure& structure) const override;
  void send(Program& program, const Diagram& diagram) const override;
  void update(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

  std::vector<Pid> loops;
  /// Where it has levels, a single loop's gains follow its reading. The integral is in the output's units, so
  /// a change of gains gives no bump.
  Schedule schedule;

 private:
  [[nodiscard]] CompensatorBlock as_matrices(const ControllerStructure& structure) const;
  [[nodiscard]] Expression gain(Program& program, const std::string& name, double Pid::* member,
                                std::string note = "") const;
  [[nodiscard]] Expression memory(Program& program, const std::string& name) const {
    return program.state(prefix_ + name, std::ssize(loops));
  }
  /// Sends the signal e too.
  [[nodiscard]] Expression proportional(Program& program, const Diagram& diagram) const;
  [[nodiscard]] bool is_inner() const { return inputs.size() > 2; }
  /// What the derivative acts on.
  [[nodiscard]] Expression differentiated(Program& program, const Diagram& diagram) const;
  [[nodiscard]] bool fades() const { return std::ranges::count(loops, 0.0, &Pid::ki) > 0; }

  std::string prefix_;
};

}  // namespace bayeslqr
