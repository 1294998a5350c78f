// One chain is run, and the law of Θ given Π is kept for each of its states. A draw picks a state at random
// and takes one more sweep from it, so draws can be made in any order and in any number.
#include <algorithm>
#include <cmath>
#include <functional>

#include "inference/posterior.hpp"
#include "linalg/dense.hpp"
#include "support/limits.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// A draw of Θ', and its part in the score.
struct ThetaDraw {
  Matrix transposed;
  double normals;      // ‖E‖² of the normals that made it
  double prior_score;  // −2 log prior
};

/// The law of Θ given Π.
struct Conditional {
  Matrix mean;  // of Θ'
  Index dimension;
  std::function<ThetaDraw(Random&)> draw;
};

/// An upper-triangular G' with GG' = rows' rows + floor² I. The floor lets a singular Π be inverted, and
/// holds its exact relations to that fraction of the states' spread.
Matrix floored_root(const Matrix& rows, double weight) {
  constexpr double floor = 1e-11;
  Matrix stacked(rows.rows() + rows.cols(), rows.cols());
  stacked << rows, floor * std::sqrt(weight) * identity(rows.cols());
  return qr_triangle(std::move(stacked));
}

class GibbsPosterior final : public Posterior {
 public:
  GibbsPosterior(const Regression& regression, const Assumptions& assumptions, std::uint64_t seed,
                 const Progress& progress)
      : Posterior(seed, {}, {}),
        fit_(regression, assumptions.offset),
        prior_(assumptions.prior),
        data_(qr_triangle(regression.root(assumptions.offset))),
        p_(regression.layout.regressors()),
        r_(regression.layout.logged),
        count_(regression.rows() - (assumptions.offset ? 1 : 0)),
        known_noise_(assumptions.noise.has_value()) {
    const auto entries = static_cast<double>(p_ * r_);
    const double affordable = prior_ ? 1e9 / std::pow(entries, 3) : 1e8 / (entries * static_cast<double>(p_));
    const Index length = known_noise_ ? 1 : static_cast<Index>(std::clamp(affordable, 64.0, 5000.0));
    if (prior_) {
      require_memory(8 * entries * entries * static_cast<double>(length + 6), "The posterior with this prior",
                     "Give --noise-cov, or leave out --prior.");
      seen_root_ = product(data_.topLeftCorner(p_, p_), prior_->root.reshaped(p_, r_ * prior_->root.cols()));
      seen_root_.resize(p_ * r_, prior_->root.cols());
    }
    if (known_noise_) {
      chain_.push_back(given(floored_root(range_factor(*assumptions.noise).transpose(), 1)));
      theta_ = chain_[0].mean.transpose();
      noise_ = *assumptions.noise;
    } else {
      run_chain(length, progress);
    }
  }

