// The posterior over Θ and Π, in the log's scaled units. A constant term is integrated out.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "inference/regression.hpp"
#include "linalg/batch/batch.hpp"
#include "support/progress.hpp"
#include "support/random.hpp"

namespace bayeslqr {

/// Θ's entries, row after row, are mean + root · (standard normals).
struct GaussianPrior {
  Vector mean;
  Matrix root;
};

/// What is believed before the data. The defaults are a flat prior on Θ and Jeffreys' on Π.
struct Assumptions {
  bool offset = false;
  std::optional<Matrix> noise;
  std::optional<GaussianPrior> prior;
  Columns smooth_inputs;  ///< Those that varied between samples in the log. The model gets a hold at each.
};

class Posterior {
 public:
  virtual ~Posterior() = default;

  /// The centre: Θ̂ and Π̂.
  [[nodiscard]] const Matrix& theta() const { return theta_; }
  [[nodiscard]] const Matrix& noise() const { return noise_; }

  /// Draws first … first + count − 1 of a purpose's stream, each with a score of at most `max_score`. A score
  /// is −2 log density, less a constant.
  [[nodiscard]] ModelArray draw(Purpose purpose, Index first, Index count,
                                double max_score = std::numeric_limits<double>::infinity()) const;

  /// The score that bounds the region of this mass.
  [[nodiscard]] double region_score(double confidence) const;

  /// For a plant that will be designed for again: draws are kept from now on, up to 64 MB. That changes no
  /// result.
  void keep_draws() const;

 protected:
  Posterior(std::uint64_t seed, Matrix theta, Matrix noise)
      : seed_(seed), theta_(std::move(theta)), noise_(std::move(noise)) {}

  [[nodiscard]] virtual double find_region_score(double confidence) const = 0;

  /// Fills models begin … end − 1 with draws first + begin … of the stream.
  virtual void fill(ModelArray& models, Index begin, Index end, Purpose purpose, Index first,
                    double max_score) const = 0;

  /// The region holds at least 1% of the mass, so this many misses in a row do not happen.
  static constexpr int max_rejections = 100'000;

  std::uint64_t seed_;
  Matrix theta_;
  Matrix noise_;

 private:
  struct Kept {
    std::mutex mutex;
    double room = 0;  ///< In bytes.
    std::map<std::tuple<Purpose, Index, Index, double>, ModelArray> draws;
    std::map<double, double> region_scores;
  };
  mutable Kept kept_;
};

/// The least-squares fit. Given Π = GG', the flat posterior is Θ' = Θ̂' + spread · E G' with E standard
/// normal.
struct LeastSquares {
  LeastSquares(const Regression& regression, bool offset);

  Matrix theta;
  Matrix spread;         ///< U⁻¹, with a row of zeros for each dropped regressor.
  Matrix residual_root;  ///< C with CC' = S, of full column rank.
  Index freedom = 0;     ///< N − p.

  /// A root of S / (N − p).
  [[nodiscard]] Matrix noise_root() const;
};

/// Fills A, which is lower triangular, so that AA' is Wishart with the identity as its scale. Then
/// G' = A⁻¹C' gives GG' ~ IW(CC', freedom). Returns log det AA'.
double draw_bartlett(Random& random, Index freedom, Matrix& A);

/// Direct draws under the flat prior.
std::unique_ptr<Posterior> flat_posterior(const Regression& regression, const Assumptions& assumptions,
                                          std::uint64_t seed);

/// Θ given Π and Π given Θ in turn, under either prior. With Π known the first step is the whole posterior.
std::unique_ptr<Posterior> gibbs_posterior(const Regression& regression, const Assumptions& assumptions,
                                           std::uint64_t seed, const Progress& progress);

}  // namespace bayeslqr
