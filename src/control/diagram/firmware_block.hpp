// PID loops as some firmware runs them: with its own gains, clipping, anti-windup, resets and watchdog. For
// small signals each is a PidBlock, by PidForm::equivalent.
#pragma once

#include "control/firmware.hpp"

namespace bayeslqr {

/// The state `tripped` is above 0 once the watchdog has stopped a loop.
class FirmwareBlock final : public Block {
 public:
  /// The same loops as in `law`, within its limits. `full_power` is of a heater, in the log's units.
  FirmwareBlock(const Diagram& law, const Firmware& firmware, const PidForm& form, double full_power);

  void send(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

 private:
  [[nodiscard]] Expression gain(Program& program, const char* name, double OwnGains::* member) const;
  [[nodiscard]] Expression memory(Program& program, const std::string& name) const {
    return program.state(name, std::ssize(gains_));
  }
  [[nodiscard]] Expression rate_of(Program& program, const Expression& change, double dt) const;
  [[nodiscard]] Expression held_back(Program& program, const Expression& u, double dt) const;
  void watch(Program& program, const Expression& y, const Expression& r, double dt) const;

  WholeLaw whole_;
  PidForm form_;
  std::vector<OwnGains> gains_;
  Vector ranges_;  // WholeLaw::functional_range, as each loop has set it
  double full_power_;
};

}  // namespace bayeslqr
