#include "linalg/batch/batch.hpp"

#include <cmath>

#include "instruction_sets.hpp"
#include "linalg/product.hpp"
#include "support.hpp"
#include "support/parallel.hpp"

namespace bayeslqr::test {
namespace {

struct Problem {
  ModelArray models;
  Selection selection;
  Feedback feedback;
};

// `rows` uncertain rows with `lags` in companion form, then `extra` rows that are known.
Problem random_problem(Index rows, Index lags, Index extra, Index count, std::uint64_t seed) {
  Random random(seed, Purpose::test);
  const Index n = rows * lags + extra;
  const Index p = n + 2;
  Feedback feedback{.Z = random.normal(p, n), .steered = 2, .known = Matrix::Zero(n, n), .lags = lags};
  feedback.known.block(rows, 0, rows * (lags - 1), rows * (lags - 1)).setIdentity();
  feedback.known.bottomRows(extra) = 0.1 * random.normal(extra, n);
  feedback.W = random_positive_definite(random, n);
  feedback.W_dot = symmetrised(random.normal(n, n));
  feedback.Z_dot = Matrix::Zero(p, n);
  feedback.Z_dot.bottomRows(2) = random.normal(2, n);
  feedback.noise_floor = Vector::Constant(n, 0.01);

  // The spread of the spectral radii is shrunk to straddle 1.
  ModelArray models(rows, p, count);
  const Matrix centre = random.normal(rows, p) / static_cast<double>(n);
  feedback.discount = 0.97 / spectral_radius(feedback.closed_loop(centre));
  Selection selection = Selection::first(count);
  for (Index i = 0; i < count; ++i) {
    models.theta(i) = centre + (i == 0 ? 0.0 : 0.1) * random.normal(rows, p) / static_cast<double>(n);
    models.noise(i) = random_positive_definite(random, rows);
    selection.weights[i] = random.uniform();
  }
  return {models, selection, feedback};
}

void expect_agreement(const Problem& problem, Depth depth) {
  const auto fast = solve_batch(problem.models, problem.selection, problem.feedback, depth);
  const auto plain = solve_one_by_one(problem.models, problem.selection, problem.feedback, depth);
  ASSERT_EQ(fast.unstable, plain.unstable);
  for (Index i = 0; i < problem.selection.size(); ++i) {
    ASSERT_EQ(fast.radius[i] < 1, plain.radius[i] < 1) << i;
    if (plain.radius[i] >= 1) continue;
    EXPECT_GE(fast.radius[i], plain.radius[i] - 1e-12);
    if (depth >= Depth::cost) {
      EXPECT_NEAR(fast.cost[i] / plain.cost[i], 1, 1e-9) << i;
    }
  }
  if (depth < Depth::gradient) return;
  EXPECT_LT(relative_error(fast.Sigma, plain.Sigma), 1e-8);
  EXPECT_LT(relative_error(fast.X, plain.X), 1e-8);
  EXPECT_LT(relative_error(fast.slope, plain.slope), 1e-8);
}

TEST_P(EveryInstructionSet, DenseLoopsMatchTheSchurPath) {
  Index unstable = 0;
  for (const Index n : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 13, 17}) {
    const Problem problem = random_problem(n, 1, 0, n == 5 ? 1 : 10 + n, n);
    for (const Depth depth :
         {Depth::stability, Depth::margin, Depth::cost, Depth::gradient, Depth::curvature}) {
      SCOPED_TRACE(testing::Message() << "n " << n << ", depth " << static_cast<int>(depth));
      expect_agreement(problem, depth);
    }
    const auto result = solve_batch(problem.models, problem.selection, problem.feedback, Depth::cost);
    EXPECT_EQ(result.by_schur, 0);
    unstable += result.unstable;
  }
  EXPECT_GT(unstable, 10);
}

TEST_P(EveryInstructionSet, CompanionLoopsMatchTheSchurPath) {
  for (const auto& [rows, lags, extra] : {std::array<Index, 3>{1, 7, 0}, {2, 5, 3}, {5, 2, 1}, {3, 1, 2}}) {
    const Problem problem = random_problem(rows, lags, extra, 21, lags);
    for (const Depth depth : {Depth::stability, Depth::gradient, Depth::curvature}) {
      SCOPED_TRACE(testing::Message() << rows << " rows, " << lags << " lags");
      expect_agreement(problem, depth);
    }
  }
}

TEST_P(EveryInstructionSet, HardLanesDoNotSpoilTheirNeighbours) {
  Problem problem = random_problem(3, 1, 0, 11, 7);
  problem.feedback.Z = Matrix::Identity(5, 3);
  problem.feedback.discount = 1;
  const auto set_loop = [&](Index i, const Matrix& F) { problem.models.theta(i).leftCols(3) = F; };
  set_loop(1, 1e200 * Matrix{{0, 1, 0}, {-1, 0, 0}, {0, 0, 0}});        // overflows
  set_loop(2, Matrix{{0, 1, 0}, {-1, 0, 0}, {0, 0, 0.5}});              // on the unit circle
  set_loop(3, Matrix{{0.9, 1e3, 0}, {0, 0.9, 1e3}, {0, 0, 0.9}});       // a huge transient
  set_loop(4, Matrix::Constant(3, 3, std::nan("")));                    // not a number
  set_loop(5, Matrix{{0, 1, 0}, {0, 0, 1}, {0, 0, 0}});                 // nilpotent
  set_loop(6, Matrix{{1 - 1e-10, 0, 0}, {0, 0.5, 0}, {0, 0, 0}});       // too slow to double
  problem.selection.weights[3] = problem.selection.weights[6] = 1e-20;  // or they would hide the rest
  expect_agreement(problem, Depth::gradient);
  const auto result = solve_batch(problem.models, problem.selection, problem.feedback, Depth::cost);
  EXPECT_EQ(result.by_schur, 5);
  for (const Index i : {1, 2, 4}) EXPECT_TRUE(std::isinf(result.cost[i])) << i;
  for (const Index i : {3, 5, 6}) EXPECT_TRUE(std::isfinite(result.cost[i])) << i;
}

TEST_P(EveryInstructionSet, ProductsMatchEigen) {
  Random random(0, Purpose::test);
  for (const Index rows : {1, 3, 8, 13, 50}) {
    for (const Index cols : {1, 2, 7, 21}) {
      const Matrix A = random.normal(rows, 300);
      const Matrix B = random.normal(cols, 301);
      const Matrix expected = A.lazyProduct(B.rightCols(300).transpose());
      // A sum that nearly cancels has the rounding of its terms, which are of size 1.
      const auto error = [](const Matrix& found, const Matrix& wanted) {
        return (found - wanted).cwiseAbs().maxCoeff();
      };
      EXPECT_LT(error(product(A, B.rightCols(300).transpose()), expected), 1e-12);
      const Matrix by_rows = A.transpose();
      const Vector column = B.row(0).tail(300).transpose();
      EXPECT_LT(error(product(A, column), expected.col(0)), 1e-12);
      EXPECT_LT(error(product(by_rows.transpose(), column), expected.col(0)), 1e-12);
      EXPECT_LT(error(product(by_rows.transpose(), B.row(0).tail(300).transpose()), expected.col(0)), 1e-12);
      EXPECT_LT(error(product(A.row(0), (2 * B.rightCols(300)).transpose()), 2 * expected.row(0)), 1e-12);
      EXPECT_EQ(product(A.leftCols(0), B.leftCols(0).transpose()), Matrix::Zero(rows, cols));
      Matrix gram = identity(rows);
      add_gram(gram, A.transpose());
      EXPECT_LT(
          relative_error(gram.selfadjointView<Eigen::Lower>(), identity(rows) + A.lazyProduct(A.transpose())),
          1e-13);
    }
  }
}

TEST_P(EveryInstructionSet, ComplexProductsMatchEigen) {
  Random random(0, Purpose::test);
  for (Index count = 0; count < 12; ++count) {
    ComplexMatrix factors(count, 3);
    factors.real() = random.normal(count, 3);
    factors.imag() = random.normal(count, 3);
    ComplexVector sum = factors.col(2);
    add_products(sum.data(), factors.col(0).data(), factors.col(1).data(), count);
    EXPECT_LE((sum - factors.col(2) - factors.col(0).cwiseProduct(factors.col(1))).norm(), 1e-14);
  }
}

INSTANTIATE_TEST_SUITE_P(Kernels, EveryInstructionSet, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return std::string(hwy::TargetName(target.param)); });

TEST(Batch, ThreadCountChangesNoBit) {
  const Problem problem = random_problem(4, 2, 1, 1500, 3);
  std::array<BatchResult, 2> results;
  for (const int threads : {1, 2}) {
    with_threads(threads, [&] {
      results.at(threads - 1) =
          solve_batch(problem.models, problem.selection, problem.feedback, Depth::gradient);
    });
  }
  EXPECT_EQ(results[0].cost, results[1].cost);
  EXPECT_TRUE(results[0].slope == results[1].slope);
}

}  // namespace
}  // namespace bayeslqr::test
