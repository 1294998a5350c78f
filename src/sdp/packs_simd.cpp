// Each kernel is scalar code on vectors. Where a vector is narrower than a pack, it runs once for each part.
#include <algorithm>

#include "sdp/packs.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sdp/packs_simd.cpp"  // NOLINT(bugprone-suspicious-include)
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace bayeslqr::sdp::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, pack_width>;
using Vec = hn::Vec<Tag>;
constexpr Tag tag;
constexpr Index width = hn::MaxLanes(tag);

// The largest register tile: AVX-512 has 32 registers, and the others 16.
constexpr int tile = width == 8 ? 4 : 3;

HWY_INLINE Vec load(const Pack& pack, Index part) { return hn::Load(tag, pack.lane + part); }
HWY_INLINE void store(Vec value, Pack& pack, Index part) { hn::Store(value, tag, pack.lane + part); }

template <int Rows, int Cols>
void multiply_tile(const Panel& C, double alpha, const Panel& A, const Panel& B, bool add, Index i, Index j) {
  const Index a_stride = A.row_stride;
  const Index b_stride = B.col_stride;
  for (Index part = 0; part < pack_width; part += width) {
    Vec sums[Rows][Cols];
    for (auto& row : sums) {
      for (Vec& sum : row) sum = hn::Zero(tag);
    }
    const Pack* a = &A(i, 0);
    const Pack* b = &B(0, j);
    for (Index k = A.cols; k > 0; --k, a += A.col_stride, b += B.row_stride) {
      Vec right[Cols];
      for (int c = 0; c < Cols; ++c) right[c] = load(b[c * b_stride], part);
      for (int r = 0; r < Rows; ++r) {
        const Vec left = load(a[r * a_stride], part);
        for (int c = 0; c < Cols; ++c) sums[r][c] = hn::MulAdd(left, right[c], sums[r][c]);
      }
    }
    const Panel out = C.block(i, j, Rows, Cols);
    const Vec factor = hn::Set(tag, alpha);
    for (int r = 0; r < Rows; ++r) {
      for (int c = 0; c < Cols; ++c) {
        store(hn::MulAdd(factor, sums[r][c], add ? load(out(r, c), part) : hn::Zero(tag)), out(r, c), part);
      }
    }
  }
}

using TileFunction = decltype(&multiply_tile<1, 1>);
template <int Rows>
constexpr TileFunction tile_row[] = {multiply_tile<Rows, 1>, multiply_tile<Rows, 2>, multiply_tile<Rows, 3>,
                                     multiply_tile<Rows, tile>};
constexpr const TileFunction* tiles[] = {tile_row<1>, tile_row<2>, tile_row<3>, tile_row<tile>};

// The next tile's length. Five and six split into threes, as a sliver of one or two is slow.
HWY_INLINE Index next_tile(Index left) {
  return left == 5 || left == 6 || left == 9 ? 3 : std::min<Index>(left, tile);
}

void multiply(const Panel& C, double alpha, const Panel& A, const Panel& B, bool add) {
  for (Index i = 0, rows = 0; i < C.rows; i += rows) {
    rows = next_tile(C.rows - i);
    for (Index j = 0, cols = 0; j < C.cols; j += cols) {
      cols = next_tile(C.cols - j);
      tiles[rows - 1][cols - 1](C, alpha, A, B, add, i, j);
    }
  }
}

void combine(const Panel& C, double a, const Panel& A, double b, const Panel& B) {
  const Index cols = C.cols;
  for (Index i = 0; i < C.rows; ++i) {
    const double* x = A(i, 0).lane;
    const double* y = B(i, 0).lane;
    double* out = C(i, 0).lane;
    for (Index k = 0; k < cols * pack_width; k += width) {
      const Vec sum =
          hn::MulAdd(hn::Set(tag, a), hn::Load(tag, x + k), hn::Set(tag, b) * hn::Load(tag, y + k));
      hn::Store(sum, tag, out + k);
    }
  }
}

