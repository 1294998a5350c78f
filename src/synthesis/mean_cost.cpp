#include "synthesis/mean_cost.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/dense.hpp"

namespace bayeslqr {

MeanCost::MeanCost(const Loop& loop, const ModelArray& models, Selection selection, Weights weights,
                   double floor)
    : loop_(&loop), models_(&models), selection_(std::move(selection)), weights_(std::move(weights)) {
  const Index some = std::min<Index>(selection_.size(), 32);
  Matrix theta = Matrix::Zero(models.rows(), models.regressors());
  double noise = 0;
  for (Index i = 0; i < some; ++i) {
    theta += models.theta(selection_.models[i]) / static_cast<double>(some);
    noise += models.noise(selection_.models[i]).diagonal().mean() / static_cast<double>(some);
  }
  input_effect_ = loop.input_effect(theta);
  const double state_weight = weights_.Q.diagonal().mean();
  state_floor_.setConstant(loop.size(),
                           floor * (state_weight > 0 ? state_weight : weights_.R.diagonal().mean()));
  noise_floor_.setConstant(loop.size(), floor * (noise > 0 ? noise : 1));
}

// A floor f on state i adds f Σᵢᵢ to the cost, and one on its noise adds f Xᵢᵢ.
void MeanCost::limit_floors(const Matrix& K, const Selection& stable, double share) {
  if (loop_->spectral() != nullptr) return;  // its quadrature is a barrier already
  MeanCost bare = over(stable);
  bare.state_floor_.setZero();
  bare.noise_floor_.setZero();
  const BatchResult result = bare.solve(K, Depth::gradient);
  const double allowed = share * bare.mean(result);
  if (!(allowed > 0 && std::isfinite(allowed))) return;
  state_floor_ = state_floor_.cwiseMin(allowed * result.Sigma.diagonal().cwiseAbs().cwiseInverse());
  noise_floor_ = noise_floor_.cwiseMin(allowed * result.X.diagonal().cwiseAbs().cwiseInverse());
}

MeanCost MeanCost::over(Selection selection) const {
  MeanCost other = *this;
  other.selection_ = std::move(selection);
  return other;
}

double MeanCost::avoidable(double cost) const {
  constexpr double least_share = 0.05;
  if (loop_->spectral() == nullptr) return cost;
  const Matrix weight = congruence(loop_->seen().leftCols(models_->rows()), weights_.Q);
  double fixed = 0;
  for (Index i = 0; i < selection_.size(); ++i)
    fixed += selection_.weights[i] * weight.cwiseProduct(models_->noise(selection_.models[i])).sum();
  return std::max(cost - fixed, least_share * cost);
}

void MeanCost::set_tilt(const Matrix& slope, const Matrix& origin) {
  tilt_ = slope;
  tilt_origin_ = origin;
}

Feedback MeanCost::with_cost(Feedback feedback, const Matrix& K) const {
  feedback.W = congruence(loop_->seen(), weights_.Q + congruence(K, weights_.R));
  feedback.W.diagonal() += state_floor_;
  feedback.noise_floor = noise_floor_;
  return feedback;
}

void MeanCost::fix_grid(const Matrix& K, double fineness) {
  if (const SpectralLoop* spectral = loop_->spectral())
    grid_ = spectral->grid_for(*models_, selection_, K, shrink_, fineness);
}

void MeanCost::refine_grid(const Matrix& K) {
  grid_ = loop_->spectral()->grid_for(*models_, selection_, K, shrink_, 1, grid_);
}

SpectralValue MeanCost::on_grid(const Matrix& K, Depth depth) const {
  const SpectralLoop& spectral = *loop_->spectral();
  if (!grid_ && depth < Depth::cost) return {spectral.screen(*models_, selection_, K, shrink_)};
  const auto grid = grid_ ? grid_ : spectral.grid_for(*models_, selection_, K, shrink_, 1);
  return spectral.evaluate(*grid, *models_, selection_, K, weights_, depth);
}

BatchResult MeanCost::solve(const Matrix& K, Depth depth) const {
  if (loop_->spectral() != nullptr) return on_grid(K, depth).models;
  Feedback closed = loop_->close(K);
  closed.shrink = shrink_;
  if (depth >= Depth::cost) closed = with_cost(std::move(closed), K);
  return solve_batch(*models_, selection_, closed, depth);
}

double MeanCost::mean(const BatchResult& result) const {
  const double sum =
      std::inner_product(result.cost.begin(), result.cost.end(), selection_.weights.begin(), 0.0);
  return result.unstable == 0 && sum >= 0 ? sum : std::numeric_limits<double>::infinity();
}

MeanCost::Value MeanCost::by_lyapunov(const Matrix& K) const {
  BatchResult result = solve(K, Depth::gradient);
  Value value{.cost = mean(result)};
  if (!value.stable()) return value;
  const Index r = models_->rows();
  value.radii = std::move(result.radius);
  value.model_costs = std::move(result.cost);
  value.covariance = congruence(loop_->seen().transpose(), result.Sigma);
  value.input_weight =
      weights_.R + shrink_ * shrink_ * congruence(input_effect_, result.X.topLeftCorner(r, r));
  value.gradient = 2 * weights_.R * K * value.covariance + loop_->steer_adjoint(result.slope);
  return value;
}

MeanCost::Value MeanCost::at(const Matrix& K) const {
  Value value;
  if (loop_->spectral() == nullptr) {
    value = by_lyapunov(K);
  } else {
    SpectralValue found = on_grid(K, Depth::gradient);
    value = {mean(found.models),
             std::move(found.models.cost),
             std::move(found.models.radius),
             std::move(found.gradient),
             std::move(found.input_weight),
             std::move(found.covariance),
             std::move(found.gauss_newton),
             found.coarse};
  }
  if (value.stable() && tilt_.size() > 0) {
    value.gradient += tilt_;
    value.cost += tilt_.cwiseProduct(K - tilt_origin_).sum();
  }
  return value;
}

// The gradient is 2RKΣ + (the slope's part), so its derivative along V is 2RVΣ + 2RKΣ̇ + (that of the slope).
Matrix MeanCost::hessian_times(const Matrix& K, const Value& value, const Matrix& V) const {
  if (loop_->spectral() != nullptr) {
    // By a difference, over a step that changes the cost's second-order term by this share.
    constexpr double share = 1e-12;
    const double length =
        std::sqrt(share * value.cost / (value.input_weight * V * value.covariance).cwiseProduct(V).sum());
    const Value ahead = at(K + length * V);
    return ahead.stable() ? Matrix((ahead.gradient - value.gradient) / length)
                          : Matrix::Zero(V.rows(), V.cols());
  }
  Feedback along = with_cost(loop_->close(K), K);
  along.shrink = shrink_;
  along.Z_dot = loop_->steer(V);
  along.W_dot = congruence(loop_->seen(), 2 * symmetrised(V.transpose() * weights_.R * K));
  const BatchResult change = solve_batch(*models_, selection_, along, Depth::curvature);
  const Matrix input_change = V * value.covariance + K * congruence(loop_->seen().transpose(), change.Sigma);
  return 2 * weights_.R * input_change + loop_->steer_adjoint(change.slope);
}

}  // namespace bayeslqr
