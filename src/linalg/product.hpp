// Within the library, A * B is our own kernel's, which has the processor's widest vectors. Eigen's products
// are compiled for the oldest processor, and anew for each type of expression, which slows the build.
#pragma once

#include <concepts>

#include "bayeslqr/types.hpp"
#include "linalg/strided_product.hpp"

namespace bayeslqr {

/// Of a matrix, a block of one or a transpose.
Strided strided(const auto& M) { return {M.data(), M.rowStride(), M.colStride()}; }

template <typename M>
void as_matrix(const Eigen::MatrixBase<M>&);

template <typename M>
concept RealExpression =
    std::same_as<typename M::Scalar, double> && requires(const M& value) { as_matrix(value); };

template <RealExpression M>
decltype(auto) in_memory(const M& value) {
  if constexpr ((static_cast<unsigned>(M::Flags) & Eigen::DirectAccessBit) != 0) {
    return value;
  } else {
    return value.eval();
  }
}

/// The result is a value, so an expression of it must not outlive its statement. Inner and outer products of
/// vectors are left to Eigen.
template <RealExpression Left, RealExpression Right>
  requires(Left::ColsAtCompileTime == Eigen::Dynamic &&
           (Left::RowsAtCompileTime != 1 || Right::ColsAtCompileTime != 1))
auto operator*(const Left& A, const Right& B) {
  eigen_assert(A.cols() == B.rows());
  Eigen::Matrix<double, Left::RowsAtCompileTime, Right::ColsAtCompileTime> C(A.rows(), B.cols());
  multiply_strided(
      {strided(in_memory(A)), strided(in_memory(B)), C.data(), A.rows(), A.rows(), A.cols(), B.cols()});
  return C;
}

/// Adds A'A to the lower triangle of `sum`, and leaves its upper triangle undefined.
void add_gram(Matrix& sum, const auto& A) {
  multiply_strided(
      {strided(A.transpose()), strided(A), sum.data(), sum.rows(), A.cols(), A.rows(), A.cols(), true, true});
}

}  // namespace bayeslqr
