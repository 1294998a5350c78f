#include <algorithm>

#include "linalg/strided_product.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/product_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace bayeslqr::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Size = std::ptrdiff_t;

constexpr hn::CappedTag<double, 8> wide;
constexpr Size width = hn::MaxLanes(wide);
// A tile of 3 vectors by 4 columns and its operands fill 16 registers, and a panel fits the first cache.
constexpr int tile_vectors = 3;
constexpr Size panel_rows = tile_vectors * width;
constexpr Size panel_depth = 256;

template <int cols>
HWY_INLINE void multiply_tile(const double* panel, Size depth, Strided B, double* C, Size c_stride, Size rows,
                              bool add) {
  hn::Vec<decltype(wide)> sum[cols][tile_vectors];
#pragma GCC unroll 12
  for (int i = 0; i < cols * tile_vectors; ++i) sum[i / tile_vectors][i % tile_vectors] = hn::Zero(wide);
  for (Size k = 0; k < depth; ++k, panel += panel_rows, B.data += B.row_stride) {
#pragma GCC unroll 4
    for (int j = 0; j < cols; ++j) {
      const auto b = hn::Set(wide, B.data[j * B.col_stride]);
#pragma GCC unroll 3
      for (int i = 0; i < tile_vectors; ++i)
        sum[j][i] = hn::MulAdd(hn::Load(wide, panel + i * width), b, sum[j][i]);
    }
  }
#pragma GCC unroll 4
  for (int j = 0; j < cols; ++j) {
    double* const column = C + j * c_stride;
    if (rows == panel_rows) {
#pragma GCC unroll 3
      for (int i = 0; i < tile_vectors; ++i) {
        double* const at = column + i * width;
        hn::StoreU(add ? hn::Add(hn::LoadU(wide, at), sum[j][i]) : sum[j][i], wide, at);
      }
      continue;
    }
    HWY_ALIGN double spilled[panel_rows];
#pragma GCC unroll 3
    for (int i = 0; i < tile_vectors; ++i) hn::Store(sum[j][i], wide, spilled + i * width);
    for (Size i = 0; i < rows; ++i) column[i] = add ? column[i] + spilled[i] : spilled[i];
  }
}

/// c = Ab, where A's columns are contiguous. Does whole tiles from `row` on, and returns the row after them.
template <int vectors, typename Tag>
HWY_INLINE Size add_columns(Tag tag, const StridedProduct& in, Size row) {
  const Size lanes = hn::Lanes(tag);
  for (; row + vectors * lanes <= in.rows; row += vectors * lanes) {
    hn::Vec<Tag> sum[vectors];
#pragma GCC unroll 6
    for (auto& part : sum) part = hn::Zero(tag);
    for (Size k = 0; k < in.depth; ++k) {
      const auto b = hn::Set(tag, in.B.data[k * in.B.row_stride]);
#pragma GCC unroll 6
      for (int i = 0; i < vectors; ++i)
        sum[i] = hn::MulAdd(hn::LoadU(tag, in.A.data + k * in.A.col_stride + row + i * lanes), b, sum[i]);
    }
#pragma GCC unroll 6
    for (int i = 0; i < vectors; ++i) hn::StoreU(sum[i], tag, in.C + row + i * lanes);
  }
  return row;
}

double dot(const double* a, const double* b, Size length) {
  auto even = hn::Zero(wide);
  auto odd = even;
  Size k = 0;
  for (; k + 2 * width <= length; k += 2 * width) {
    even = hn::MulAdd(hn::LoadU(wide, a + k), hn::LoadU(wide, b + k), even);
    odd = hn::MulAdd(hn::LoadU(wide, a + k + width), hn::LoadU(wide, b + k + width), odd);
  }
  double sum = hn::GetLane(hn::SumOfLanes(wide, hn::Add(even, odd)));
  for (; k < length; ++k) sum += a[k] * b[k];
  return sum;
}

