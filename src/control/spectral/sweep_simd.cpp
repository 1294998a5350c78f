// A lane is a frequency.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "control/spectral/sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/spectral/sweep_simd.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "control/spectral/complex-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace bayeslqr::HWY_NAMESPACE {
namespace {

using namespace spectral;

/// Sizes that are fixed at compile time unroll, and take no aliases. Zeros leave them to the problem.
template <int fixed_outputs, int fixed_inputs>
class Sweep {
 public:
  Sweep(const SweepProblem& problem, const SweepModel& model, const SweepSums& sums, double* scratch)
      : in_(problem),
        model_(model),
        sums_(sums),
        f_(scratch),
        H_(f_ + 2 * in_.length),
        v_(H_ + 2 * r() * m() * in_.length),
        early_(v_ + in_.length),
        late_(early_ + in_.length),
        by_size_(late_ + in_.length),
        by_angle_(by_size_ + in_.length),
        Y_(by_angle_ + in_.length),
        work_(Y_ + 2 * r() * r() * in_.length) {}

  HWY_INLINE SweepResult run() {
    for (Size node = 0; node < in_.nodes; node += lanes) close_at(node);
    SweepResult result = follow_chords();
    if (!result.stable || in_.depth < Depth::cost) return result;
    result.cost = integrate();
    for (Size node = 1; in_.depth >= Depth::gradient && node < in_.nodes - 1; node += lanes) add_sums(node);
    return result;
  }

 private:
  [[nodiscard]] HWY_INLINE Size r() const { return fixed_outputs > 0 ? fixed_outputs : in_.outputs; }
  [[nodiscard]] HWY_INLINE Size m() const { return fixed_inputs > 0 ? fixed_inputs : in_.inputs; }

  /// The matrix at these nodes, within series. It is only read.
  [[nodiscard]] HWY_INLINE Entries at(const double* series, Size rows, Size node) const {
    return {const_cast<double*>(series) + node, in_.length, 2 * in_.length, 2 * in_.length * rows};
  }

  /// Room for matrices of a fixed size, which the compiler can keep in registers.
  static constexpr Size fixed_side = std::max(fixed_outputs, fixed_inputs);
  static constexpr bool tiled = fixed_side == 0;
  using Local = std::array<double, 4 * 2 * lanes * fixed_side * fixed_side>;

  [[nodiscard]] HWY_INLINE Entries temporary(Size number, double* room) const {
    const Size side = std::max(r(), m());
    return {room + number * 2 * lanes * side * side, lanes, 2 * lanes, 2 * lanes * side};
  }
  [[nodiscard]] HWY_INLINE Entries temporary(Size number, Local& local) const {
    return temporary(number, fixed_side > 0 ? local.data() : work_);
  }

  /// I − P_y, P_u a, and the spectrum of what drives them.
  HWY_INLINE void load_plant(Size node, Size alias, Entries A, Entries B, Entries N) const {
    const Size series = 2 * in_.length;
    const Entries P{const_cast<double*>(model_.response) + alias * series + node, in_.length,
                    in_.aliases * series, model_.signal_stride * series};
    for (Size i = 0; i < r(); ++i) {
      for (Size j = 0; j < r(); ++j) A.set(i, j, real(i == j ? 1 : 0) - P(i, j));
      for (Size j = 0; j < m(); ++j) {
        B.set(i, j,
              model_.actuator == nullptr ? P(i, r() + j)
                                         : P(i, r() + j) * at(model_.actuator, 1, node)(0, alias));
      }
    }
    if (in_.depth < Depth::cost) return;
    const Vec shape =
        in_.noise_shape != nullptr ? fetch(in_.noise_shape + alias * in_.length + node) : splat(1);
    fill(N, r(), r(), [&](Size i, Size j) HWY_ATTR { return real(model_.noise[i * r() + j]) * shape; });
    if (in_.load_shape == nullptr) return;
    multiply<tiled>(
        r(), m(), r(), [&](Size i, Size k) HWY_ATTR { return P(i, r() + k) * splat(in_.load[k]); },
        [&](Size k, Size j) HWY_ATTR { return conj(P(j, r() + k)); },
        AddTo{N, fetch(in_.load_shape + alias * in_.length + node)});
  }