  [[nodiscard]] double find_region_score(double confidence) const override {
    if (chain_[0].dimension == 0 && known_noise_) return std::numeric_limits<double>::infinity();
    if (known_noise_) return chi_squared_quantile(static_cast<double>(chain_[0].dimension), confidence);
    std::vector<double> scores(10'000);
    Random random(seed_, Purpose::region);
    for (double& score : scores) score = sweep(pick(random), random).score;
    return quantile(std::move(scores), confidence);
  }

 private:
  struct Sweep {
    Matrix theta;       // transposed
    Matrix noise_root;  // G'
    double score;
  };

  void run_chain(Index length, const Progress& progress) {
    const Index burn_in = std::min<Index>(length / 2, 500);
    Random random(seed_, Purpose::region, 1);
    Conditional state = given(floored_root(fit_.noise_root().transpose(), 1));
    theta_ = Matrix::Zero(r_, p_);
    noise_ = Matrix::Zero(r_, r_);
    for (Index step = -burn_in; step < length; ++step) {
      tick(progress, "Gibbs sampling",
           static_cast<double>(step + burn_in) / static_cast<double>(length + burn_in));
      const Matrix root = sweep(state, random).noise_root;
      state = given(root);
      if (step < 0) continue;
      theta_ += state.mean.transpose() / static_cast<double>(length);
      noise_ += congruence(root, identity(r_)) / static_cast<double>(length);
      chain_.push_back(state);
    }
  }

  /// With Θ = mean + Lz, the posterior of z is that of the least-squares problem [whitened data; I].
  [[nodiscard]] Conditional given(const Matrix& noise_root) const {
    if (!prior_) {
      return {fit_.theta.transpose(), fit_.spread.cols() * r_, [this, noise_root](Random& random) {
                const Matrix E = random.normal(fit_.spread.cols(), r_);
                return ThetaDraw{fit_.theta.transpose() + product(fit_.spread, E, noise_root),
                                 E.squaredNorm(), 0};
              }};
    }
    const Index d = prior_->root.cols();
    const Matrix whiten = solve_upper(noise_root, identity(r_));
    const Matrix surprise = residual(prior_->mean.reshaped(p_, r_)).topRows(p_);
    Matrix system = Matrix::Zero(p_ * r_ + d, d + 1);
    for (Index i = 0; i < r_; ++i) {
      for (Index k = 0; k <= i; ++k)
        system.block(i * p_, 0, p_, d) += whiten(k, i) * seen_root_.middleRows(k * p_, p_);
      system.col(d).segment(i * p_, p_) = product(surprise, whiten.col(i));
    }
    system.bottomLeftCorner(d, d).setIdentity();
    const Matrix solved = qr_triangle(std::move(system));
    const Matrix U = solved.topLeftCorner(d, d);
    const Vector centre = solve_upper(U, solved.col(d).head(d));
    const auto theta_at = [this](const Vector& z) -> Matrix {
      const Vector entries = prior_->mean + product(prior_->root, z);
      return entries.reshaped(p_, r_);
    };
    return {theta_at(centre), d, [=](Random& random) {
              Vector z = random.normal(d, 1);
              const double normals = z.squaredNorm();
              U.triangularView<Eigen::Upper>().solveInPlace(z);
              z += centre;
              return ThetaDraw{theta_at(z), normals, z.squaredNorm()};
            }};
  }

  /// A root of Φ(Θ), the residuals' sum of squares.
  [[nodiscard]] Matrix residual(const Matrix& transposed) const {
    return data_.rightCols(r_) - product(data_.leftCols(p_), transposed);
  }

  [[nodiscard]] const Conditional& pick(Random& random) const { return chain_[random() % chain_.size()]; }

  /// Θ given Π, then Π given Θ ~ IW(Φ(Θ), N).
  [[nodiscard]] Sweep sweep(const Conditional& state, Random& random) const {
    ThetaDraw theta = state.draw(random);
    if (known_noise_) return {std::move(theta.transposed), {}, theta.normals};
    const Matrix C = floored_root(residual(theta.transposed), static_cast<double>(count_));
    Matrix A = Matrix::Zero(r_, r_);
    const double log_det = 2 * C.diagonal().array().log().sum() - draw_bartlett(random, count_, A);
    return {std::move(theta.transposed), qr_triangle(solve_lower(A, C)),
            theta.prior_score + A.squaredNorm() + static_cast<double>(count_ + r_ + 1) * log_det};
  }

  void fill(ModelArray& models, Index begin, Index end, Purpose purpose, Index first,
            double max_score) const override {
    for (Index i = begin; i < end; ++i) {
      Random random(seed_, purpose, first + i);
      Sweep drawn = sweep(pick(random), random);
      for (int attempt = 1; attempt < max_rejections && drawn.score > max_score; ++attempt) {
        drawn = sweep(pick(random), random);
      }
      models.theta(i) = drawn.theta.transpose();
      models.noise(i) = known_noise_ ? noise_ : congruence(drawn.noise_root, identity(r_));
    }
  }

  LeastSquares fit_;
  std::optional<GaussianPrior> prior_;
  Matrix data_;       // the triangle of [z', y⁺']
  Matrix seen_root_;  // (I ⊗ U) L
  Index p_;
  Index r_;
  Index count_;
  bool known_noise_;
  std::vector<Conditional> chain_;
};

}  // namespace

std::unique_ptr<Posterior> gibbs_posterior(const Regression& regression, const Assumptions& assumptions,
                                           std::uint64_t seed, const Progress& progress) {
  return std::make_unique<GibbsPosterior>(regression, assumptions, seed, progress);
}

}  // namespace bayeslqr
