#include "inference/posterior.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "experiments/linear_plant.hpp"
#include "inference/infer.hpp"
#include "linalg/lyapunov.hpp"
#include "support.hpp"

namespace bayeslqr::test {
namespace {

Model small_plant() {
  Random random(1, Purpose::test);
  return {random_dynamics(random, 2, 0.9), random.normal(2, 1), random_positive_definite(random, 2)};
}

Options paper_model(Index samples) { return {.lags = 1, .offset = false, .samples = samples}; }

Vector entries(const Model& model) {
  Matrix theta(model.A.rows(), model.A.cols() + model.B.cols());
  theta << model.A, model.B;
  return theta.transpose().reshaped();
}

Matrix kronecker(const Matrix& A, const Matrix& B) {
  Matrix product(A.rows() * B.rows(), A.cols() * B.cols());
  for (Index i = 0; i < A.rows(); ++i) {
    for (Index j = 0; j < A.cols(); ++j)
      product.block(i * B.rows(), j * B.cols(), B.rows(), B.cols()) = A(i, j) * B;
  }
  return product;
}

/// The textbook quantities, by the normal equations.
struct Textbook {
  explicit Textbook(const Data& data) {
    const Index n = data.rollouts[0].x.cols();
    const Index p = n + data.rollouts[0].u.cols();
    Matrix sums = Matrix::Zero(p + n, p + n);
    for (const auto& [x, u] : data.rollouts) {
      Matrix rows(x.rows() - 1, p + n);
      rows << x.topRows(rows.rows()), u.topRows(rows.rows()), x.bottomRows(rows.rows());
      sums += rows.transpose() * rows;
      count += static_cast<double>(rows.rows());
    }
    gram = sums.topLeftCorner(p, p);
    transposed = solve(gram, sums.topRightCorner(p, n));
    S = sums.bottomRightCorner(n, n) - congruence(transposed, gram);
  }
  Matrix gram, transposed, S;
  double count = 0;
};

struct Moments {
  Vector mean;
  Matrix covariance;
  Matrix noise;
};

Moments moments_of(const std::vector<Model>& models) {
  const auto count = static_cast<double>(models.size());
  Matrix all(entries(models[0]).size(), models.size());
  Matrix noise = Matrix::Zero(models[0].A.rows(), models[0].A.rows());
  for (Index i = 0; i < all.cols(); ++i) {
    all.col(i) = entries(models[i]);
    noise += models[i].noise_cov / count;
  }
  const Vector mean = all.rowwise().mean();
  all.colwise() -= mean;
  return {mean, all * all.transpose() / count, noise};
}

Moments whole_posterior(const Data& data, const Options& options) {
  const ScaledLog log(data);
  const auto identified = infer(log, options).chosen;
  return moments_of(
      identified->memory().open_loops(identified->posterior().draw(Purpose::validation, 0, 30'000)));
}

void expect_close(const Moments& found, const Moments& expected) {
  const Vector error = (found.mean - expected.mean).cwiseQuotient(expected.covariance.diagonal().cwiseSqrt());
  EXPECT_LT(error.cwiseAbs().maxCoeff(), 0.04);
  EXPECT_LT(relative_error(found.covariance, expected.covariance), 0.05);
  EXPECT_LT(relative_error(found.noise, expected.noise), 0.03);
}

TEST(Posterior, KnownNoiseIsMatrixNormal) {
  const Data data = simulate_linear(small_plant(), {.rollouts = 4});
  const Textbook book(data);
  Options options = paper_model(1);
  options.noise_cov = small_plant().noise_cov;
  expect_close(
      whole_posterior(data, options),
      {book.transposed.reshaped(), kronecker(options.noise_cov, inverse(book.gram)), options.noise_cov});
}

TEST(Posterior, BothSamplersHaveTheInverseWishartsMoments) {
  const Data data = simulate_linear(small_plant(), {.rollouts = 4});
  const Textbook book(data);
  const Matrix noise = book.S / (book.count - 3 - 2 - 1);
  Options options = paper_model(1);
  for (const Sampler sampler : {Sampler::exact, Sampler::gibbs}) {
    options.sampler = sampler;
    expect_close(whole_posterior(data, options),
                 {book.transposed.reshaped(), kronecker(noise, inverse(book.gram)), noise});
  }
}

TEST(Posterior, BothSamplersKeepTheSameRegion) {
  const Data data = simulate_linear(small_plant(), {.rollouts = 4});
  Options options = paper_model(30'000);
  options.confidence = 0.5;
  const Moments exact = moments_of(identify(data, options).samples.models);
  options.sampler = Sampler::gibbs;
  expect_close(moments_of(identify(data, options).samples.models), exact);
  EXPECT_LT(exact.covariance.trace(), 0.7 * whole_posterior(data, options).covariance.trace());
}

TEST(Posterior, AGaussianPriorWithKnownNoiseIsConjugate) {
  const Data data = simulate_linear(small_plant(), {.rollouts = 2});
  const Textbook book(data);
  Random random(2, Purpose::test);
  Options options = paper_model(1);
  options.noise_cov = small_plant().noise_cov;
  options.prior = {.mean = random.normal(2, 3), .covariance = 0.1 * random_positive_definite(random, 6)};
  const Matrix from_data = kronecker(inverse(options.noise_cov), book.gram);
  const Matrix covariance = inverse(from_data + inverse(options.prior->covariance));
  const Vector prior_mean = options.prior->mean.transpose().reshaped();
  const Vector fitted = book.transposed.reshaped();
  expect_close(whole_posterior(data, options),
               {prior_mean + covariance * from_data * (fitted - prior_mean), covariance, options.noise_cov});
}

TEST(Posterior, GibbsWithAVaguePriorIsTheFlatPosterior) {
  const Data data = simulate_linear(small_plant(), {.rollouts = 6});
  Options options = paper_model(1);
  const Moments flat = whole_posterior(data, options);
  options.prior = {.mean = Matrix::Zero(2, 3), .std = Matrix::Constant(1, 1, 1e3)};
  expect_close(whole_posterior(data, options), flat);
}

TEST(Posterior, ExactRelationsStayExact) {
  // It is stable, since the rounding that is allowed for below grows with the states.
  const Model plant{Matrix{{1, 0.1}, {-0.5, 0.6}}, Matrix{{0.0}, {1.0}}, Matrix{{0, 0}, {0, 1}}};
  const Data data = simulate_linear(plant, {.rollouts = 5, .steps = 20});
  for (const Sampler sampler : {Sampler::exact, Sampler::gibbs}) {
    const Identification found = identify(data, {.sampler = sampler, .samples = 50});
    EXPECT_EQ(found.model->lags, 1);
    for (const Model& model : found.samples.models) {
      EXPECT_LT((model.A.row(0) - plant.A.row(0)).norm() + std::abs(model.B(0, 0)), 1e-8);
      EXPECT_LT(model.noise_cov(0, 0), 1e-15);
    }
  }
}

// The first state is cut off from the input, and the log leaves open whether it is stable.
TEST(Posterior, TheRegionHoldsOnlyStabilisableModels) {
  const Model plant{Eigen::Vector2d(0.97, 0.5).asDiagonal(), Eigen::Vector2d(0, 1), identity(2)};
  Options options = paper_model(300);
  options.noise_cov = identity(2);
  options.prior = {.mean = Matrix{{1, 0, 0}, {0, 0.5, 1}}, .std = Matrix{{0.02, 0, 0}, {1, 1, 1}}};
  const Data data = simulate_linear(plant, {.rollouts = 3});
  const Moments whole = whole_posterior(data, options);
  ASSERT_GT(whole.mean(0) + std::sqrt(whole.covariance(0, 0)), 1);
  const auto models = identify(data, options).samples.models;
  ASSERT_EQ(models.size(), 300);
  for (const Model& model : models) EXPECT_LT(model.A(0, 0), 1);
}

// With true plants drawn from the prior, Bayesian statements are also frequencies.
TEST(Calibration, TheRegionAndTheProbabilityOfStabilityMeanWhatTheySay) {
  constexpr int trials = 1000;
  Options options = paper_model(1);
  options.noise_cov = identity(2);
  options.prior = {.mean = Matrix{{1, 0.2, 0}, {0, 1, 0.5}}, .std = Matrix::Constant(1, 1, 0.25)};
  options.method = Method::nominal;
  options.validate = 300;
  options.threads = 1;

  int covered = 0;
  std::array<double, 2> surplus{};  // of stable loops over those forecast, for low and for high forecasts
  std::array<double, 2> variance{};
  for (int trial = 0; trial < trials; ++trial) {
    Random random(3, Purpose::test, trial);
    const Matrix theta = options.prior->mean + 0.25 * random.normal(2, 3);
    const Model truth{theta.leftCols(2), theta.rightCols(1), identity(2)};
    const Data data = simulate_linear(truth, {.rollouts = 2, .seed = 1000U + trial});
    options.seed = trial;

    // The truth is in the region when it is no less probable than the least probable draw from it.
    const Textbook book(data);
    const auto score = [&](const Model& model) {
      const Vector from_fit = entries(model) - book.transposed.reshaped();
      return from_fit.dot(kronecker(identity(2), book.gram) * from_fit) +
             16 * (entries(model) - options.prior->mean.transpose().reshaped()).squaredNorm();
    };
    const ScaledLog log(data);
    const auto identified = infer(log, options).chosen;
    const Posterior& posterior = identified->posterior();
    double edge = 0;
    for (const Model& model : identified->memory().open_loops(
             posterior.draw(Purpose::design, 0, 200, posterior.region_score(0.95)))) {
      edge = std::max(edge, score(model));
    }
    covered += score(truth) <= edge ? 1 : 0;

    const Design result = design(data, options);
    const double forecast = result.stability->probability;
    const std::size_t bin = forecast > 0.75 ? 1 : 0;
    surplus.at(bin) += (is_stable(truth.A - truth.B * result.K) ? 1 : 0) - forecast;
    variance.at(bin) += forecast * (1 - forecast);
  }
  EXPECT_NEAR(static_cast<double>(covered) / trials, 0.95, 0.025);
  for (const std::size_t bin : {0U, 1U}) {
    EXPECT_GT(variance.at(bin), 20);
    EXPECT_LT(std::abs(surplus.at(bin)), 3.5 * std::sqrt(variance.at(bin)));
  }
}

}  // namespace
}  // namespace bayeslqr::test
