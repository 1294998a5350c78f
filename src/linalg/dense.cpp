#include "linalg/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/QR>
#include <algorithm>

#include "linalg/product.hpp"

namespace bayeslqr {
namespace {

// A larger matrix is factored or solved by halves, so that nearly all the work is in our own products.
constexpr Index small_side = 48;

template <unsigned shape>
void substitute(const Eigen::Ref<const Matrix>& T, Eigen::Ref<Matrix> B) {
  const Index n = T.rows();
  if (n <= small_side) return T.triangularView<shape>().solveInPlace(B);
  const Index half = n / 2;
  const Index first = shape == Eigen::Upper ? n - half : 0;
  const Index second = shape == Eigen::Upper ? 0 : half;
  substitute<shape>(T.block(first, first, half, half), B.middleRows(first, half));
  B.middleRows(second, n - half) -=
      product(T.block(second, first, n - half, half), B.middleRows(first, half));
  substitute<shape>(T.block(second, second, n - half, n - half), B.middleRows(second, n - half));
}

template <unsigned shape>
Matrix substituted(const Matrix& T, Matrix B) {
  substitute<shape>(T, B);
  return B;
}

}  // namespace

Matrix padded(const Matrix& S, Index size) {
  Matrix larger = Matrix::Zero(size, size);
  larger.topLeftCorner(S.rows(), S.cols()) = S;
  return larger;
}

Matrix symmetrised(const Matrix& S) { return (S + S.transpose()) / 2; }

Matrix congruence(const Matrix& A, const Matrix& X) {
  return symmetrised(product(A.transpose(), product(X, A)));
}

Matrix solve(const Matrix& A, const Matrix& B) {
  const Eigen::PartialPivLU<Matrix> factors(A);
  const Matrix& LU = factors.matrixLU();
  return solve_upper(LU, substituted<Eigen::UnitLower>(LU, factors.permutationP() * B));
}

Matrix inverse(const Matrix& A) { return solve(A, identity(A.rows())); }

Matrix solve_upper(const Matrix& U, const Matrix& B) { return substituted<Eigen::Upper>(U, B); }

Matrix solve_lower(const Matrix& L, const Matrix& B) { return substituted<Eigen::Lower>(L, B); }

Matrix inverse_lower(const Matrix& L) {
  constexpr Index small = 16;
  const Index n = L.rows();
  Matrix inverted = Matrix::Zero(n, n);
  if (n <= small) {
    for (Index j = 0; j < n; ++j) {
      inverted(j, j) = 1;
      for (Index k = j; k < n; ++k) {
        const double entry = inverted(k, j) /= L(k, k);
        for (Index i = k + 1; i < n; ++i) inverted(i, j) -= L(i, k) * entry;
      }
    }
    return inverted;
  }
  const Index top = n / 2;
  const Index rest = n - top;
  inverted.topLeftCorner(top, top) = inverse_lower(L.topLeftCorner(top, top));
  inverted.bottomRightCorner(rest, rest) = inverse_lower(L.bottomRightCorner(rest, rest));
  inverted.bottomLeftCorner(rest, top) =
      -(product(inverted.bottomRightCorner(rest, rest),
                product(L.bottomLeftCorner(rest, top), inverted.topLeftCorner(top, top))));
  return inverted;
}

std::optional<Matrix> cholesky(const Matrix& S) {
  if (!S.allFinite()) return std::nullopt;
  const Index n = S.rows();
  if (n <= 2 * small_side) {
    const Eigen::LLT<Matrix> factors(S);
    return factors.info() == Eigen::Success ? std::optional<Matrix>(factors.matrixL()) : std::nullopt;
  }
  const Index top = n / 2;
  const Index rest = n - top;
  const std::optional<Matrix> first = cholesky(S.topLeftCorner(top, top));
  if (!first) return std::nullopt;
  const Matrix beside = solve_lower(*first, S.bottomLeftCorner(rest, top).transpose());
  Matrix explained = Matrix::Zero(rest, rest);
  add_gram(explained, beside);
  const std::optional<Matrix> second = cholesky(S.bottomRightCorner(rest, rest) - explained);
  if (!second) return std::nullopt;
  Matrix L(n, n);
  L << *first, Matrix::Zero(top, rest), beside.transpose(), *second;
  return L;
}

// A panel's reflections are together I − V T V', where T⁻¹ is the upper triangle of V'V with its diagonal
// halved (Puglisi, 1992). So products pass them on to the later columns.
Matrix qr_triangle(Matrix Z) {
  constexpr Index panel = 12;
  Index done = 0;
  for (; std::min(Z.rows(), Z.cols()) - done > 2 * panel; done += panel) {
    Eigen::Ref<Matrix> own = Z.block(done, done, Z.rows() - done, panel);
    const Eigen::HouseholderQR<Eigen::Ref<Matrix>> reflections(own);
    Matrix V = own.triangularView<Eigen::UnitLower>();
    for (Index j = 0; j < panel; ++j) {
      if (reflections.hCoeffs()(j) == 0) V.col(j).setZero();  // that column needed none
    }
    Matrix per_T = product(V.transpose(), V);
    per_T.diagonal() = (per_T.diagonal() / 2).cwiseMax(0.5);
    auto later = Z.bottomRightCorner(V.rows(), Z.cols() - done - panel);
    const Matrix weights = -solve_lower(per_T, product(V.transpose(), later));
    multiply_strided(
        {strided(V), strided(weights), later.data(), Z.rows(), V.rows(), panel, later.cols(), true});
  }
  Eigen::Ref<Matrix> last = Z.bottomRightCorner(Z.rows() - done, Z.cols() - done);
  const Eigen::HouseholderQR<Eigen::Ref<Matrix>> in_place(last);
  const Index rows = std::min(Z.rows(), Z.cols());
  Matrix U = Matrix::Zero(Z.cols(), Z.cols());
  U.topRows(rows) = Z.topRows(rows).triangularView<Eigen::Upper>();
  for (Index i = 0; i < rows; ++i) {
    if (U(i, i) < 0) U.row(i) *= -1;
  }
  return U;
}

}  // namespace bayeslqr