  /// The same as the controller's samples see it, with I in place of I − P_y. Returns the determinant taken
  /// out.
  HWY_NOINLINE Complex fold_aliases(Size node, Entries A, Entries B, Entries N) const {
    const Entries inverse = temporary(3, work_);
    const Entries own_B = temporary(4, work_);
    const Entries own_N = temporary(5, work_);
    const Entries part = temporary(6, work_);
    const auto zero = [](Size, Size) HWY_ATTR { return real(0); };
    fill(B, r(), m(), zero);
    fill(N, r(), r(), zero);
    Complex determinant = real(1);
    for (Size alias = 0; alias < in_.aliases; ++alias) {
      load_plant(node, alias, inverse, own_B, own_N);
      determinant = determinant * invert(inverse, r());
      multiply<false>(r(), r(), m(), inverse, own_B, AddTo{B, splat(1)});
      if (in_.depth < Depth::cost) continue;
      multiply<false>(r(), r(), r(), inverse, own_N, SetIn{part});
      multiply<false>(r(), r(), r(), part, Adjoint{inverse},
                      AddTo{N, splat(1 / static_cast<double>(in_.aliases))});
    }
    fill(A, r(), r(), [](Size i, Size j) HWY_ATTR { return real(i == j ? 1 : 0); });
    return determinant;
  }

  HWY_INLINE void close_at(Size node) const {
    HWY_ALIGN Local local;
    const Entries M = temporary(0, local);
    const Entries B = temporary(1, local);
    const Entries N = temporary(2, local);
    Complex f = at(in_.chi, 1, node)(0, 0);
    if (fixed_side > 0 || in_.aliases == 1) {
      load_plant(node, 0, M, B, N);
    } else {
      f = f * fold_aliases(node, M, B, N);
    }
    const Entries C = at(in_.C, m(), node);
    if (tiled && in_.separate_loops) {
      fill(M, r(), std::min(r(), m()), [&](Size i, Size j) HWY_ATTR { return M(i, j) - B(i, j) * C(j, j); });
    } else {
      multiply<tiled>(r(), m(), r(), B, C, AddTo{M, splat(-1)});
    }
    const bool needs_H = in_.needs_H || in_.depth >= Depth::gradient;
    at(f_, 1, node)
        .set(0, 0, f * (in_.depth < Depth::cost && !needs_H ? determinant(M, r()) : invert(M, r())));
    if (needs_H) multiply<tiled>(r(), r(), m(), M, B, SetIn{at(H_, r(), node)});
    if (in_.depth < Depth::cost) return;

    const Entries part = temporary(3, local);
    const Entries Y = at(Y_, r(), node);
    multiply<tiled>(r(), r(), r(), M, N, SetIn{part});
    multiply<tiled>(r(), r(), r(), part, Adjoint{M}, SetIn{Y});
    Vec v = splat(0);
    for (Size i = 0; i < r(); ++i) v = v + dot(at(in_.W, r(), node), i, Y, i, r()).re;
    keep(v_ + node, v);
  }

  [[nodiscard]] HWY_INLINE Complex f(Size node) const { return at(f_, 1, node)(0, 0); }
  [[nodiscard]] HWY_INLINE auto segments_from(Size node) const {
    return hn::FirstN(tag, in_.nodes - 2 - node);
  }

