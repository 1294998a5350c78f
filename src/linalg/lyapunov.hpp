// The discrete Lyapunov equation, one model at a time. batch/ solves many at once.
#pragma once

#include <optional>

#include "bayeslqr/models.hpp"
#include "linalg/dense.hpp"

namespace bayeslqr {

/// A pole nearer to the unit circle than this counts as unstable: rounding could have put it either side.
inline constexpr double stability_margin = 1e-12;

bool is_stable(const Matrix& F);

/// One Schur form of F, for several equations. The right-hand sides are symmetric.
class StableMatrix {
 public:
  /// Without `for_solving`, only stable() and radius() may be used.
  explicit StableMatrix(const Matrix& F, bool for_solving = true);

  [[nodiscard]] bool stable() const { return radius_ < 1 - stability_margin; }
  [[nodiscard]] double radius() const { return radius_; }

  /// X = F'XF + W. Needs stable().
  [[nodiscard]] Matrix cost_to_go(const Matrix& W) const;

  /// Σ = FΣF' + noise. Needs stable().
  [[nodiscard]] Matrix covariance(const Matrix& noise) const;

 private:
  std::optional<Schur> form_;
  double radius_;
};

/// The X with X = F'XF + W, by the Schur form, or none where F is unstable. W is symmetric.
std::optional<Matrix> solve_lyapunov(const Matrix& F, const Matrix& W);

/// J = tr XΠ with X = F'XF + Q + K'RK and F = A − BK, or ∞ where F is unstable.
double lqr_cost(const Model& model, const Matrix& K, const Matrix& Q, const Matrix& R);

}  // namespace bayeslqr
