#include "linalg/riccati.hpp"

#include "linalg/lyapunov.hpp"
#include "support.hpp"

namespace bayeslqr::test {
namespace {

double riccati_residual(const Matrix& A, const Matrix& B, const Matrix& Q, const Matrix& R, const Matrix& X) {
  const Matrix BXA = B.transpose() * X * A;
  return (congruence(A, X) - X - congruence(BXA, inverse(R + congruence(B, X))) + Q).norm() / X.norm();
}

TEST(Lyapunov, SchurSolutionSatisfiesTheEquation) {
  Random random(1, Purpose::test);
  for (const Index n : {1, 2, 3, 7, 20}) {
    const Matrix F = random_dynamics(random, n, 0.995);
    const Matrix W = random_positive_definite(random, n);
    const Matrix X = solve_lyapunov(F, W).value();
    EXPECT_LT(relative_error(congruence(F, X) + W, X), 1e-12) << n;
    EXPECT_FALSE(solve_lyapunov(F * 1.01, W)) << n;
  }
}

TEST(Riccati, EdgeCases) {
  for (const auto& edge : read_case("riccati_edges.json")) {
    const Matrix A = to_matrix(edge["A"]);
    const Matrix B = to_matrix(edge["B"]);
    const Matrix R = to_matrix(edge["R"]);
    if (symmetric_eigenvalues(R)(0) < 1e-12) continue;  // refused before it reaches the solver
    const auto lqr = solve_riccati(A, B, to_matrix(edge["Q"]), R);
    ASSERT_EQ(lqr.has_value(), !edge["K"].is_null()) << edge["what"];
    EXPECT_EQ(unstabilisable_modes(A, B).size(), lqr ? 0U : 2U) << edge["what"];
    if (!lqr) continue;
    EXPECT_LT((lqr->K - to_matrix(edge["K"])).norm(), 1e-10) << edge["what"];
  }
}

TEST(Riccati, DarexBenchmarks) {
  SKIP_WITHOUT_DATA();
  for (const auto& problem : read_json(data_folder() + "/darex.json")) {
    const Matrix A = to_matrix(problem["A"]);
    const Matrix B = to_matrix(problem["B"]);
    const Matrix Q = to_matrix(problem["Q"]);
    const Matrix R = to_matrix(problem["R"]);
    const auto lqr = solve_riccati(A, B, Q, R);
    ASSERT_TRUE(lqr) << problem["name"];
    EXPECT_LT(riccati_residual(A, B, Q, R, lqr->X), 1e-10) << problem["name"];
    EXPECT_LT(relative_error(lqr->X, to_matrix(problem["X"])), 1e-6) << problem["name"];
    EXPECT_TRUE(is_stable(A - B * lqr->K)) << problem["name"];
  }
}

TEST(Riccati, GainFollowsTheUnitsOfTheStates) {
  Random random(2, Purpose::test);
  const Matrix A = random_dynamics(random, 4, 1.3);
  const Matrix B = random.normal(4, 2);
  const Matrix Q = random_positive_definite(random, 4);
  const Matrix D = Eigen::Vector4d(1e6, 1, 1e-6, 1).asDiagonal();
  const Matrix K = solve_riccati(A, B, Q, identity(2)).value().K;
  const auto scaled = solve_riccati(D * A * inverse(D), D * B, congruence(inverse(D), Q), identity(2));
  EXPECT_LT(relative_error(scaled.value().K * D, K), 1e-9);
}

}  // namespace
}  // namespace bayeslqr::test
