// The sizes lie on both sides of those at which the work is split.
#include "linalg/dense.hpp"

#include "support.hpp"

namespace bayeslqr::test {
namespace {

TEST(Dense, SolutionsAndRootsHoldAtEverySize) {
  Random random(0, Purpose::test);
  for (const Index n : {1, 48, 49, 97, 211}) {
    const Matrix A = random.normal(n, n);
    const Matrix B = random.normal(n, 5);
    const Matrix X = solve(A, B);
    EXPECT_LT((A * X - B).norm(), 1e-13 * A.norm() * X.norm()) << n;
    Matrix S = A * A.transpose() + identity(n);
    const Matrix L = cholesky(S).value_or(Matrix::Zero(n, n));
    EXPECT_TRUE(L.isLowerTriangular(0));
    EXPECT_LT(relative_error(L * L.transpose(), S), 1e-13) << n;
    EXPECT_LT(relative_error(L * solve_lower(L, B), B), 1e-12) << n;
    EXPECT_LT(relative_error(L.transpose() * solve_upper(L.transpose(), B), B), 1e-12) << n;
    S(n - 1, n - 1) -= 1.01 * L(n - 1, n - 1) * L(n - 1, n - 1);
    EXPECT_FALSE(cholesky(S)) << n;
  }
}

TEST(Dense, TheTriangleOfQrKeepsEveryInnerProduct) {
  Random random(0, Purpose::test);
  for (const auto& [rows, cols] :
       {std::pair<Index, Index>{300, 24}, {300, 25}, {300, 90}, {40, 90}, {90, 90}}) {
    Matrix Z = random.normal(rows, cols);
    Z.col(0).tail(rows - 1).setZero();  // which needs no reflection
    Z.col(3).setZero();
    Z.col(14) = Z.col(2) + Z.col(13);
    const Matrix U = qr_triangle(Z);
    EXPECT_TRUE(U.isUpperTriangular(0));
    EXPECT_GE(U.diagonal().minCoeff(), 0);
    EXPECT_LT(relative_error(U.transpose() * U, Z.transpose() * Z), 1e-13) << rows << " by " << cols;
    EXPECT_LT(U(14, 14), 1e-12);
  }
}

}  // namespace
}  // namespace bayeslqr::test
