// The first step, fit. Its result is where a design's models come from: a log's posterior, or a given set.
#pragma once

#include "design/given_models.hpp"
#include "inference/infer.hpp"
#include "inference/switched_input.hpp"

namespace bayeslqr {

/// A log or a set of models, as far as it is known before any fit.
struct Subject {
  Signals signals;
  bool from_log = false;
  LogOptions log;
  std::vector<Source> sources;
  Columns state_columns;
  std::optional<Switching> switching;
  /// Of a single loop: its commonest logged set-point above 0, or else where its state mostly is in the log's
  /// last half.
  std::optional<double> usual_level;

  [[nodiscard]] Settings settings(const Options& options) const;
};

// These throw InputError for a log or models of the wrong shape.
Subject subject_of(const Data& data, const Options& options);
Subject subject_of(const ModelSet& set, const Options& options);
Subject subject_of(const FittedPlant& plant, const Options& options);

/// It never changes once it is made.
struct ModelSource {
  Subject subject;
  Settings settings;
  Inference inference;     ///< Given models have only its warnings, and a nonlinearity of zero.
  std::optional<Fit> fit;  ///< None for given models, and where the log cannot identify the plant.
  std::shared_ptr<const GivenModels> given;
  std::shared_ptr<const Data> data;  ///< Where it owns them.
  std::shared_ptr<const ScaledLog> log;
  std::vector<Pid> present;  ///< The loops that ran, where their set-points were logged.

  /// The posterior, for what only a log can tell. Null for given models.
  [[nodiscard]] const IdentifiedModel* identified() const { return inference.chosen.get(); }

  static const ModelSource& of(const FittedPlant& plant) { return *plant.source_; }
  [[nodiscard]] FittedPlant published() &&;
};

// The first argument must outlive the result. These throw InputError.
ModelSource fitted(const Data& data, const Options& options);
ModelSource fitted(const ModelSet& set, const Options& options);
/// Does not fit again, and only takes on the seed and the confidence.
ModelSource fitted(const FittedPlant& plant, const Options& options);

}  // namespace bayeslqr
