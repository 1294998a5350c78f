#include "inference/bank/tones.hpp"

#include <bit>
#include <numbers>
#include <unsupported/Eigen/FFT>

#include "control/spectral/model_response.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

using std::numbers::pi;

constexpr double neighbourhood = 24;  // times the resolution, to each side
constexpr double fewest_cycles = 2;   // anything slower is a drift

/// The periodogram of each state, up to the Nyquist frequency, from a transform of this size.
Matrix unexplained_power(const Layout& layout, Matrix rows, Index size) {
  rows.array().colwise() *= Vector::LinSpaced(rows.rows(), 0, pi).array().sin().square();
  Matrix gram = Matrix::Zero(rows.cols(), rows.cols());
  add_gram(gram, rows);
  gram = Matrix(gram.selfadjointView<Eigen::Lower>());
  gram.diagonal().array() += 1e-10 * gram(0, 0);
  Eigen::FFT<double> fft;
  Vector padded = Vector::Zero(size);
  ComplexVector spectrum(size);
  Matrix power(size / 2 + 1, layout.logged);
  for (Index j = 0; j < layout.logged; ++j) {
    Columns used{0, 1 + j};
    append_range(used, 1 + layout.input_at(0), layout.inputs * layout.lags);
    const Index target = 1 + layout.regressors() + j;
    Vector weights = Vector::Unit(rows.cols(), target);
    weights(used) = -solve(gram(used, used), gram(used, target)).col(0);
    padded.head(rows.rows()) = product(rows, weights);
    fft.fwd(spectrum.data(), padded.data(), size);
    power.col(j) = spectrum.head(power.rows()).cwiseAbs2();
  }
  return power;
}

/// Within the neighbourhood of 0, and narrower than the resolution.
std::optional<Tone> slow_resonance(const Transitions& transitions, const Matrix& theta) {
  constexpr Index parts = 4;  // of the resolution
  constexpr Index points = parts * static_cast<Index>(neighbourhood);
  const double resolution = 2 * pi / static_cast<double>(transitions.log().longest_rollout());
  const Vector frequencies = resolution * Vector::LinSpaced(points + 1, 0, neighbourhood);
  const ModelResponse model(transitions.memory(), theta, frequencies);
  const ComplexMatrix each = identity(theta.rows());
  const Vector power =
      Vector::NullaryExpr(points + 1, [&](Index k) { return model.to_errors(k, each).squaredNorm(); });
  for (auto k = static_cast<Index>(parts * fewest_cycles); k + parts <= points && frequencies(k) < pi / 2;
       ++k) {
    if (power(k) == power.segment(k - parts, 2 * parts + 1).maxCoeff() &&
        power(k) > 2 * std::max(power(k - parts), power(k + parts)))
      return Tone{frequencies(k), resolution};
  }
  return std::nullopt;
}

}  // namespace

std::vector<Tone> likely_tones(const Transitions& transitions, const Matrix& theta) {
  constexpr std::size_t few = 2;  // the first may be a resonance
  constexpr Index most_values = 16'384;
  constexpr double false_alarm = 0.02;  // a line only starts a search, which the evidence decides
  const Matrix rows =
      transitions.rows_in_time(std::ranges::max(transitions.by_rollout(), {}, &Stretch::count),
                               std::max(most_values / theta.rows(), most_values / 16));
  if (static_cast<double>(rows.rows()) < 2 * neighbourhood) return {};
  const auto size = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(rows.rows())));
  const double bins = static_cast<double>(size) / static_cast<double>(rows.rows());  // in the resolution
  const Matrix power = unexplained_power(transitions.layout(), rows, size);

  // Noise exceeds x times its median power with the probability 2⁻ˣ.
  const double by_chance = std::log2(static_cast<double>(power.size()) / false_alarm);
  std::vector<std::pair<double, Tone>> lines;
  for (const auto& own : power.colwise()) {
    for (auto k = static_cast<Index>(fewest_cycles * bins); k < own.size() - 2; ++k) {
      if (!(own(k) > own(k - 1) && own(k) >= own(k + 1))) continue;
      const auto reach = static_cast<Index>(neighbourhood * bins);
      const Index first = std::max<Index>(k - reach, 1);
      const Index end = std::min(k + reach, own.size());
      const double prominence = own(k) / quantile({own.begin() + first, own.begin() + end}, 0.5);
      if (!(prominence > by_chance)) continue;
      // Under a Hann window, the logarithm of a line's power is nearly a parabola.
      const Eigen::Array3d logs = own.segment(k - 1, 3).array().max(1e-300).log();
      const double bin =
          static_cast<double>(k) + (logs(0) - logs(2)) / (2 * (logs(0) - 2 * logs(1) + logs(2)));
      lines.emplace_back(prominence, Tone{2 * pi * bin / static_cast<double>(size),
                                          2 * pi / static_cast<double>(rows.rows())});
    }
  }
  std::ranges::stable_sort(lines, std::greater(), [](const auto& line) { return line.first; });
  std::vector<Tone> found;
  for (const auto& line : lines) {
    const auto is_same = [&](const Tone& other) {
      return std::abs(other.frequency - line.second.frequency) < 4 * other.resolution;
    };
    if (found.size() < few && std::ranges::none_of(found, is_same)) found.push_back(line.second);
  }
  if (const auto slow = slow_resonance(transitions, theta)) found.push_back(*slow);
  return found;
}

}  // namespace bayeslqr
