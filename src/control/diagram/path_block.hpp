// From the references to the path of the measured states and the inputs, by the equations of Reference.
#pragma once

#include "control/diagram/diagram.hpp"

namespace bayeslqr {

/// Sends `path` for the measured states. The inputs' is `u_rest` + `u_moving`. It writes the routines
/// `shape`, which follows the state `target`, and `plan`, which reads the ports r, r_rate and r_acceleration.
class PathBlock final : public Block {
 public:
  /// Without a reference, the path stays at the operating point.
  explicit PathBlock(std::optional<Reference> reference = {})
      : Block({}, "path"), reference(std::move(reference)) {}

  void send(Program& program, const Diagram& diagram) const override;
  void update(Program& program, const Diagram& diagram) const override;
  void prepare(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

  std::optional<Reference> reference;

 private:
  void send_path(Program& program, const Diagram& diagram, const Expression& moving) const;
  void write_moves(Program& program, const Diagram& diagram, const Expression& moving) const;
  [[nodiscard]] bool ramps(const Diagram& diagram) const;
  [[nodiscard]] Expression ramped(Program& program, const Diagram& diagram, const Expression& governed) const;
  [[nodiscard]] bool governs(const Diagram& diagram) const;
  [[nodiscard]] Expression allowed_share(Program& program, const Diagram& diagram,
                                         const Expression& jump) const;
};

}  // namespace bayeslqr
