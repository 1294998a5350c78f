// Large matrix products with the processor's widest vectors. Eigen's are compiled for the oldest processor.
#pragma once

#include "bayeslqr/types.hpp"
#include "linalg/strided_product.hpp"

namespace bayeslqr {

/// Of a matrix, a block of one or a transpose.
Strided strided(const auto& M) { return {M.data(), M.rowStride(), M.colStride()}; }

Matrix product(const auto& A, const auto& B) {
  if (A.cols() == 0) return Matrix::Zero(A.rows(), B.cols());
  Matrix C(A.rows(), B.cols());
  multiply_strided({strided(A), strided(B), C.data(), C.rows(), C.rows(), A.cols(), C.cols()});
  return C;
}

/// Adds A'A to the lower triangle of `sum`, and leaves its upper triangle undefined.
void add_gram(Matrix& sum, const auto& A) {
  multiply_strided(
      {strided(A.transpose()), strided(A), sum.data(), sum.rows(), A.cols(), A.rows(), A.cols(), true, true});
}

}  // namespace bayeslqr
