#include "linalg/strided_product.hpp"

#include <algorithm>

#include "support/parallel.hpp"

namespace bayeslqr {

void multiply_strided(const StridedProduct& product) {
  constexpr Index worth_threads = 4'000'000;  // multiplications: a few hundred microseconds
  constexpr Index band = 48;                  // rows, which is whole panels at any width of vector
  if (product.depth == 0) {
    for (Index j = 0; j < product.cols && !product.add; ++j)
      std::fill_n(product.C + j * product.c_stride, product.rows, 0.0);
    return;
  }
  if (product.lower_only || product.rows * product.depth * product.cols < worth_threads)
    return multiply_on_one_thread(product);
  parallel_for((product.rows + band - 1) / band, [&](Index i) {
    StridedProduct part = product;
    part.A.data += i * band * product.A.row_stride;
    part.C += i * band;
    part.rows = std::min(band, product.rows - i * band);
    multiply_on_one_thread(part);
  });
}

}  // namespace bayeslqr
