// From a log to the identified model, and the reasons to doubt it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "inference/block_choice.hpp"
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
  std::vector<InputBlocks> blocks;  ///< For each input, or empty. The models' inputs are those past them.
  ProcessModel actuators;           ///< Only its stiction and its limits.
  std::vector<RivalModel> regimes;  ///< The chosen model, fitted to each regime where those differ.
  std::optional<BankChoice> bank;   ///< The chosen model's.
  std::vector<Segment> outliers;    ///< Runs of transitions that lie so far from it that they cast doubt.
  /// The warnings for a controller that is judged on the rivals. A misfit that they explore casts no doubt
  /// there.
  std::vector<Warning> warnings_with_rivals;

  /// The chosen model with the exogenous signals as its next inputs. Null without any.
  std::shared_ptr<const IdentifiedModel> with_exogenous;

  // The models are views of these.
  std::shared_ptr<const MendedLog> mended;  ///< Null without wild readings.
  std::shared_ptr<const DerivedLog> dithered;
  std::shared_ptr<const DerivedLog> arm;
  std::shared_ptr<const DerivedLog> undone;
  std::vector<std::shared_ptr<const DrivenLog>> driven;

  /// The constant u that gives the linear model the input v, where the logged states rest at y, and the
  /// inverse.
  [[nodiscard]] Vector applied(const Vector& v, const Vector& y) const;
  [[nodiscard]] Vector effective(Vector u, const Vector& y) const;
  /// The chosen model where the main lag is so many times the one that its blocks were undone with. Its input
  /// has another scale.
  [[nodiscard]] std::shared_ptr<const IdentifiedModel> with_lag(double factor, const Options& options) const;
};

/// Reads the options on the posterior. Throws InputError for bad ones, or for too short a log.
Inference infer(const ScaledLog& log, const Options& options);

/// The same models, for another seed or confidence.
Inference with_sampling_of(Inference inference, const Options& options);

}  // namespace bayeslqr
