// Between a PID and the numbers that are typed into some firmware.
#pragma once

#include "control/firmware.hpp"
#include "design/model_source.hpp"

namespace bayeslqr {

/// The options must name a firmware, and the source must outlive it.
class FirmwareSettings {
 public:
  /// `dt` is the controller's sample time. Throws InputError where a heater's full power is not known.
  FirmwareSettings(const Options& options, const ModelSource& source, double dt);

  /// The loops whose gains are these of the firmware's. A filter time stands for its own setting of the
  /// filter.
  [[nodiscard]] std::vector<Pid> read(std::vector<Pid> typed, std::string_view flag) const;

  /// Sets each loop's `settings` and `lines`, and returns the firmware's traps for this law.
  std::vector<Warning> write(Diagram& law, const std::optional<Motor>& motor) const;

 private:
  /// The limits that are stated. A side that is not is as wide as the log shows it to be, and holds 0 and u0.
  [[nodiscard]] std::pair<double, double> range_of(Index input, double u0) const;
  /// The firmware's gains over ours.
  [[nodiscard]] double scale(Index input) const;

  const Firmware& firmware_;
  const ModelSource& source_;
  double dt_;
  double period_;
  Vector min_;
  Vector max_;
  Vector full_power_;  // of a heater, in the log's units
};

}  // namespace bayeslqr
