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

  /// Sets each loop's `settings` and `lines`, and returns the firmware's traps for this law. `plant` is the
  /// first loop's.
  std::vector<Warning> write(Diagram& law, const std::optional<ProcessModel>& plant) const;

  /// The inputs' least and greatest values: those that are stated, or else a heater's.
  [[nodiscard]] std::pair<Vector, Vector> limits() const;
  [[nodiscard]] double full_power() const { return full_power_(0); }

 private:
  /// The limits that are stated. A side that is not is as wide as the log shows it to be, and holds 0 and u0.
  [[nodiscard]] std::pair<double, double> range_of(Index input, double u0) const;
  /// The firmware's gains over ours, in one of so many loops.
  [[nodiscard]] double scale(Index loop, Index loops) const;
  /// In a unit of one of the logged states. None where the log does not name one.
  [[nodiscard]] std::optional<double> turns_in(Index state) const;

  void add_motor(const Motor& motor, bool reversed, std::map<std::string, double>& quantities,
                 std::map<std::string, std::string>& words, std::vector<Warning>& traps) const;

  const Firmware& firmware_;
  PidForm form_;
  const ModelSource& source_;
  double dt_;
  double period_;
  Vector min_;
  Vector max_;
  Vector full_power_;  // of a heater, in the log's units
  enum class Known : std::uint8_t { surely, probably, hardly } full_power_is_known_ = Known::surely;
};

}  // namespace bayeslqr