/// A panel would be read only once, so none is made. False where the strides do not allow that.
bool multiply_vector(const StridedProduct& in) {
  if (in.A.col_stride == 1 && in.B.row_stride == 1) {
    for (Size row = 0; row < in.rows; ++row)
      in.C[row] = dot(in.A.data + row * in.A.row_stride, in.B.data, in.depth);
    return true;
  }
  if (in.A.row_stride != 1) return false;
  add_columns<1>(hn::CappedTag<double, 1>(), in, add_columns<1>(wide, in, add_columns<6>(wide, in, 0)));
  return true;
}

}  // namespace

void multiply_panels(const StridedProduct& in) {
  if (in.cols == 1 && !in.add && multiply_vector(in)) return;
  HWY_ALIGN double panel[panel_depth * panel_rows];
  for (Size first = 0; first < in.depth; first += panel_depth) {
    const Size depth = std::min(panel_depth, in.depth - first);
    for (Size row = 0; row < in.rows; row += panel_rows) {
      const Size rows = std::min(panel_rows, in.rows - row);
      for (Size k = 0; k < depth; ++k) {
        const double* const a = in.A.data + row * in.A.row_stride + (first + k) * in.A.col_stride;
        if (rows == panel_rows && in.A.row_stride == 1) {
          for (Size i = 0; i < panel_rows; i += width)
            hn::Store(hn::LoadU(wide, a + i), wide, panel + k * panel_rows + i);
        } else {
          for (Size i = 0; i < panel_rows; ++i)
            panel[k * panel_rows + i] = i < rows ? a[i * in.A.row_stride] : 0;
        }
      }
      const Size cols = in.lower_only ? std::min(in.cols, row + rows) : in.cols;
      for (Size col = 0; col < cols; col += cols - col >= 4 ? 4 : 1) {
        const Strided B{in.B.data + first * in.B.row_stride + col * in.B.col_stride, in.B.row_stride,
                        in.B.col_stride};
        double* const C = in.C + row + col * in.c_stride;
        if (cols - col >= 4) {
          multiply_tile<4>(panel, depth, B, C, in.c_stride, rows, in.add || first > 0);
        } else {
          multiply_tile<1>(panel, depth, B, C, in.c_stride, rows, in.add || first > 0);
        }
      }
    }
  }
}

void add_complex_products(double* c, const double* a, const double* b, Size count) {
  Size k = 0;
#if HWY_TARGET != HWY_SCALAR
  const auto signs = hn::OddEven(hn::Set(wide, 1), hn::Set(wide, -1));
  for (; k + width <= 2 * count; k += width) {
    const auto left = hn::LoadU(wide, a + k);
    const auto right = hn::LoadU(wide, b + k);
    const auto sum = hn::MulAdd(hn::DupEven(left), right, hn::LoadU(wide, c + k));
    hn::StoreU(hn::MulAdd(hn::Mul(hn::DupOdd(left), signs), hn::Reverse2(wide, right), sum), wide, c + k);
  }
#endif
  for (; k < 2 * count; k += 2) {
    c[k] += a[k] * b[k] - a[k + 1] * b[k + 1];
    c[k + 1] += a[k] * b[k + 1] + a[k + 1] * b[k];
  }
}

}  // namespace bayeslqr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bayeslqr {

HWY_EXPORT(multiply_panels);
HWY_EXPORT(add_complex_products);

void multiply_on_one_thread(const StridedProduct& product) { HWY_DYNAMIC_DISPATCH(multiply_panels)(product); }

void add_products(std::complex<double>* c, const std::complex<double>* a, const std::complex<double>* b,
                  std::ptrdiff_t count) {
  HWY_DYNAMIC_DISPATCH(add_complex_products)
  (reinterpret_cast<double*>(c), reinterpret_cast<const double*>(a), reinterpret_cast<const double*>(b),
   count);
}

}  // namespace bayeslqr
#endif