void symmetrise(const Panel& to, double a, const Panel& from, double b, const Panel& added) {
  const Panel A = from;  // Copies, which the stores cannot alias.
  const Panel B = added;
  const Panel C = to;
  for (Index i = 0; i < C.rows; ++i) {
    for (Index j = 0; j <= i; ++j) {
      for (Index part = 0; part < pack_width; part += width) {
        const Vec twice = load(A(i, j), part) + load(A(j, i), part);
        const Vec sum = hn::MulAdd(hn::Set(tag, a), twice, hn::Set(tag, b) * load(B(i, j), part));
        store(sum, C(i, j), part);
        store(sum, C(j, i), part);
      }
    }
  }
}

HWY_INLINE Vec dot_rows(const Pack* x, const Pack* y, Index count, Index part) {
  Vec even = hn::Zero(tag);
  Vec odd = hn::Zero(tag);
  for (Index k = 0; k + 1 < count; k += 2) {
    even = hn::MulAdd(load(x[k], part), load(y[k], part), even);
    odd = hn::MulAdd(load(x[k + 1], part), load(y[k + 1], part), odd);
  }
  if (count % 2 == 1) even = hn::MulAdd(load(x[count - 1], part), load(y[count - 1], part), even);
  return even + odd;
}

Pack dot(const Panel& A, const Panel& B) {
  Pack result{};
  for (Index part = 0; part < pack_width; part += width) {
    Vec sum = hn::Zero(tag);
    for (Index i = 0; i < A.rows; ++i) sum += dot_rows(&A(i, 0), &B(i, 0), A.cols, part);
    store(sum, result, part);
  }
  return result;
}

// Finishes entries [from, to) of a row of L, from which the columns before `from` are already taken.
HWY_INLINE void finish_row(Pack* row, const Panel L, Index from, Index to) {
  for (Index part = 0; part < pack_width; part += width) {
    for (Index j = from; j < to; ++j) {
      const Pack* above = &L(j, 0);
      Vec value = load(row[j], part);
      for (Index k = from; k < j; ++k) value = hn::NegMulAdd(load(row[k], part), load(above[k], part), value);
      store(value * load(above[j], part), row[j], part);
    }
  }
}

// A pivot that cancellation has reduced to rounding counts as bad.
HWY_INLINE bool invert_pivot(Pack* row, Index from, Index i, const Pack& original) {
  bool all_good = true;
  for (Index part = 0; part < pack_width; part += width) {
    const Vec pivot = load(row[i], part) - dot_rows(row + from, row + from, i - from, part);
    const auto good = pivot > hn::Set(tag, 1e-15) * hn::Abs(load(original, part));
    all_good = all_good && hn::AllTrue(tag, good);
    store(hn::IfThenElseZero(good, hn::Set(tag, 1.0) / hn::Sqrt(hn::Abs(pivot))), row[i], part);
  }
  return all_good;
}

// A few rows at a time, which stay in the first cache while L streams past them.
bool factor(const Panel& tall, bool lenient) {
  const Index n = tall.cols;
  bool definite = true;
  for (Index i = 0, rows = 0; i < tall.rows && n > 0; i += rows) {
    rows = next_tile((i < n ? n : tall.rows) - i);
    Pack diagonal[tile];
    for (Index r = 0; r < rows && i < n; ++r) diagonal[r] = tall(i + r, i + r);
    for (Index j = 0, cols = 0; j < n && j <= i; j += cols) {
      cols = next_tile(n - j);
      const Panel done = tall.block(0, 0, tall.rows, j);
      if (j > 0) tiles[rows - 1][cols - 1](tall, -1, done, done.transpose(), true, i, j);
      for (Index r = 0; r < rows; ++r) {
        Pack* row = &tall(i + r, 0);
        finish_row(row, tall, j, j == i ? i + r : j + cols);
        if (j == i && !invert_pivot(row, j, i + r, diagonal[r])) definite = false;
      }
    }
    if (!definite && !lenient) break;
  }
  return definite;
}

void forward(const Panel& tall, const Panel& X) {
  for (Index i = 0; i < tall.rows; ++i) {
    const Pack* row = &tall(i, 0);
    for (Index r = 0; r < X.rows; ++r) {
      Pack* x = &X(r, 0);
      for (Index part = 0; part < pack_width; part += width) {
        const Vec value = load(x[i], part) - dot_rows(row, x, std::min(i, tall.cols), part);
        store(i < tall.cols ? value * load(row[i], part) : value, x[i], part);
      }
    }
  }
}

