// The weighted mean of the LQR cost over some models, and its derivatives in the gain. Scaled units.
#pragma once

#include <cmath>
#include <limits>

#include "control/loop.hpp"

namespace bayeslqr {

/// The loop and the models must outlive it.
class MeanCost {
 public:
  /// A singular Q or Π can hide a mode from the cost, which is then no barrier against its instability.
  /// `floor` adds that fraction of their mean diagonal to every state.
  MeanCost(const Loop& loop, const ModelArray& models, Selection selection, Weights weights,
           double floor = 0);

  struct Value {
    double cost = std::numeric_limits<double>::infinity();
    std::vector<double> model_costs;
    std::vector<double> radii;  ///< A bound on each model's spectral radius.
    Matrix gradient;
    // The Hessian is roughly V ↦ 2 · input_weight · V · covariance, as in Gauss–Newton.
    Matrix input_weight;
    Matrix covariance;
    Matrix gauss_newton;  ///< Where it is known, a closer matrix over the entries of V.
    bool coarse = false;  ///< The grid of frequencies needs refine_grid().

    [[nodiscard]] bool stable() const { return std::isfinite(cost); }
  };

  /// The cost is infinite, and nothing else is set, where any model is unstable.
  [[nodiscard]] Value at(const Matrix& K) const;
  [[nodiscard]] Matrix hessian_times(const Matrix& K, const Value& value, const Matrix& V) const;

  /// Model by model.
  [[nodiscard]] BatchResult solve(const Matrix& K, Depth depth) const;

  /// The same cost over other models of the array.
  [[nodiscard]] MeanCost over(Selection selection) const;

  /// What is at stake in a cost. With noisy sensors, most of it is the newest noise, which no controller can
  /// touch.
  [[nodiscard]] double avoidable(double cost) const;

  /// Lowers each floor until it adds at most this share to the cost of K on models that it stabilises. In
  /// badly chosen units, a floor that looks tiny can outweigh the cost.
  void limit_floors(const Matrix& K, const Selection& stable, double share);

  /// Multiplies every closed loop by this.
  void set_shrink(double shrink) {
    shrink_ = shrink;
    grid_.reset();
  }

  /// A loop that is judged on frequencies gets a new grid for each gain, and so a cost with small jumps.
  /// These fix one that suits K, or add to it.
  void fix_grid(const Matrix& K, double fineness = 1);
  void refine_grid(const Matrix& K);

  /// Adds ⟨slope, K − origin⟩ to the cost that at() gives.
  void set_tilt(const Matrix& slope, const Matrix& origin);

  [[nodiscard]] const Loop& loop() const { return *loop_; }
  [[nodiscard]] const ModelArray& models() const { return *models_; }
  [[nodiscard]] const Selection& selection() const { return selection_; }

 private:
  [[nodiscard]] Feedback with_cost(Feedback feedback, const Matrix& K) const;
  [[nodiscard]] SpectralValue on_grid(const Matrix& K, Depth depth) const;
  [[nodiscard]] Value by_lyapunov(const Matrix& K) const;
  [[nodiscard]] double mean(const BatchResult& result) const;

  const Loop* loop_;
  const ModelArray* models_;
  Selection selection_;
  Weights weights_;
  Matrix input_effect_;
  Vector state_floor_;
  Vector noise_floor_;
  double shrink_ = 1;
  SpectralLoop::GridPointer grid_;
  Matrix tilt_;
  Matrix tilt_origin_;
};

}  // namespace bayeslqr
