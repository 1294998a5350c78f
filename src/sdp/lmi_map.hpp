// The linear part 𝒜 of up to eight LMIs of one structure, and the Schur matrix that it gives.
#pragma once

#include <span>
#include <vector>

#include "sdp/pack_matrix.hpp"
#include "sdp/structure.hpp"

namespace bayeslqr::sdp {

/// Vectors here are rows of packs, in the order of Structure::slots. Spare lanes repeat the last LMI, so that
/// they stay finite, and count for nothing in sums.
class LmiMap {
 public:
  /// For the LMIs with these numbers.
  LmiMap(const Analysis& analysis, std::span<const Index> members);

  [[nodiscard]] const Structure& structure() const { return *lanes_.front(); }
  [[nodiscard]] double sum_lanes(const Pack& pack) const;

  /// Between a vector of the whole program and the LMIs' own.
  void gather(const double* whole, Pack* x) const;
  void add_to(const Pack* x, double* whole) const;

  /// out ← 𝒜(x) + b B for a symmetric B.
  void apply(const Panel& out, Pack* x, double b, const Panel& B) const;

  /// x ← 𝒜*(Z) for a symmetric Z.
  void adjoint(const Panel& Z, Pack* x) const;

  /// Forms Hₖₗ = tr(Aₖ Z Aₗ G) = [H₁₁, H₂₁'; H₂₁, H₂₂], own unknowns first, and eliminates these. With
  /// H₁₁ = LL' and W = H₂₁L⁻ᵀ it keeps [L; W], and adds H₂₂ − WW' to the upper triangle of `reduced`.
  void eliminate(const Panel& Z, const Panel& G, Matrix& reduced);

  /// [L; W], for Kernels::forward and Kernels::backward.
  [[nodiscard]] const Panel& eliminated() const { return eliminated_; }

 private:
  struct PackedFactor {
    Index row = 0;
    Index col = 0;
    PackMatrix values;
  };

  [[nodiscard]] const PackedFactor& factor_at(Index col) const { return factors_[factor_of_column_[col]]; }
  void gram(const Panel& Z, const Panel& out) const;
  void schur_row(SchurRow& row, Index unknown, bool own_columns, Pack* out) const;
  void add_reduced_row(Index unknown, const Pack* row, Matrix& reduced) const;

  const Kernels* kernels_;
  std::vector<const Structure*> lanes_;
  Pack in_use_{};  ///< 1 or 0.
  std::vector<PackedFactor> factors_;
  std::vector<std::size_t> factor_of_column_;
  PackMatrix eliminated_;
};

/// The matrices that `lane_matrix(0)`, `lane_matrix(1)`, … return, as one panel.
template <typename LaneMatrix>
PackMatrix interleave(Index lanes, const LaneMatrix& lane_matrix) {
  PackMatrix packed(lane_matrix(0).rows(), lane_matrix(0).cols());
  for (Index lane = 0; lane < pack_width; ++lane) {
    const Matrix& values = lane_matrix(std::min(lane, lanes - 1));
    for (Index i = 0; i < packed.rows; ++i) {
      for (Index j = 0; j < packed.cols; ++j) packed(i, j).lane[lane] = values(i, j);
    }
  }
  return packed;
}

}  // namespace bayeslqr::sdp
