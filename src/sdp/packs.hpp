// Dense algebra on eight matrices of one size at once, one to a SIMD lane.
#pragma once

#include <cstddef>
#include <span>

namespace bayeslqr::sdp {

using Index = std::ptrdiff_t;

inline constexpr Index pack_width = 8;

/// One entry of each of the matrices.
struct alignas(64) Pack {
  double lane[pack_width];
};

/// A view of a matrix of packs.
struct Panel {
  Pack* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_stride = 0;
  Index col_stride = 1;

  Pack& operator()(Index i, Index j) const { return data[i * row_stride + j * col_stride]; }
  [[nodiscard]] Panel transpose() const { return {data, cols, rows, col_stride, row_stride}; }
  [[nodiscard]] Panel block(Index i, Index j, Index height, Index width) const {
    return {data + i * row_stride + j * col_stride, height, width, row_stride, col_stride};
  }
  [[nodiscard]] Panel middle_rows(Index i, Index height) const { return block(i, 0, height, cols); }
};

/// weight (U V W' + W V' U'), where U and W are the columns of Φ that start at `u` and at `w`.
struct Sandwich {
  Index u = 0;
  Index w = 0;
  double weight = 0;
};

/// One row of a Schur matrix, against the unknowns of one variable V.
struct SchurRow {
  Panel gram_z;  ///< Φ'ZΦ. Two packs past its end must be readable.
  Panel gram_g;  ///< Φ'GΦ, likewise.
  std::span<const Sandwich> row_terms;
  Index i = 0;  ///< The row's unknown is entry (i, j) of its variable.
  Index j = 0;
  std::span<const Sandwich> col_terms;
  Index rows = 0;  ///< Of V.
  Index cols = 0;
  bool lower = false;  ///< Whether only V's lower triangle has unknowns.
};

/// The kernels of one instruction set. Only `multiply` takes transposed views.
struct Kernels {
  /// C ← alpha AB, or C + alpha AB if `add`.
  void (*multiply)(const Panel& C, double alpha, const Panel& A, const Panel& B, bool add);

  /// C ← aA + bB. C may be either.
  void (*combine)(const Panel& C, double a, const Panel& A, double b, const Panel& B);

  /// C ← a (A + A') + bB for a symmetric B. C may be either.
  void (*symmetrise)(const Panel& C, double a, const Panel& A, double b, const Panel& B);

  /// ⟨A, B⟩ in each lane.
  Pack (*dot)(const Panel& A, const Panel& B);

  /// Cholesky in place on a tall [H; C] with H square: [L; CL⁻ᵀ], with L's diagonal inverted. Returns whether
  /// H ≻ 0 in every lane. It stops at a bad pivot, unless `lenient`: then that unknown is held at zero.
  bool (*factor)(const Panel& tall, bool lenient);

  /// For each row x of X, solves [L, 0; CL⁻ᵀ, I] x = x, or its transpose, in place.
  void (*forward)(const Panel& tall, const Panel& X);
  void (*backward)(const Panel& tall, const Panel& X);

  /// out[k, l] = tr(Aᵢⱼ Z Aₖₗ G), where A is an LMI's derivative by an unknown. Row by row, without gaps.
  void (*schur_row)(const SchurRow& row, Pack* out);

  /// sums[k] += Σ over lanes of weights · packs[k].
  void (*add_lanes)(const Pack* packs, Index count, const Pack& weights, double* sums);
};

/// The best that this processor runs.
const Kernels& kernels();

}  // namespace bayeslqr::sdp
