// Readings that are far from what the plant did, such as a sensor's spikes and dropouts.
//
// These are additive outliers (Fox, 1972). One spoils the prediction of itself, and those that follow from
// it. So a large residual starts a trial: the readings there become unknowns, in a least-squares fit to the
// residuals that they touch. They were wild if that leaves nothing large. A step's edge, or a kick to the
// plant itself, does not pass, since the readings after it do not go back.
//
// Dropouts are bridged first.
#pragma once

#include <memory>

#include "inference/derived_log.hpp"

namespace bayeslqr {

struct WildReading {
  Index rollout;
  Index row;
  Index state;

  auto operator<=>(const WildReading&) const = default;
};

/// A log with an estimate in the place of each wild reading. No transition to one counts as evidence.
class MendedLog : public DerivedLog {
 public:
  /// Null where the log has no wild readings.
  static std::shared_ptr<const MendedLog> of(const ScaledLog& log);

  MendedLog(const ScaledLog& original, Data data, std::vector<WildReading> readings);

  [[nodiscard]] const std::vector<WildReading>& readings() const { return readings_; }

  /// One for each state that had any.
  [[nodiscard]] std::vector<Warning> warnings(const ScaledLog& original) const;

 private:
  std::vector<WildReading> readings_;
};

}  // namespace bayeslqr