  /// Counts the chords' crossings of the negative axis, and measures how far they can be trusted.
  [[nodiscard]] HWY_INLINE SweepResult follow_chords() const {
    const Vec zero = splat(0);
    const Vec one = splat(1);
    const Vec tiny = splat(std::numeric_limits<double>::min());
    Vec winding = zero;
    Vec most_bend = zero;
    Vec most_turn = zero;
    Vec nearness = zero;
    Vec finite = zero;
    for (Size node = 1; node < in_.nodes - 2; node += lanes) {
      const auto inside = segments_from(node);
      const Complex from = f(node);
      const Complex to = f(node + 1);
      const Complex chord = to - from;
      const Vec cross = from.re * to.im - from.im * to.re;
      const auto starts_below = hn::Lt(from.im, zero);
      const auto ends_below = hn::Lt(to.im, zero);
      const auto down = hn::And(hn::AndNot(starts_below, ends_below), hn::Gt(cross, zero));
      const auto up = hn::And(hn::AndNot(ends_below, starts_below), hn::Lt(cross, zero));
      winding =
          winding + hn::IfThenElseZero(inside, hn::IfThenElseZero(down, one) - hn::IfThenElseZero(up, one));
      finite = finite + hn::IfThenElseZero(inside, cross);

      const Vec along = hn::Min(hn::Max(hn::Neg((from * conj(chord)).re) / (norm(chord) + tiny), zero), one);
      const Vec closeness = hn::IfThenElseZero(inside, one / (norm(from + chord * along) + tiny));
      // The sagitta is h² / 4 times the second divided difference, here the larger of the two ends'.
      const Vec h = fetch(in_.step + node);
      const auto sagitta = [&](Complex neighbour, Vec its_step) HWY_ATTR {
        return (chord * its_step - neighbour * h) * (splat(0.25) * h / (its_step * (h + its_step)));
      };
      const Vec stray = hn::Max(norm(sagitta(from - f(node - 1), fetch(in_.step + node - 1))),
                                norm(sagitta(f(node + 2) - to, fetch(in_.step + node + 1))));
      const Vec bend = hn::IfThenElseZero(inside, stray * closeness);
      const Vec turn = hn::IfThenElseZero(inside, norm(chord) * closeness);
      keep(sums_.bend + node, hn::Max(fetch(sums_.bend + node), bend));
      keep(sums_.turn + node, hn::Max(fetch(sums_.turn + node), turn));
      most_bend = hn::Max(most_bend, bend);
      most_turn = hn::Max(most_turn, turn);
      nearness = hn::Max(nearness, hn::IfThenElseZero(inside, turn / (h * h)));
    }
    return {
        .stable = std::isfinite(total(finite)) && total(winding) == 0 && f_[1] > 0 && f_[in_.nodes - 2] > 0,
        .margin = 1 / std::sqrt(largest(nearness)),
        .bend = std::sqrt(largest(most_bend)),
        .turn = std::sqrt(largest(most_turn)),
        .cost = std::numeric_limits<double>::infinity()};
  }

  /// The cost, and each segment's derivatives: by v at either end, by log |f₀ / f₁|, and by θ.
  [[nodiscard]] HWY_INLINE double integrate() const {
    const Vec one = splat(1);
    Vec cost = splat(0);
    early_[0] = late_[0] = by_size_[0] = by_angle_[0] = 0;
    for (Size node = 1; node < in_.nodes - 1; node += lanes) {
      const auto inside = segments_from(node);
      const Vec a = hn::Sqrt(norm(f(node)));
      const Vec b = hn::Sqrt(norm(f(node + 1)));
      const Vec per_product = one / (a * b);
      const Vec share = a / (a + b);
      // With c = cos(θ/2), θ / sin θ is (3 / (2 + c) + (π − 3)(1 − c)³ / 2) / c, to a part in a thousand.
      const Vec c = splat(0.5) * hn::Sqrt(norm(f(node) * b + f(node + 1) * a)) * per_product;
      const Vec per_c = one / c;
      const Vec main = splat(3) / (splat(2) + c);
      const Vec rest = splat((std::numbers::pi - 3) / 2) * (one - c) * (one - c);
      const Vec factor = (main + rest * (one - c)) * per_c;
      const Vec h = fetch(in_.step + node) * splat(std::numbers::inv_pi);
      const Vec fall = fetch(v_ + node) - fetch(v_ + node + 1);
      const Vec mean = fetch(v_ + node) * share + fetch(v_ + node + 1) * (one - share);
      cost = cost + hn::IfThenElseZero(inside, h * factor * mean);
      if (in_.depth < Depth::gradient) continue;
      const Vec sine = (conj(f(node)) * f(node + 1)).im * per_product;
      const Vec factor_by_angle =
          (main * main * splat(1.0 / 3) + splat(3) * rest + factor) * per_c * per_c * sine * splat(0.25);
      keep(early_ + node, hn::IfThenElseZero(inside, h * factor * share));
      keep(late_ + node, hn::IfThenElseZero(inside, h * factor * (one - share)));
      keep(by_size_ + node, hn::IfThenElseZero(inside, h * factor * share * (one - share) * fall));
      keep(by_angle_ + node, hn::IfThenElseZero(inside, h * mean * factor_by_angle));
    }
    return total(cost);
  }

