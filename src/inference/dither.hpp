// A fine encoder on a smooth motion has rounding errors that follow a pattern. A long memory learns that
// pattern, as poles on the unit circle that are no part of the plant. Dither of one count makes those errors
// white.
#pragma once

#include <memory>

#include "inference/identified_model.hpp"

namespace bayeslqr {

class DitheredLog {
 public:
  /// Null unless the model predicts a state that moves by several counts a sample far better than to a count.
  static std::shared_ptr<const DitheredLog> of(const ScaledLog& log, const IdentifiedModel& model);

  DitheredLog(const ScaledLog& original, Data data) : data_(std::move(data)), log_(data_) {
    log_.keep_rounding_of(original);
  }
  DitheredLog(const DitheredLog&) = delete;
  DitheredLog& operator=(const DitheredLog&) = delete;

  [[nodiscard]] const ScaledLog& log() const { return log_; }

 private:
  Data data_;
  ScaledLog log_;
};

}  // namespace bayeslqr