void backward(const Panel& tall, const Panel& X) {
  for (Index i = tall.rows - 1; i >= 0; --i) {
    const Pack* row = &tall(i, 0);
    const Index count = std::min(i, tall.cols);
    for (Index r = 0; r < X.rows; ++r) {
      Pack* x = &X(r, 0);
      for (Index part = 0; part < pack_width; part += width) {
        const Vec value = i < tall.cols ? load(x[i], part) * load(row[i], part) : load(x[i], part);
        store(value, x[i], part);
        for (Index k = 0; k < count; ++k) {
          store(hn::NegMulAdd(load(row[k], part), value, load(x[k], part)), x[k], part);
        }
      }
    }
  }
}

HWY_INLINE void add_outer(Vec (&sums)[3][3], Vec weight, const Pack* x, const Pack* y, Index part) {
  const Vec right[] = {load(y[0], part), load(y[1], part), load(y[2], part)};
  for (int r = 0; r < 3; ++r) {
    const Vec left = weight * load(x[r], part);
    for (int c = 0; c < 3; ++c) sums[r][c] = hn::MulAdd(left, right[c], sums[r][c]);
  }
}

// With Aᵢⱼ = uᵢwⱼ' + wⱼuᵢ' and Aₖₗ = uₖwₗ' + wₗuₖ', the trace is four products of entries of the Gram
// matrices, and each is an outer product in (k, l). A tile may read past V's edge, but does not write there.
HWY_INLINE void schur_tile(const SchurRow& row, Index k, Index l, Index part, Pack* out) {
  Vec sums[3][3];
  for (auto& line : sums) {
    for (Vec& sum : line) sum = hn::Zero(tag);
  }
  for (const Sandwich& a : row.row_terms) {
    const Pack* z_u = &row.gram_z(a.u + row.i, 0);
    const Pack* z_w = &row.gram_z(a.w + row.j, 0);
    const Pack* g_u = &row.gram_g(a.u + row.i, 0);
    const Pack* g_w = &row.gram_g(a.w + row.j, 0);
    for (const Sandwich& b : row.col_terms) {
      const Vec weight = hn::Set(tag, a.weight * b.weight);
      add_outer(sums, weight, z_w + b.u + k, g_u + b.w + l, part);
      add_outer(sums, weight, g_u + b.u + k, z_w + b.w + l, part);
      add_outer(sums, weight, z_u + b.u + k, g_w + b.w + l, part);
      add_outer(sums, weight, g_w + b.u + k, z_u + b.w + l, part);
    }
  }
  for (int r = 0; r < 3; ++r) {
    const Index line = k + r;
    const Index length = line >= row.rows ? 0 : row.lower ? line + 1 : row.cols;
    const Index start = row.lower ? line * (line + 1) / 2 : line * row.cols;
    for (int c = 0; c < 3; ++c) {
      if (l + c < length) store(sums[r][c], out[start + l + c], part);
    }
  }
}

void schur_row(const SchurRow& given, Pack* out) {
  const SchurRow row = given;
  for (Index k = 0; k < row.rows; k += 3) {
    for (Index l = 0; l < (row.lower ? k + 1 : row.cols); l += 3) {
      for (Index part = 0; part < pack_width; part += width) schur_tile(row, k, l, part, out);
    }
  }
}

void add_lanes(const Pack* packs, Index count, const Pack& weights, double* sums) {
  for (Index k = 0; k < count; ++k) {
    Vec sum = load(packs[k], 0) * load(weights, 0);
    for (Index part = width; part < pack_width; part += width) {
      sum = hn::MulAdd(load(packs[k], part), load(weights, part), sum);
    }
    sums[k] += hn::GetLane(hn::SumOfLanes(tag, sum));
  }
}

constexpr Kernels table{multiply, combine, symmetrise, dot, factor, forward, backward, schur_row, add_lanes};

const Kernels* kernel_table() { return &table; }

}  // namespace
}  // namespace bayeslqr::sdp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bayeslqr::sdp {

HWY_EXPORT(kernel_table);

const Kernels& kernels() { return *HWY_DYNAMIC_DISPATCH(kernel_table)(); }

}  // namespace bayeslqr::sdp
#endif