  // Lanes past the last node add what the caller never reads.
  HWY_INLINE void add_sums(Size node) const {
    const Vec weight = splat(model_.weight);
    const Vec q = weight * (fetch(early_ + node) + fetch(late_ + node - 1));
    const Complex phase = Complex{fetch(by_size_ + node) - fetch(by_size_ + node - 1),
                                  fetch(by_angle_ + node) - fetch(by_angle_ + node - 1)} *
                          weight;
    const Vec density = q * fetch(v_ + node);
    const Entries Y = at(Y_, r(), node);
    const Entries H = at(H_, r(), node);
    HWY_ALIGN Local local;
    const Entries WH = temporary(0, local);
    multiply<tiled>(r(), r(), m(), at(in_.W, r(), node), H, SetIn{WH});
    const auto add = [&](double* series, Size rows, Size cols, const auto& entry) HWY_ATTR {
      const Entries sum = at(series, rows, node);
      fill(sum, rows, cols, [&](Size i, Size j) HWY_ATTR { return sum(i, j) + entry(i, j); });
    };
    add(sums_.Y, r(), r(), [&](Size i, Size j) HWY_ATTR { return Y(i, j) * q; });
    add(sums_.slope, r(), m(), [&](Size i, Size j) HWY_ATTR { return -(phase * H(i, j)); });
    multiply<tiled>(r(), r(), m(), Y, WH, AddTo{at(sums_.slope, r(), node), q + q});
    add(sums_.phase, 1, 1, [&](Size, Size) HWY_ATTR { return phase; });
    add(sums_.density, 1, 1, [&](Size, Size) HWY_ATTR { return real(1) * density; });
    add(sums_.H, r(), m(), [&](Size i, Size j) HWY_ATTR { return H(i, j) * density; });
    multiply<tiled>(m(), r(), m(), Adjoint{H}, WH, AddTo{at(sums_.HWH, m(), node), density});
  }

  const SweepProblem in_;
  const SweepModel model_;
  const SweepSums sums_;
  double* const f_;
  double* const H_;
  double* const v_;
  double* const early_;
  double* const late_;
  double* const by_size_;
  double* const by_angle_;
  double* const Y_;
  double* const work_;
};

template <int outputs, int inputs>
HWY_NOINLINE SweepResult sweep_sized(const SweepProblem& problem, const SweepModel& model,
                                     const SweepSums& sums, double* scratch) {
  return Sweep<outputs, inputs>(problem, model, sums, scratch).run();
}

}  // namespace

SweepResult sweep_lanes(const SweepProblem& problem, const SweepModel& model, const SweepSums& sums,
                        double* scratch) {
  // Each size is slow to compile, so the instruction sets of old processors go without.
#if HWY_ARCH_ARM_A64 || HWY_ARCH_WASM || (HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2)
  const auto is = [&](Size outputs, Size inputs) {
    return problem.aliases == 1 && problem.outputs == outputs && problem.inputs == inputs;
  };
  if (is(1, 1)) return sweep_sized<1, 1>(problem, model, sums, scratch);
  if (is(2, 1)) return sweep_sized<2, 1>(problem, model, sums, scratch);
  if (is(2, 2)) return sweep_sized<2, 2>(problem, model, sums, scratch);
  if (is(3, 3)) return sweep_sized<3, 3>(problem, model, sums, scratch);
#endif
  return sweep_sized<0, 0>(problem, model, sums, scratch);
}

}  // namespace bayeslqr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bayeslqr {

HWY_EXPORT(sweep_lanes);

SweepResult sweep(const SweepProblem& problem, const SweepModel& model, const SweepSums& sums,
                  double* scratch) {
  return HWY_DYNAMIC_DISPATCH(sweep_lanes)(problem, model, sums, scratch);
}

}  // namespace bayeslqr
#endif
