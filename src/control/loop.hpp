// How a static gain closes the loop around a model with memory. The loop's state is
//     ξ = [y[t]; y[t−1] … y[t−L+1]; the rate filters at t−L+1; the integrals].
// Past inputs need no states, since u[t−j] = −K x[t−j] and ξ determines x[t−j]. All of it is in scaled units.
#pragma once

#include <optional>
#include <vector>

#include "bayeslqr/models.hpp"
#include "control/layout.hpp"
#include "linalg/batch/batch.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

/// What the controller does besides applying its gain.
struct Wiring {
  Rates rates;
  std::optional<double> dt;
  std::vector<Index> integrals;
  Index hidden_states = 0;  ///< The last so many of y, which the gain cannot see.
};

class Loop {
 public:
  /// `scale` holds the unit of each entry of [x; u].
  Loop(const Layout& layout, const Vector& scale, const Wiring& wiring);

  [[nodiscard]] Index size() const { return open_.known.rows(); }
  [[nodiscard]] Index inputs() const { return input_scale_.size(); }
  [[nodiscard]] Index gain_states() const { return state_scale_.size(); }
  [[nodiscard]] bool sees_whole_state() const { return gain_states() == size(); }

  /// The C of x[t] = Cξ, for the x that the gain multiplies.
  [[nodiscard]] const Matrix& seen() const { return seen_.front(); }

  /// The loop under a scaled gain, without its cost.
  [[nodiscard]] Feedback close(const Matrix& K) const;

  /// What a scaled gain adds to Feedback::Z, which is linear in it, and the adjoint of that map.
  [[nodiscard]] Matrix steer(const Matrix& K) const;
  [[nodiscard]] Matrix steer_adjoint(const Matrix& steered_rows) const;

  /// The sum of Θ's input blocks over the lags.
  [[nodiscard]] Matrix input_effect(const Matrix& theta) const;

  // Between the user's units and the loop's. Costs are the same in both.
  [[nodiscard]] Matrix scaled(const Matrix& K) const;
  [[nodiscard]] Matrix unscaled(const Matrix& K) const;
  [[nodiscard]] Weights scaled(const Weights& weights) const;
  [[nodiscard]] const Vector& state_scale() const { return state_scale_; }

 private:
  Feedback open_;
  std::vector<Matrix> seen_;  // x[t−j] = seen_[j] ξ
  Vector state_scale_;
  Vector input_scale_;
};

/// Appends s[t+1] = s[t] + dt x[t] for each of the wiring's integrals.
Model with_integrals(const Model& model, const Wiring& wiring);

}  // namespace bayeslqr
