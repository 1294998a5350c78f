#include "linalg/given_matrix.hpp"

#include <cmath>

#include "linalg/dense.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

constexpr double rounding = 2e-5;  // of a matrix printed to six digits, with room to spare

/// The size of each row's entries. A diagonal entry that is zero but for rounding does not set it.
Vector row_scale(const Matrix& S) {
  const double largest = S.diagonal().cwiseAbs().maxCoeff();
  return (S.diagonal().array().abs() + (largest > 0 ? 1e-9 * largest : 1e-300)).sqrt();
}

Matrix symmetric(const Matrix& S, std::string_view what) {
  if (!S.allFinite()) refuse("{}: every entry must be a finite number.", what);
  const Vector scale = row_scale(S);
  Index i = 0;
  Index j = 0;
  if ((S - S.transpose()).cwiseQuotient(scale * scale.transpose()).maxCoeff(&i, &j) > rounding) {
    refuse("{0} must be symmetric, but entry ({1}, {2}) is {3} and entry ({2}, {1}) is {4}.", what, i + 1,
           j + 1, S(i, j), S(j, i));
  }
  return symmetrised(S);
}

}  // namespace

Matrix square(const Matrix& given, const std::vector<std::string>& names, std::string_view what) {
  const Index n = std::ssize(names);
  if (given.rows() == n && given.cols() == n) return given;
  if (given.size() == 1) return Vector::Constant(n, given(0, 0)).asDiagonal();
  if (given.size() == n && (given.rows() == 1 || given.cols() == 1))
    return Vector(given.reshaped()).asDiagonal();
  refuse("{0} is {1} × {2}, but must be {3} × {3}, for {4}. Give one number, a diagonal of {3}, or {3} rows.",
         what, given.rows(), given.cols(), n, fmt::join(names, ", "));
}

Matrix gain_matrix(const Matrix& given, Index inputs, const std::vector<std::string>& states) {
  const Index n = std::ssize(states);
  if (!given.allFinite()) refuse("--gain: every entry must be a finite number.");
  if (given.rows() == inputs && given.cols() == n) return given;
  if (inputs == 1 && given.cols() == 1 && given.rows() == n) return given.transpose();
  if (inputs == n) return square(given, states, "--gain");
  refuse("--gain is {} × {}, but must be {} × {}: a row for each input, and a column for each of {}.",
         given.rows(), given.cols(), inputs, n, fmt::join(states, ", "));
}

Matrix semidefinite(const Matrix& S, std::string_view what) {
  Matrix result = symmetric(S, what);
  if (cholesky(result)) return result;
  const Vector scale = row_scale(result);
  const auto [values, vectors] = symmetric_eigen(result.cwiseQuotient(scale * scale.transpose()));
  if (values(0) < -rounding * std::sqrt(static_cast<double>(S.rows()))) {
    refuse("{} must be positive semidefinite, but has the eigenvalue {:.3g}. Check its signs.", what,
           symmetric_eigenvalues(result)(0));
  }
  for (Index i = 0; i < values.size() && values(i) < 0; ++i) {
    const Vector direction = scale.cwiseProduct(vectors.col(i));
    result -= values(i) * direction * direction.transpose();
  }
  return symmetrised(result);
}

Matrix definite(const Matrix& S, std::string_view what) {
  Matrix result = symmetric(S, what);
  const auto root = cholesky(result);
  if (!root || (root->diagonal().array().square() < 1e-13 * result.diagonal().array()).any()) {
    refuse("{} must be positive definite, but has the eigenvalue {:.3g}. Give every input a positive weight.",
           what, symmetric_eigenvalues(result)(0));
  }
  return result;
}

}  // namespace bayeslqr
