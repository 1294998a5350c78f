#include "analysis/margins.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "linalg/lyapunov.hpp"

namespace bayeslqr {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

/// T(ω) = k (e^{iω} I − F)⁻¹ b, for one row k of K and its column b of B. With the loop's gain times g, F has
/// the pole e^{iω} exactly where g = 1 − 1/T(ω).
class LoopTransfer {
 public:
  LoopTransfer(const Schur& form, const Vector& k, const Vector& b)
      : triangle_(form.T),
        left_(form.Q.transpose().lazyProduct(k.cwiseProduct(form.D))),
        right_(form.Q.adjoint().lazyProduct(b.cwiseQuotient(form.D))) {}

  Complex operator()(double frequency) {
    const Complex z = std::polar(1.0, frequency);
    Complex sum = 0;
    rest_ = right_;
    for (Index i = rest_.size() - 1; i >= 0; --i) {
      const Complex gap = z - triangle_(i, i);
      const Complex entry = rest_(i) * std::conj(gap) / std::norm(gap);
      rest_.head(i) += entry * triangle_.col(i).head(i);
      sum += left_(i) * entry;
    }
    return sum;
  }

  /// T where `miss` of it changes sign between two frequencies.
  Complex crossing(double low, double high, double (*miss)(Complex)) {
    const bool positive_at_low = miss((*this)(low)) > 0;
    for (int halving = 0; halving < 24; ++halving) {
      const double middle = (low + high) / 2;
      ((miss((*this)(middle)) > 0) == positive_at_low ? low : high) = middle;
    }
    return (*this)((low + high) / 2);
  }

 private:
  const ComplexMatrix& triangle_;
  ComplexVector left_;
  ComplexVector right_;
  ComplexVector rest_;
};

/// T changes over about the distance from e^{iω} to the nearest pole, so each step is a fraction of that.
std::vector<double> frequency_grid(const ComplexVector& poles) {
  std::vector<double> grid{0};
  while (grid.back() < pi && grid.size() < 100'000) {
    const double distance = std::sqrt((poles.array() - std::polar(1.0, grid.back())).abs2().minCoeff());
    grid.push_back(std::min(pi, grid.back() + std::min(0.15 * distance, 1.0 / poles.size())));
  }
  return grid;
}

Margins margins_of(LoopTransfer transfer, const std::vector<double>& grid) {
  Margins margins;
  const auto limit_gain = [&](Complex T) {
    const double factor = 1 - 1 / T.real();
    if (factor > 1 && factor < 1e9) margins.gain_up = std::min(margins.gain_up, factor);
    if (factor < 1 && factor > 1e-6) margins.gain_down = std::max(margins.gain_down, factor);
  };
  const auto off_real_axis = [](Complex T) { return T.imag(); };
  const auto off_unit_gain = [](Complex T) { return T.real() - 0.5; };  // |1 − 1/T| = 1

  Complex before = transfer(0);
  limit_gain(before);
  for (std::size_t i = 1; i < grid.size(); ++i) {
    const Complex after = transfer(grid[i]);
    if (off_real_axis(before) * off_real_axis(after) < 0) {
      limit_gain(transfer.crossing(grid[i - 1], grid[i], off_real_axis));
    }
    if (off_unit_gain(before) * off_unit_gain(after) <= 0) {
      const Complex T = transfer.crossing(grid[i - 1], grid[i], off_unit_gain);
      margins.phase = std::min(margins.phase, std::abs(std::arg(1.0 - 1.0 / T)) * 180 / pi);
    }
    before = after;
  }
  limit_gain(before);
  return margins;
}

}  // namespace

ClosedLoop close_loop(const Model& plant, const Matrix& K, Index inputs_with_margins) {
  ClosedLoop loop;
  const std::optional<Schur> form = schur(plant.A - plant.B * K);
  if (!form) return loop;
  loop.poles = form->T.diagonal();
  loop.stable = loop.poles.cwiseAbs().maxCoeff() < 1 - stability_margin;
  if (!loop.stable || inputs_with_margins == 0) return loop;
  const std::vector<double> grid = frequency_grid(loop.poles);
  for (Index j = 0; j < inputs_with_margins; ++j) {
    loop.margins.push_back(margins_of({*form, K.row(j).transpose(), plant.B.col(j)}, grid));
  }
  return loop;
}

}  // namespace bayeslqr
