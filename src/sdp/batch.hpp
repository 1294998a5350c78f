// The interior-point method's work on up to eight LMIs of one structure. solver.cpp defines the symbols.
#pragma once

#include <span>
#include <vector>

#include "sdp/lmi_map.hpp"

namespace bayeslqr::sdp {

/// Inner products, summed over LMIs. Each step fills in those that it names.
struct Products {
  double S_Z = 0;
  double F_Z = 0;
  double R_Z = 0;
  double R_R = 0;
  double R_HR = 0;
  double E_C = 0;
};

/// A step reads only its arguments and writes only this batch, so batches can run side by side. A step that
/// yields a vector of the whole program leaves its share for add_share.
class Batch {
 public:
  Batch(const Program& program, const Analysis& analysis, std::span<const Index> members);

  /// S ← share S₀ + (1 − share) I, and Z likewise.
  void start_near(const std::vector<Matrix>& S_0, const std::vector<Matrix>& Z_0, double share,
                  double Z_scale);

  /// R = τF + 𝒜(y) − S. Yields 𝒜*(Z), S_Z, F_Z, R_Z and R_R.
  void measure(const Vector& y, double tau);

  /// G = S⁻¹, and LmiMap::eliminate. Yields 𝒜*(ℋ(R)) and R_HR, which is NaN unless S ≻ 0.
  void linearise(Matrix& reduced);

  /// The halves of a solve with the Schur matrix, for one or two columns (b₁, b₂). `forward` yields
  /// (L⁻¹b₁, −WL⁻¹b₁). `backward` takes (L⁻¹b₁, x₂) and yields (x₁, 0).
  void forward(const Matrix& right_sides);
  void backward(const Matrix& partly_solved);

  /// ΔS = 𝒜(d) + tS + (t + η)R and ΔZ = C − Z − ℋ(ΔS), where a predictor has C = 0.
  void find_direction(const Vector& d, double t, double eta, bool predictor);

  /// ΔS += 𝒜(d) and ΔZ −= ℋ(𝒜(d)), for a small d.
  void adjust_direction(const Vector& d);

  /// Yields 𝒜*(ΔZ).
  void measure_direction() { map_.adjoint(dZ_, share_.data); }

  /// After a predictor: C = σμG − sym(ΔZ ΔS G). Yields 𝒜*(C) and E_C.
  void aim_at(double sigma_mu);

  /// The longest step up to `limit` that keeps S and Z positive definite, less up to `precision` of it.
  [[nodiscard]] double longest_step(double limit, double precision) const;
  void advance(double step);

  void add_share(Index column, double* whole) const { map_.add_to(&share_(column, 0), whole); }
  [[nodiscard]] const Products& products() const { return products_; }

  /// Writes S and Z, scaled, at the LMIs' places.
  void unpack(double S_scale, std::vector<Matrix>& S, double Z_scale, std::vector<Matrix>& Z) const;

 private:
  [[nodiscard]] double dot(const Panel& A, const Panel& B) const {
    return map_.sum_lanes(kernels_->dot(A, B));
  }
  [[nodiscard]] bool invert_slack();
  void substitute(const Matrix& columns, decltype(Kernels::forward) kernel, bool keep_shared);

  const Kernels* kernels_;
  std::vector<Index> members_;
  LmiMap map_;
  Index size_;
  PackMatrix F_, S_, Z_, R_, G_, C_, dS_, dZ_;
  PackMatrix share_;
  Products products_;
};

}  // namespace bayeslqr::sdp
