#include "inference/posterior.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/product.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// Θ = Θ̂ + G E U⁻ᵀ with GG' = Π, which is known or IW(S, N − p). All of it stays in the range of S, so
/// exact relations among the states are exact in every draw.
class FlatPosterior final : public Posterior {
 public:
  FlatPosterior(const LeastSquares& fit, const std::optional<Matrix>& noise, std::uint64_t seed)
      : Posterior(seed, fit.theta, noise.value_or(product(fit.noise_root(), fit.noise_root().transpose()))),
        spread_(fit.spread),
        root_((noise ? range_factor(*noise) : fit.residual_root).transpose()),
        freedom_(fit.freedom),
        known_noise_(noise.has_value()) {}

  [[nodiscard]] double find_region_score(double confidence) const override {
    const auto entries = static_cast<double>(rank() * spread_.cols());
    if (entries == 0) return std::numeric_limits<double>::infinity();
    if (known_noise_) return chi_squared_quantile(entries, confidence);
    std::vector<double> scores(10'000);
    Random random(seed_, Purpose::region);
    for (double& score : scores) {
      score = random.chi_squared(entries + static_cast<double>(rank() * (rank() - 1)) / 2);
      for (Index i = 0; i < rank(); ++i) {
        const double pivot = random.chi_squared(static_cast<double>(freedom_ - i));
        score += pivot - log_det_weight() * std::log(pivot);
      }
    }
    return quantile(std::move(scores), confidence);
  }

 private:
  [[nodiscard]] Index rank() const { return root_.rows(); }
  [[nodiscard]] double log_det_weight() const {
    return static_cast<double>(freedom_ + spread_.cols() + rank() + 1);
  }

  void fill(ModelArray& models, Index begin, Index end, Purpose purpose, Index first,
            double max_score) const override {
    const Index r = theta_.rows();
    Matrix E(spread_.cols(), rank());
    Matrix A = Matrix::Zero(rank(), rank());
    Matrix root = root_;
    Matrix coloured(spread_.cols(), r * (end - begin));
    for (Index i = begin; i < end; ++i) {
      Random random(seed_, purpose, first + i);
      for (int attempt = 0; attempt < max_rejections; ++attempt) {
        random.fill_normal(E.data(), E.size());
        double score = E.squaredNorm();  // + tr Π⁻¹S + (N + n + 1) log det Π
        if (!known_noise_) {
          score -= log_det_weight() * draw_bartlett(random, freedom_, A);
          score += A.squaredNorm();
        }
        if (score <= max_score) break;
      }
      if (known_noise_) {
        models.noise(i) = noise_;
      } else {
        for (Index k = 0; k < rank(); ++k) {
          root.row(k) = (root_.row(k) - A.row(k).head(k).lazyProduct(root.topRows(k))) / A(k, k);
        }
        models.noise(i) = root.transpose().lazyProduct(root);
      }
      coloured.middleCols(r * (i - begin), r).noalias() = product(E, root);
      models.theta(i) = theta_;
    }
    models.transposed_thetas().middleCols(r * begin, coloured.cols()) += product(spread_, coloured);
  }

  Matrix spread_;
  Matrix root_;  // G' where Π is known, else C'
  Index freedom_;
  bool known_noise_;
};

}  // namespace

ModelArray Posterior::draw(Purpose purpose, Index first, Index count, double max_score) const {
  constexpr Index share = 32;
  const std::tuple key(purpose, first, count, max_score);
  std::unique_lock lock(kept_.mutex);
  // No entry is ever removed, so it can be copied without the lock.
  if (const auto found = kept_.draws.find(key); found != kept_.draws.end()) {
    lock.unlock();
    return found->second;
  }
  lock.unlock();
  ModelArray models(theta_.rows(), theta_.cols(), count);
  parallel_for((count + share - 1) / share, [&](Index task) {
    fill(models, task * share, std::min(count, (task + 1) * share), purpose, first, max_score);
  });
  const double bytes =
      sizeof(double) * static_cast<double>(count) * static_cast<double>(theta_.size() + noise_.size());
  lock.lock();
  if (bytes < kept_.room && kept_.draws.emplace(key, models).second) kept_.room -= bytes;
  return models;
}

double Posterior::region_score(double confidence) const {
  std::unique_lock lock(kept_.mutex);
  if (const auto found = kept_.region_scores.find(confidence); found != kept_.region_scores.end())
    return found->second;
  lock.unlock();
  const double score = find_region_score(confidence);
  lock.lock();
  return kept_.region_scores[confidence] = score;
}

void Posterior::keep_draws() const {
  const std::scoped_lock lock(kept_.mutex);
  kept_.room = 64e6;
}

LeastSquares::LeastSquares(const Regression& regression, bool offset) {
  const Projection fitted = project(regression, offset);
  const Index p = regression.layout.regressors();
  theta = fitted.coefficients(p).transpose();
  const Matrix inverse_root = solve_upper(fitted.U, identity(fitted.rank()));
  spread = Matrix::Zero(p, fitted.rank());
  for (Index i = 0; i < fitted.rank(); ++i) spread.row(fitted.kept[i]) = inverse_root.row(i);
  residual_root = noise_range(fitted.residual(), regression.count);
  freedom = regression.rows() - fitted.rank() - (offset ? 1 : 0);
}

Matrix LeastSquares::noise_root() const {
  return residual_root / std::sqrt(static_cast<double>(std::max<Index>(freedom, 1)));
}

double draw_bartlett(Random& random, Index freedom, Matrix& A) {
  double log_det = 0;
  for (Index j = 0; j < A.cols(); ++j) {
    const double pivot = random.chi_squared(static_cast<double>(freedom - j));
    log_det += std::log(pivot);
    A(j, j) = std::sqrt(pivot);
    random.fill_normal(&A(j, j) + 1, A.rows() - j - 1);
  }
  return log_det;
}

std::unique_ptr<Posterior> flat_posterior(const Regression& regression, const Assumptions& assumptions,
                                          std::uint64_t seed) {
  return std::make_unique<FlatPosterior>(LeastSquares(regression, assumptions.offset), assumptions.noise,
                                         seed);
}

}  // namespace bayeslqr
