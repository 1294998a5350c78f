// A posterior together with the log that gives it names and units.
#pragma once

#include <memory>
#include <vector>

#include "bayeslqr/design.hpp"
#include "inference/posterior.hpp"

namespace bayeslqr {

/// The log must outlive it.
class Belief {
 public:
  /// Reads the options sampler, confidence, seed and progress.
  Belief(const ScaledLog& log, Regression regression, const Assumptions& assumptions, const Options& options);

  [[nodiscard]] const ScaledLog& log() const { return *log_; }
  [[nodiscard]] const Regression& regression() const { return regression_; }
  [[nodiscard]] const Layout& layout() const { return regression_.layout; }
  [[nodiscard]] const Assumptions& assumptions() const { return assumptions_; }
  [[nodiscard]] const Posterior& posterior() const { return *posterior_; }

  /// The centre's constant term, for the rows of Transitions.
  [[nodiscard]] Vector constant() const {
    return regression_.constant(posterior_->theta(), assumptions_.offset);
  }

  /// y⁺ less the centre's prediction, a row for each of those rows.
  [[nodiscard]] Matrix residuals(const Matrix& rows) const;

  /// Stabilisable draws from the confidence region: `count` of them, or none where they are too rare.
  [[nodiscard]] ModelArray region(Index count, Purpose purpose = Purpose::design) const;

  /// A draw as a state-space model in the log's units. Its state is z without u[t].
  [[nodiscard]] Model open_loop(const Matrix& theta, const Matrix& noise) const;
  [[nodiscard]] std::vector<Model> open_loops(const ModelArray& draws) const;
  [[nodiscard]] Model centre() const { return open_loop(posterior_->theta(), posterior_->noise()); }

  [[nodiscard]] Fit fit() const;

 private:
  /// The G of ξ⁺ = G y⁺ + (known terms).
  [[nodiscard]] Matrix injection() const;

  const ScaledLog* log_;
  Regression regression_;
  Assumptions assumptions_;
  std::unique_ptr<Posterior> posterior_;
  double confidence_;
};

}  // namespace bayeslqr
