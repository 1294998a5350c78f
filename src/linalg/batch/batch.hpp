// Lyapunov equations for many models at once, one model a SIMD lane.
//
// Model i closes the loop  F = discount · (known + [Θᵢ Z; 0]),  and has
//     X = F'XF + W,   Σ = FΣF' + Πᵢ + diag(noise_floor),   J = tr X (Πᵢ + diag(noise_floor)),
// where Πᵢ fills the top left corner. Z and W carry the gain; nothing here knows how.
#pragma once

#include <cstdint>
#include <vector>

#include "bayeslqr/types.hpp"
#include "linalg/batch/lanes.hpp"

namespace bayeslqr {

/// The Θᵢ (rows × regressors) and Πᵢ (rows × rows) of many models, side by side.
class ModelArray {
 public:
  ModelArray() = default;
  ModelArray(Index rows, Index regressors, Index count)
      : thetas_(regressors, rows * count), noises_(rows, rows * count), delays_(count) {}

  [[nodiscard]] Index rows() const { return noises_.rows(); }
  [[nodiscard]] Index regressors() const { return thetas_.rows(); }
  [[nodiscard]] Index size() const { return rows() == 0 ? 0 : noises_.cols() / rows(); }

  [[nodiscard]] auto theta(Index i) { return thetas_.middleCols(i * rows(), rows()).transpose(); }
  [[nodiscard]] auto theta(Index i) const { return thetas_.middleCols(i * rows(), rows()).transpose(); }
  [[nodiscard]] auto noise(Index i) { return noises_.middleCols(i * rows(), rows()); }
  [[nodiscard]] auto noise(Index i) const { return noises_.middleCols(i * rows(), rows()); }

  /// In samples, at the inputs. Only SpectralLoop reads it.
  [[nodiscard]] double& delay(Index i) { return delays_[i]; }
  [[nodiscard]] double delay(Index i) const { return delays_[i]; }

  /// [Θ₀' Θ₁' …], so that one product transforms every model.
  [[nodiscard]] Matrix& transposed_thetas() { return thetas_; }

  void resize(Index count) {
    thetas_.conservativeResize(Eigen::NoChange, rows() * count);
    noises_.conservativeResize(Eigen::NoChange, rows() * count);
    delays_.resize(count);
  }
  void assign(Index i, const ModelArray& other, Index j) {
    theta(i) = other.theta(j);
    noise(i) = other.noise(j);
    delay(i) = other.delay(j);
  }
  /// These models, in this order.
  [[nodiscard]] ModelArray chosen(const std::vector<Index>& models) const {
    ModelArray some(rows(), regressors(), std::ssize(models));
    for (Index i = 0; i < some.size(); ++i) some.assign(i, *this, models[i]);
    return some;
  }
  [[nodiscard]] ModelArray followed_by(const ModelArray& others) const {
    ModelArray both = *this;
    both.resize(size() + others.size());
    for (Index i = 0; i < others.size(); ++i) both.assign(size() + i, others, i);
    return both;
  }

 private:
  Matrix thetas_;
  Matrix noises_;
  std::vector<double> delays_;
};

/// Some models of an array, and their weights in a sum.
struct Selection {
  std::vector<Index> models;
  std::vector<double> weights;

  /// These models, at equal weights that sum to one.
  static Selection of(std::vector<Index> models);
  static Selection first(Index count);
  [[nodiscard]] Index size() const { return static_cast<Index>(models.size()); }
};

/// What the models share.
struct Feedback {
  Matrix Z;           ///< Regressors × states.
  Index steered = 0;  ///< Only so many of Z's last rows depend on the gain.
  Matrix known;       ///< States × states, zero in Θ's rows.
  /// With r rows in Θ, each of F's rows r ≤ i < r·lags copies state i − r. Such a companion form is squared
  /// in O(r n²).
  Index lags = 1;
  double discount = 1;
  Matrix W;            ///< Not needed for stability alone.
  Vector noise_floor;  ///< Likewise.
  Matrix Z_dot;        ///< For Depth::curvature: the direction of the derivative.
  Matrix W_dot;

  [[nodiscard]] Matrix closed_loop(const Matrix& theta) const;
};

struct BatchResult {
  /// For each model. Below 1 it is stable, and this bounds ρ(F) from above: loosely at Depth::stability.
  /// Otherwise it is unstable, and this estimates ρ(F).
  std::vector<double> radius;
  std::vector<double> cost;  ///< For each model, from Depth::cost on: J, or ∞.
  Index unstable = 0;

  // Weighted sums over the stable models, from Depth::gradient on. At Depth::curvature, their derivatives.
  Matrix Sigma;  ///< Σ = ∂J/∂W.
  Matrix X;
  Matrix slope;  ///< The steered rows of ∂J/∂Z.

  Index by_schur = 0;          ///< Models that doubling could not decide.
  std::int64_t lane_fmas = 0;  ///< Multiply-adds in the products, over the lanes that held a model.
};

/// Threaded, and vectorised for the best instruction set that the processor has.
BatchResult solve_batch(const ModelArray& models, const Selection& selection, const Feedback& feedback,
                        Depth depth);

/// The same by the Schur form, one model at a time: the path for hard lanes, and the tests' reference.
BatchResult solve_one_by_one(const ModelArray& models, const Selection& selection, const Feedback& feedback,
                             Depth depth);

}  // namespace bayeslqr
