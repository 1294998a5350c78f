#include "control/margins.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>
#include <utility>

#include "linalg/lyapunov.hpp"

namespace bayeslqr {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

constexpr double no_limit = 1e6;  // a factor on the gain; rounding at an integrator gives larger ones

/// T(ω) = k (e^{iω} I − F)⁻¹ b, for one row k of K and its column b of B. With the loop's gain times g, F has
/// the pole e^{iω} exactly where g = 1 − 1/T(ω).
class LoopTransfer {
 public:
  /// k and b are in the coordinates of the Schur form's triangle.
  LoopTransfer(const ComplexMatrix& triangle, ComplexVector k, ComplexVector b)
      : triangle_(triangle), left_(std::move(k)), right_(std::move(b)) {}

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

 private:
  const ComplexMatrix& triangle_;
  ComplexVector left_;
  ComplexVector right_;
  ComplexVector rest_;
};

/// The eigenvectors of an upper triangle by column, and their inverse. Both are upper triangles too.
struct Modes {
  ComplexMatrix right;
  ComplexMatrix left;
};

/// None where poles are so close that partial fractions would cancel.
std::optional<Modes> modes_of(const ComplexMatrix& T) {
  constexpr double worst_condition = 1e6;
  const Index n = T.rows();
  ComplexMatrix right = ComplexMatrix::Identity(n, n);
  ComplexMatrix left = right;
  for (Index j = 1; j < n; ++j) {
    for (Index i = j - 1; i >= 0; --i) {
      Complex column = 0;
      Complex row = 0;
      for (Index k = i; k < j; ++k) {
        column += T(i, k + 1) * right(k + 1, j);
        row += left(i, k) * T(k, j);
      }
      const Complex gap = T(j, j) - T(i, i);
      const Complex per_gap = std::conj(gap) / std::norm(gap);
      right(i, j) = column * per_gap;
      left(i, j) = -row * per_gap;
    }
  }
  if (!(right.norm() * left.norm() < worst_condition)) return std::nullopt;
  return Modes{std::move(right), std::move(left)};
}

/// The same T as Σ residue / (e^{iω} − pole), which takes n operations in place of n².
struct ModalTransfer {
  const ComplexVector& poles;
  ComplexVector residues;

  Complex operator()(double frequency) const {
    const Complex z = std::polar(1.0, frequency);
    Complex sum = 0;
    for (Index i = 0; i < poles.size(); ++i) {
      const Complex gap = z - poles(i);
      sum += residues(i) * std::conj(gap) * (1 / std::norm(gap));
    }
    return sum;
  }
};

/// T = 1 − S between nodes. Its numerator and denominator are smooth where it is not.
class SampledTransfer {
 public:
  SampledTransfer(const std::vector<double>& frequencies, const LoopResponse& loop,
                  const Spectrum& sensitivity, Index input)
      : frequencies_(frequencies), loop_(loop), sensitivity_(sensitivity), input_(input) {}

  Complex operator()(double frequency) const {
    const Index k =
        std::upper_bound(frequencies_.begin() + 1, frequencies_.end() - 1, frequency) - frequencies_.begin();
    const double share = (frequency - frequencies_[k - 1]) / (frequencies_[k] - frequencies_[k - 1]);
    const Complex before = (1 - share) * loop_.characteristic(k);
    const Complex after = share * loop_.characteristic(k + 1);
    const auto S = sensitivity_(input_, input_);
    return 1.0 - (before * S(k) + after * S(k + 1)) * std::conj(before + after) / std::norm(before + after);
  }

  [[nodiscard]] Complex at_node(std::size_t node) const {
    return 1.0 - sensitivity_(input_, input_)(static_cast<Index>(node) + 1);
  }

