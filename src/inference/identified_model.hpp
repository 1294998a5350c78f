// A posterior together with the log that gives it names and units.
#pragma once

#include <memory>
#include <vector>

#include "bayeslqr/plant.hpp"
#include "control/memory.hpp"
#include "inference/disturbances.hpp"
#include "inference/posterior.hpp"

namespace bayeslqr {

/// The log must outlive it.
class IdentifiedModel {
 public:
  /// Reads the options sampler, confidence, seed and progress.
  IdentifiedModel(Transitions transitions, Regression regression, const Assumptions& assumptions,
                  const Options& options);

  /// The same model, for another seed or confidence.
  IdentifiedModel(const IdentifiedModel& other, const Options& options)
      : IdentifiedModel(other.transitions_, other.regression_, other.assumptions_, options) {}

  [[nodiscard]] const ScaledLog& log() const { return transitions_.log(); }
  [[nodiscard]] const Transitions& transitions() const { return transitions_; }
  [[nodiscard]] const Regression& regression() const { return regression_; }
  [[nodiscard]] const Layout& layout() const { return regression_.layout; }
  [[nodiscard]] const Memory& memory() const { return memory_; }
  [[nodiscard]] const Assumptions& assumptions() const { return assumptions_; }
  [[nodiscard]] const Posterior& posterior() const { return *posterior_; }

  /// The centre's constant term, for the rows of Transitions.
  [[nodiscard]] Vector constant() const {
    return regression_.constant(posterior_->theta(), assumptions_.offset);
  }

  /// The same for the log as it is, without notches. It sets the plant's equilibria.
  [[nodiscard]] Vector steady_constant() const {
    return transitions_.has_notches() ? disturbances_.mean_error : constant();
  }
  [[nodiscard]] const Disturbances& disturbances() const { return disturbances_; }

  /// y⁺ less the centre's prediction, a row for each of those rows.
  [[nodiscard]] Matrix residuals(const Matrix& rows) const;

  /// Stabilisable draws from the confidence region: `count` of them, or none where they are too rare.
  [[nodiscard]] ModelArray region(Index count, Purpose purpose = Purpose::design) const;

  /// In the log's units.
  [[nodiscard]] Model centre() const { return memory_.open_loop(posterior_->theta(), posterior_->noise()); }
  [[nodiscard]] Fit fit() const;

 private:
  Transitions transitions_;
  Regression regression_;
  Assumptions assumptions_;
  Memory memory_;
  std::unique_ptr<Posterior> posterior_;
  double confidence_;
  Disturbances disturbances_;
};

}  // namespace bayeslqr
