// Logs that are made from another: a part of it, fewer of its rows, or other values of its states.
#pragma once

#include "inference/scaled_log.hpp"

namespace bayeslqr {

/// A log that owns its data, and has the rounding and the sensors' counts of the one that it was made from.
class DerivedLog {
 public:
  /// Its evidence is the original's transitions, or else those in which the new data move.
  DerivedLog(const ScaledLog& original, Data data, bool same_transitions = false)
      : data_(std::move(data)), log_(data_, same_transitions ? &original : nullptr) {
    log_.keep_rounding_of(original);
  }
  DerivedLog(const DerivedLog&) = delete;
  DerivedLog& operator=(const DerivedLog&) = delete;

  [[nodiscard]] const ScaledLog& log() const { return log_; }

 protected:
  Data data_;
  ScaledLog log_;
};

/// Adds to a logged state in one rollout, and to its rate what follows from that.
void add_to_state(Data& data, Index rollout, Index state, const Vector& change);

/// These transitions, each segment as a rollout.
Data part_of(const Data& data, const std::vector<Segment>& segments);

/// What a slower logger would have written: every so many rows, with each input's mean between them.
Data decimated(const Data& data, Index factor);

}  // namespace bayeslqr
