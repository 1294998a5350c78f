// The boundary of the SIMD product. Only plain pointers cross it.
#pragma once

#include <complex>
#include <cstddef>

namespace bayeslqr {

struct Strided {
  const double* data;
  std::ptrdiff_t row_stride;
  std::ptrdiff_t col_stride;
};

struct StridedProduct {
  Strided A;
  Strided B;
  double* C;  ///< By column.
  std::ptrdiff_t c_stride;
  std::ptrdiff_t rows;
  std::ptrdiff_t depth;
  std::ptrdiff_t cols;
  bool add = false;         ///< C += AB, in place of C = AB.
  bool lower_only = false;  ///< Entries above the diagonal may be skipped.
};

/// A large one is shared among the threads, which changes no sum.
void multiply_strided(const StridedProduct& product);
void multiply_on_one_thread(const StridedProduct& product);

/// c += ab, entry by entry.
void add_products(std::complex<double>* c, const std::complex<double>* a, const std::complex<double>* b,
                  std::ptrdiff_t count);

}  // namespace bayeslqr