 private:
  const std::vector<double>& frequencies_;
  const LoopResponse& loop_;
  const Spectrum& sensitivity_;
  Index input_;
};

/// The frequency between two others at which `miss` of T changes sign, by regula falsi with the Illinois
/// rule.
double crossing(auto& transfer, double from, double to, double (*miss)(Complex)) {
  const double close = 1e-7 * (to - from);
  double miss_from = miss(transfer(from));
  double miss_to = miss(transfer(to));
  for (int step = 0; step < 40 && miss_to != 0 && std::abs(to - from) > close; ++step) {
    const double next = std::lerp(from, to, miss_from / (miss_from - miss_to));
    const double miss_next = miss(transfer(next));
    if ((miss_next > 0) != (miss_to > 0)) {
      from = to;
      miss_from = miss_to;
    } else {
      miss_from /= 2;
    }
    to = next;
    miss_to = miss_next;
  }
  return to;
}

/// T changes over about the distance from e^{iω} to the nearest pole, so each step is a fraction of that.
std::vector<double> frequency_grid(const ComplexVector& poles) {
  std::vector<double> grid{0};
  while (grid.back() < pi && grid.size() < 100'000) {
    const double distance = std::sqrt((poles.array() - std::polar(1.0, grid.back())).abs2().minCoeff());
    grid.push_back(std::min(pi, grid.back() + std::min(0.15 * distance, 1.0 / poles.size())));
  }
  return grid;
}

/// Where `size` of T is largest near a node, and that size, by successive parabolic interpolation.
std::pair<double, double> peak_near(auto& transfer, const std::vector<double>& grid, std::size_t node,
                                    const auto& size) {
  std::array x{grid[node > 0 ? node - 1 : 0], grid[node], grid[std::min(node + 1, grid.size() - 1)]};
  std::array y{size(transfer(x[0])), size(transfer(x[1])), size(transfer(x[2]))};
  for (int step = 0; step < 3; ++step) {
    const double left = (x[1] - x[0]) * (y[1] - y[2]);
    const double right = (x[2] - x[1]) * (y[1] - y[0]);
    if (!(left + right > 0)) break;
    const double next = x[1] + ((x[2] - x[1]) * right - (x[1] - x[0]) * left) / (2 * (left + right));
    const double value = size(transfer(next));
    const std::size_t side = (next > x[1]) == (value > y[1]) ? 0 : 2;
    x[side] = value > y[1] ? std::exchange(x[1], next) : next;
    y[side] = value > y[1] ? std::exchange(y[1], value) : value;
  }
  return {x[1], y[1]};
}

/// Calls visit(each frequency at which `miss` of T changes sign), in order. Where it turns back close to 0,
/// it may do so twice between two nodes.
void for_each_crossing(auto& transfer, const std::vector<double>& grid, const std::vector<Complex>& nodes,
                       double (*miss)(Complex), const auto& visit) {
  for (std::size_t i = 1; i < grid.size(); ++i) {
    const double before = miss(nodes[i - 1]);
    const double here = miss(nodes[i]);
    if (before * here <= 0 && before != 0) visit(crossing(transfer, grid[i - 1], grid[i], miss));
    if (i + 1 == grid.size() || here == 0) continue;
    const auto [low, high] = std::minmax({before / here, miss(nodes[i + 1]) / here});
    if (!(low > 1 && high > 2)) continue;
    const auto [turn, beyond] = peak_near(transfer, grid, i, [&](Complex T) { return -miss(T) / here; });
    if (!(beyond > 0)) continue;
    visit(crossing(transfer, grid[i - 1], turn, miss));
    visit(crossing(transfer, turn, grid[i + 1], miss));
  }
}

Margins margins_of(auto transfer, std::vector<double> grid, bool only_peaks = false) {
  Margins margins;
  const auto limit_gain = [&](Complex T) {
    const double factor = 1 - 1 / T.real();
    if (factor > 1 && factor < no_limit) margins.gain_up = std::min(margins.gain_up, factor);
    if (factor < 1 && factor > 1 / no_limit) margins.gain_down = std::max(margins.gain_down, factor);
  };
  const auto off_real_axis = [](Complex T) { return T.imag(); };
  const auto off_unit_gain = [](Complex T) { return T.real() - 0.5; };  // |1 − 1/T| = 1

  const auto limit_phase = [&](double frequency) {
    const double lag = -std::arg(1.0 - 1.0 / transfer(frequency));
    margins.crossover = frequency;
    margins.phase = std::min(margins.phase, std::abs(lag) * 180 / pi);
    margins.delay = std::min(margins.delay, (lag < 0 ? lag + 2 * pi : lag) / frequency);
  };

  std::vector<Complex> nodes(grid.size());
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if constexpr (requires { transfer.at_node(i); }) {
      nodes[i] = transfer.at_node(i);
    } else {
      nodes[i] = transfer(grid[i]);
    }
  }
  const auto furthest_from = [&](double centre) {
    const auto size = [&](Complex T) { return std::norm(T - centre); };
    const auto node = static_cast<std::size_t>(std::ranges::max_element(nodes, {}, size) - nodes.begin());
    return std::sqrt(peak_near(transfer, grid, node, size).second);
  };
  margins.sensitivity = furthest_from(1);
  margins.complementary = furthest_from(0);
  margins.disk = 1 / furthest_from(0.5);
  limit_gain(nodes.front());
  limit_gain(nodes.back());
  if (!only_peaks) for_each_crossing(transfer, grid, nodes, off_unit_gain, limit_phase);
  if (off_unit_gain(nodes.back()) > 0) margins.crossover = pi;
  if (only_peaks) return margins;

