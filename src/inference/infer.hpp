// From a log to the identified model, and the reasons to doubt it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "inference/motor.hpp"
#include "inference/rivals.hpp"
#include "inference/wild_readings.hpp"

namespace bayeslqr {

struct Inference {
  std::shared_ptr<const IdentifiedModel> chosen;   ///< Null where the log cannot identify the plant.
  std::shared_ptr<const IdentifiedModel> one_lag;  ///< The one-lag model, which may be `chosen`.
  std::string reason;                              ///< Why it cannot,
  Cure cure;                                       ///< and what to do.
  bool clear_offset = false;  ///< Asked for, or shown by the data, and not only allowed for.
  std::vector<Warning> warnings;
  InputNonlinearity nonlinearity{0, 0};
  std::optional<ProcessModel> motor;  ///< From motor_model().
  std::vector<RivalModel> rivals;
  /// The warnings for a controller that is judged on the rivals. A misfit that they explore casts no doubt
  /// there.
  std::vector<Warning> warnings_with_rivals;

  // The models are views of these.
  std::shared_ptr<const MendedLog> mended;  ///< Null without wild readings.
  std::shared_ptr<const DerivedLog> dithered;
  std::shared_ptr<const DerivedLog> arm;
  std::vector<std::shared_ptr<const DrivenLog>> driven;
};

/// Reads the options on the posterior. Throws InputError for bad ones, or for too short a log.
Inference infer(const ScaledLog& log, const Options& options);

/// The same models, for another seed or confidence.
Inference with_sampling_of(Inference inference, const Options& options);

}  // namespace bayeslqr
