// Products of small matrices whose entries are vectors, one model a lane. Highway includes this file once
// for each instruction set.
#if defined(BAYESLQR_PRODUCT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BAYESLQR_PRODUCT_INL
#undef BAYESLQR_PRODUCT_INL
#else
#define BAYESLQR_PRODUCT_INL
#endif

#include <hwy/highway.h>

#include <cstddef>

HWY_BEFORE_NAMESPACE();
namespace bayeslqr::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Size = std::ptrdiff_t;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;
using Mask = decltype(hn::FirstN(Tag(), 0));

constexpr Tag tag;
constexpr Size lanes = hn::MaxLanes(tag);
// A tile's accumulators and one row of operands must fit in the registers: 32 of them, or 16.
constexpr int tile_size = (HWY_TARGET <= HWY_AVX3 || HWY_ARCH_ARM_A64) ? 4 : 3;

/// A matrix of vectors. The strides count doubles.
struct View {
  double* data;
  Size row_stride;
  Size col_stride;

  [[nodiscard]] HWY_INLINE double* at(Size i, Size j) const { return data + i * row_stride + j * col_stride; }
  [[nodiscard]] HWY_INLINE Vec get(Size i, Size j) const { return hn::Load(tag, at(i, j)); }
  HWY_INLINE void set(Size i, Size j, Vec value) const { hn::Store(value, tag, at(i, j)); }
  [[nodiscard]] HWY_INLINE View from(Size i, Size j) const { return {at(i, j), row_stride, col_stride}; }
  [[nodiscard]] HWY_INLINE View transposed() const { return {data, col_stride, row_stride}; }
};

enum class Into {
  assign,     ///< C = AB
  add,        ///< C = C₀ + AB
  symmetric,  ///< C += AB, known to be symmetric: the lower half is computed and mirrored
};

/// C and C₀ have the same strides, with each row contiguous.
struct Operands {
  View C;
  View A;
  View B;
  Size depth;
  Size addend_offset;  ///< C₀ − C
};

template <Into into, int height, int width, bool on_diagonal>
HWY_INLINE void tile(const Operands& op, Size row, Size col) {
  double* const c = op.C.data + row * op.C.row_stride + col * lanes;
  const Size c_stride = op.C.row_stride;
  Vec sum[height][width];
#pragma GCC unroll 4
  for (int i = 0; i < height; ++i) {
#pragma GCC unroll 4
    for (int j = 0; j < width; ++j) {
      const bool from_zero = into == Into::assign || (on_diagonal && j > i);
      sum[i][j] = from_zero ? hn::Zero(tag) : hn::Load(tag, c + op.addend_offset + i * c_stride + j * lanes);
    }
  }
  const double* a = op.A.at(row, 0);
  const double* b = op.B.at(0, col);
  for (Size k = op.depth; k > 0; --k, a += op.A.col_stride, b += op.B.row_stride) {
    Vec right[width];
#pragma GCC unroll 4
    for (int j = 0; j < width; ++j) right[j] = hn::Load(tag, b + j * op.B.col_stride);
#pragma GCC unroll 4
    for (int i = 0; i < height; ++i) {
      const Vec left = hn::Load(tag, a + i * op.A.row_stride);
#pragma GCC unroll 4
      for (int j = 0; j < width; ++j) {
        if (!on_diagonal || j <= i) sum[i][j] = hn::MulAdd(left, right[j], sum[i][j]);
      }
    }
  }
  double* const mirror = op.C.data + col * c_stride + row * lanes;
#pragma GCC unroll 4
  for (int i = 0; i < height; ++i) {
#pragma GCC unroll 4
    for (int j = 0; j < width; ++j) {
      if (on_diagonal && j > i) continue;
      hn::Store(sum[i][j], tag, c + i * c_stride + j * lanes);
      if (into == Into::symmetric && !(on_diagonal && i == j)) {
        hn::Store(sum[i][j], tag, mirror + j * c_stride + i * lanes);
      }
    }
  }
}

/// The next tile's extent. A thin last tile would wait on its own sums, so the last two share evenly.
HWY_INLINE Size extent(Size left) {
  if (left <= tile_size) return left;
  return left < 2 * tile_size - 1 ? (left + 1) / 2 : tile_size;
}

template <Into into, int height>
HWY_INLINE void tile_row(const Operands& op, Size row, Size cols) {
  const Size end = into == Into::symmetric ? row : cols;
  for (Size col = 0; col < end;) {
    const Size width = extent(cols - col);
    if (width == tile_size) {
      tile<into, height, tile_size, false>(op, row, col);
    } else if (tile_size > 3 && width == 3) {
      tile<into, height, 3, false>(op, row, col);
    } else if (width == 2) {
      tile<into, height, 2, false>(op, row, col);
    } else {
      tile<into, height, 1, false>(op, row, col);
    }
    col += width;
  }
  if constexpr (into == Into::symmetric) tile<into, height, height, true>(op, row, row);
}

template <Into into>
HWY_NOINLINE void multiply(const Operands& operands, Size rows, Size cols) {
  const Operands op = operands;  // a copy that no store can alias
  for (Size row = 0; row < rows;) {
    const Size height = extent(rows - row);
    if (height == tile_size) {
      tile_row<into, tile_size>(op, row, cols);
    } else if (tile_size > 3 && height == 3) {
      tile_row<into, 3>(op, row, cols);
    } else if (height == 2) {
      tile_row<into, 2>(op, row, cols);
    } else {
      tile_row<into, 1>(op, row, cols);
    }
    row += height;
  }
}

}  // namespace bayeslqr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