  // T is real at both ends, where only rounding gives its imaginary part a sign. So it is read inside them.
  constexpr double inset = 1e-3;
  nodes.front() = transfer(grid.front() = std::lerp(grid.front(), grid[1], inset));
  nodes.back() = transfer(grid.back() = std::lerp(grid.back(), grid[grid.size() - 2], inset));
  for_each_crossing(transfer, grid, nodes, off_real_axis,
                    [&](double frequency) { limit_gain(transfer(frequency)); });
  return margins;
}

}  // namespace

std::vector<Margins> margins_under(const Model& plant, const Matrix& K) {
  std::vector<Margins> margins;
  const std::optional<Schur> form = schur(plant.A - product(plant.B, K));
  if (!form) return margins;
  const ComplexVector poles = form->T.diagonal();
  if (!(poles.cwiseAbs().maxCoeff() < 1 - stability_margin)) return margins;
  const std::vector<double> grid = frequency_grid(poles);
  const std::optional<Modes> modes = modes_of(form->T);
  for (Index j = 0; j < K.rows(); ++j) {
    const ComplexVector k = form->Q.transpose().lazyProduct(K.row(j).transpose().cwiseProduct(form->D));
    const ComplexVector b = form->Q.adjoint().lazyProduct(plant.B.col(j).cwiseQuotient(form->D));
    if (modes) {
      const ComplexVector residues =
          modes->right.transpose().lazyProduct(k).cwiseProduct(modes->left.lazyProduct(b));
      margins.push_back(margins_of(ModalTransfer{poles, residues}, grid));
    } else {
      margins.push_back(margins_of(LoopTransfer{form->T, k, b}, grid));
    }
  }
  return margins;
}

std::vector<std::vector<Margins>> margins_on_grid(const SpectralLoop& loop, const Batch& batch,
                                                  const Matrix& K, int parts, bool only_peaks) {
  const auto frequencies = loop.frequencies_for(batch, K, parts);
  std::vector<std::vector<Margins>> margins(batch.selection.size());
  loop.for_each_response(batch, K, frequencies, [&](Index i, const LoopResponse& response) {
    const auto add = [&](const Spectrum& S, const Columns& entries) {
      for (const Index j : entries)
        margins[i].push_back(
            margins_of(SampledTransfer(frequencies, response, S, j), frequencies, only_peaks));
    };
    if (!response.stable) return;
    add(response.at_readings, loop.readings());
    add(response.sensitivity, range(0, loop.inputs()));
  });
  return margins;
}

Margins least_of(const std::vector<Margins>& inputs) {
  if (inputs.empty()) return {1, 1, 0, 0, 0, infinity, infinity, pi};
  Margins least;
  for (const auto& [down, up, phase, delay, disk, S, T, crossover] : inputs) {
    least = {std::max(least.gain_down, down),  std::min(least.gain_up, up),
             std::min(least.phase, phase),     std::min(least.delay, delay),
             std::min(least.disk, disk),       std::max(least.sensitivity, S),
             std::max(least.complementary, T), std::max(least.crossover, crossover)};
  }
  return least;
}

}  // namespace bayeslqr
