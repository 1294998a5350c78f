// Small complex matrices whose entries are vectors. Highway includes this file once for each instruction set.
#if defined(BAYESLQR_COMPLEX_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef BAYESLQR_COMPLEX_INL
#undef BAYESLQR_COMPLEX_INL
#else
#define BAYESLQR_COMPLEX_INL
#endif

#include <hwy/highway.h>

#include <cstddef>

HWY_BEFORE_NAMESPACE();
namespace bayeslqr::HWY_NAMESPACE::spectral {

namespace hn = hwy::HWY_NAMESPACE;
using Size = std::ptrdiff_t;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;

constexpr Tag tag;
constexpr Size lanes = hn::MaxLanes(tag);

HWY_INLINE Vec splat(double value) { return hn::Set(tag, value); }
HWY_INLINE Vec fetch(const double* from) { return hn::LoadU(tag, from); }
HWY_INLINE void keep(double* to, Vec value) { hn::StoreU(value, tag, to); }
HWY_INLINE double total(Vec value) { return hn::GetLane(hn::SumOfLanes(tag, value)); }
HWY_INLINE double largest(Vec value) { return hn::GetLane(hn::MaxOfLanes(tag, value)); }

struct Complex {
  Vec re;
  Vec im;
};

HWY_INLINE Complex real(double value) { return {splat(value), splat(0)}; }
HWY_INLINE Complex conj(Complex z) { return {z.re, hn::Neg(z.im)}; }
HWY_INLINE Vec norm(Complex z) { return hn::MulAdd(z.re, z.re, z.im * z.im); }
HWY_INLINE Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
HWY_INLINE Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
HWY_INLINE Complex operator*(Complex a, Vec b) { return {a.re * b, a.im * b}; }
HWY_INLINE Complex operator*(Complex a, Complex b) {
  return {hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im)};
}
/// c + ab.
HWY_INLINE Complex multiply_add(Complex a, Complex b, Complex c) {
  return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, c.re)),
          hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, c.im))};
}
HWY_INLINE Complex operator-(Complex z) { return {hn::Neg(z.re), hn::Neg(z.im)}; }
HWY_INLINE Complex reciprocal(Complex z) { return conj(z) * (splat(1) / norm(z)); }

/// A matrix. The strides count doubles.
struct Entries {
  double* data;
  Size to_imaginary;
  Size row_stride;
  Size col_stride;

  HWY_INLINE Complex operator()(Size i, Size j) const {
    const double* const entry = data + i * row_stride + j * col_stride;
    return {fetch(entry), fetch(entry + to_imaginary)};
  }
  HWY_INLINE void set(Size i, Size j, Complex value) const {
    double* const entry = data + i * row_stride + j * col_stride;
    keep(entry, value.re);
    keep(entry + to_imaginary, value.im);
  }
};

template <typename Entry>
HWY_INLINE void fill(Entries C, Size rows, Size cols, const Entry& entry) {
  for (Size j = 0; j < cols; ++j) {
    for (Size i = 0; i < rows; ++i) C.set(i, j, entry(i, j));
  }
}

/// (AB)ᵢⱼ.
HWY_INLINE Complex dot(Entries A, Size i, Entries B, Size j, Size depth) {
  Complex sum = A(i, 0) * B(0, j);
  for (Size k = 1; k < depth; ++k) sum = sum + A(i, k) * B(k, j);
  return sum;
}

/// Calls use(i, j, Σₖ left(i, k) right(k, j)). With `tiled`, four sums are taken at once, which shares their
/// loads and hides each one's latency.
template <bool tiled>
HWY_INLINE void multiply(Size rows, Size depth, Size cols, const auto& left, const auto& right,
                         const auto& use) {
  const Size tiled_rows = tiled ? rows / 2 * 2 : 0;
  const Size tiled_cols = tiled ? cols / 2 * 2 : 0;
  for (Size j = 0; j < tiled_cols; j += 2) {
    for (Size i = 0; i < tiled_rows; i += 2) {
      Complex upper_left = real(0);
      Complex lower_left = upper_left;
      Complex upper_right = upper_left;
      Complex lower_right = upper_left;
      for (Size k = 0; k < depth; ++k) {
        const Complex upper = left(i, k);
        const Complex lower = left(i + 1, k);
        upper_left = multiply_add(upper, right(k, j), upper_left);
        lower_left = multiply_add(lower, right(k, j), lower_left);
        upper_right = multiply_add(upper, right(k, j + 1), upper_right);
        lower_right = multiply_add(lower, right(k, j + 1), lower_right);
      }
      use(i, j, upper_left);
      use(i + 1, j, lower_left);
      use(i, j + 1, upper_right);
      use(i + 1, j + 1, lower_right);
    }
  }
  for (Size j = 0; j < cols; ++j) {
    for (Size i = j < tiled_cols ? tiled_rows : 0; i < rows; ++i) {
      Complex sum = left(i, 0) * right(0, j);
      for (Size k = 1; k < depth; ++k) sum = sum + left(i, k) * right(k, j);
      use(i, j, sum);
    }
  }
}

/// M*, as a factor of multiply().
struct Adjoint {
  Entries M;
  HWY_INLINE Complex operator()(Size i, Size j) const { return conj(M(j, i)); }
};

/// What multiply() does with an entry.
struct SetIn {
  Entries M;
  HWY_INLINE void operator()(Size i, Size j, Complex value) const { M.set(i, j, value); }
};
struct AddTo {
  Entries M;
  Vec factor;
  HWY_INLINE void operator()(Size i, Size j, Complex value) const { M.set(i, j, M(i, j) + value * factor); }
};

// Lanes cannot pivot apart. A leading minor is small only at a pole of a part of the loop, and the grid's
// circle passes at least 1e-8 from the usual ones, at ±1.

/// Destroys M.
HWY_INLINE Complex determinant(Entries M, Size n) {
  if (n == 1) return M(0, 0);
  Complex product = real(1);
  for (Size k = 0; k < n - 2; ++k) {
    product = product * M(k, k);
    const Complex per_pivot = reciprocal(M(k, k));
    for (Size i = k + 1; i < n; ++i) {
      const Complex multiple = -(M(i, k) * per_pivot);
      for (Size j = k + 1; j < n; ++j) M.set(i, j, multiply_add(multiple, M(k, j), M(i, j)));
    }
  }
  return product * (M(n - 2, n - 2) * M(n - 1, n - 1) - M(n - 2, n - 1) * M(n - 1, n - 2));
}

/// Gauss–Jordan, in place. Returns the determinant.
HWY_INLINE Complex invert(Entries M, Size n) {
  Complex product = real(1);
  for (Size k = 0; k < n; ++k) {
    product = product * M(k, k);
    const Complex per_pivot = reciprocal(M(k, k));
    M.set(k, k, real(1));
    for (Size j = 0; j < n; ++j) M.set(k, j, M(k, j) * per_pivot);
    for (Size i = 0; i < n; ++i) {
      if (i == k) continue;
      const Complex multiple = -M(i, k);
      M.set(i, k, real(0));
      for (Size j = 0; j < n; ++j) M.set(i, j, multiply_add(multiple, M(k, j), M(i, j)));
    }
  }
  return product;
}

}  // namespace bayeslqr::HWY_NAMESPACE::spectral
HWY_AFTER_NAMESPACE();

#endif
