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

constexpr double false_tone = 0.02;  // a line only starts a search, which the evidence decides

/// Near a line, the logarithm of its power is nearly a parabola.
double peak_between(const Vector& power, Index k) {
  const Eigen::Array3d logs = power.segment(k - 1, 3).array().max(1e-300).log();
  return static_cast<double>(k) + (logs(0) - logs(2)) / (2 * (logs(0) - 2 * logs(1) + logs(2)));
}

/// Of each column, up to the Nyquist frequency.
Matrix periodogram(const Matrix& columns) {
  const auto size = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(columns.rows())));
  Eigen::FFT<double> fft;
  Vector padded = Vector::Zero(size);
  ComplexVector spectrum(size);
  Matrix power(size / 2 + 1, columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    padded.head(columns.rows()) = columns.col(j);
    fft.fwd(spectrum.data(), padded.data(), size);
    power.col(j) = spectrum.head(power.rows()).cwiseAbs2();
  }
  return power;
}

/// What the inputs' terms and its own last value leave of each state.
Matrix unexplained(const Layout& layout, const Matrix& rows) {
  Matrix gram = Matrix::Zero(rows.cols(), rows.cols());
  add_gram(gram, rows);
  gram = Matrix(gram.selfadjointView<Eigen::Lower>());
  gram.diagonal().array() += 1e-10 * gram(0, 0);
  Matrix errors(rows.rows(), layout.logged);
  for (Index j = 0; j < layout.logged; ++j) {
    Columns used{0, 1 + j};
    append_range(used, 1 + layout.input_at(0), layout.inputs * layout.lags);
    const Index target = 1 + layout.regressors() + j;
    Vector weights = Vector::Unit(rows.cols(), target);
    const Matrix fitted = solve(gram(used, used), gram(used, target));
    for (Index k = 0; k < fitted.rows(); ++k) weights(used[k]) = -fitted(k);
    errors.col(j) = product(rows, weights);
  }
  return errors;
}

/// Appends the sharpest few lines of these signals that are beyond chance, and that are not there yet.
void add_lines(std::vector<Tone>& found, const Matrix& signals, std::size_t few) {
  const Matrix power = periodogram(signals);
  const auto size = static_cast<double>(2 * (power.rows() - 1));
  const double bins = size / static_cast<double>(signals.rows());  // in the resolution
  // Noise exceeds x times its median power with the probability 2⁻ˣ.
  const double by_chance = std::log2(static_cast<double>(power.size()) / false_tone);
  std::vector<std::pair<double, Tone>> lines;
  for (const auto& own : power.colwise()) {
    for (auto k = static_cast<Index>(fewest_cycles * bins); k < own.size() - 2; ++k) {
      if (!(own(k) > own(k - 1) && own(k) >= own(k + 1))) continue;
      const auto reach = static_cast<Index>(neighbourhood * bins);
      const Index first = std::max<Index>(k - reach, 1);
      const Index end = std::min(k + reach, own.size());
      const double prominence = own(k) / quantile({own.begin() + first, own.begin() + end}, 0.5);
      if (prominence > by_chance)
        lines.emplace_back(prominence, Tone{2 * pi * peak_between(own, k) / size, 2 * pi * bins / size});
    }
  }
  std::ranges::stable_sort(lines, std::greater(), [](const auto& line) { return line.first; });
  const std::size_t most = found.size() + few;
  for (const auto& line : lines) {
    const auto is_same = [&](const Tone& other) {
      return std::abs(other.frequency - line.second.frequency) < 4 * other.resolution;
    };
    if (found.size() < most && std::ranges::none_of(found, is_same)) found.push_back(line.second);
  }
}

/// A tone that the fit has wholly absorbed: the sharpest resonance within the neighbourhood of 0, if it is
/// narrower than the resolution.
std::optional<Tone> slow_resonance(const Transitions& transitions, const Matrix& theta) {
  constexpr Index parts = 8;  // of the resolution
  constexpr Index points = parts * static_cast<Index>(neighbourhood);
  const double resolution = 2 * pi / static_cast<double>(transitions.log().longest_rollout());
  const Vector frequencies = resolution * Vector::LinSpaced(points + 1, 0, neighbourhood);
  const ModelResponse model(transitions.memory(), theta, frequencies);
  const ComplexMatrix each = identity(theta.rows());
  const Vector power =
      Vector::NullaryExpr(points + 1, [&](Index k) { return model.to_errors(k, each).squaredNorm(); });
  std::optional<Tone> found;
  double sharpest = 2;  // its power, over that a resolution away
  for (auto k = static_cast<Index>(parts * fewest_cycles); k + parts <= points && frequencies(k) < pi / 2;
       ++k) {
    const double sharpness = power(k) / std::max(power(k - parts), power(k + parts));
    if (power(k) < power.segment(k - parts, 2 * parts + 1).maxCoeff() || !(sharpness > sharpest)) continue;
    sharpest = sharpness;
    found = {resolution * peak_between(power, k) / parts, resolution, true};
  }
  return found;
}

/// A tone that it has absorbed in part. A further regressor s gains |s'e|² / (σ² (s's − |Q's|²)) nats, for
/// the errors e and the regressors Q, whitened with their prior. Here s is a complex sinusoid that is held
/// over blocks of rows.
std::optional<Tone> absorbed_tone(const Layout& layout, const Matrix& rows, const Vector& deviations) {
  constexpr Index most_blocks = 512;
  const Index p = layout.regressors();
  const Index r = layout.logged;
  Matrix X(rows.rows(), 1 + p);
  X << rows.col(0), rows.middleCols(1, p) * deviations.head(p).asDiagonal();
  const Matrix changes = rows.rightCols(r) - rows.middleCols(1, r);
  Matrix gram = identity(1 + p);
  add_gram(gram, X);
  const auto root = cholesky(gram.selfadjointView<Eigen::Lower>());
  if (!root) return std::nullopt;
  const Matrix whiten = inverse_lower(*root);
  const Matrix errors =
      changes - product(X, product(whiten.transpose(), product(whiten, product(X.transpose(), changes))));

  const Index block = 1 + (X.rows() - 1) / most_blocks;
  const Index blocks = X.rows() / block;
  Matrix sums(blocks, 1 + p + r);
  for (Index k = 0; k < blocks; ++k)
    sums.row(k) << X.middleRows(k * block, block).colwise().sum(),
        errors.middleRows(k * block, block).colwise().sum();
  const double count = sums.col(0).sum();
  sums.leftCols(1 + p) = product(sums.leftCols(1 + p), whiten.transpose());
  sums.conservativeResizeLike(Matrix::Zero(2 * blocks, sums.cols()));
  Matrix power = periodogram(sums);
  const Index size = 2 * (power.rows() - 1);
  power.conservativeResize(size / 4, Eigen::NoChange);  // a sinusoid needs four blocks
  const Vector noise = errors.colwise().squaredNorm() / count;
  const Vector gains =
      (power.rightCols(r) * noise.cwiseMax(1e-300).cwiseInverse().asDiagonal()).rowwise().maxCoeff().array() /
      (count - power.leftCols(1 + p).rowwise().sum().array()).max(1e-6 * count);
  const auto first =
      static_cast<Index>(fewest_cycles * static_cast<double>(size) / static_cast<double>(blocks));
  Index k = 0;
  const double most = gains.tail(gains.size() - first).maxCoeff(&k);
  k += first;
  if (k == first || k + 1 == gains.size() || !(most > std::log(static_cast<double>(blocks * r) / false_tone)))
    return std::nullopt;
  return Tone{2 * pi * peak_between(gains, k) / static_cast<double>(size * block),
              2 * pi / static_cast<double>(X.rows())};
}

}  // namespace

std::vector<Tone> likely_tones(const Transitions& transitions, const Vector& deviations,
                               const Matrix& theta) {
  constexpr std::size_t few = 2;  // the first may be a resonance
  constexpr Index most_values = 16'384;
  const Matrix rows =
      transitions.rows_in_time(std::ranges::max(transitions.by_rollout(), {}, &Stretch::count),
                               std::max(most_values / transitions.layout().logged, most_values / 16));
  if (static_cast<double>(rows.rows()) < 2 * neighbourhood) return {};
  const Layout& layout = transitions.layout();
  const Matrix windowed =
      Vector::LinSpaced(rows.rows(), 0, pi).array().sin().square().matrix().asDiagonal() * rows;
  std::vector<Tone> found;
  add_lines(found, unexplained(layout, windowed), few);
  // Feedback carries a tone to the input, which then changes at most samples.
  if (const auto u = rows.col(1 + layout.input_at(0));
      layout.inputs == 1 && 2 * (u.tail(u.size() - 1) - u.head(u.size() - 1)).count() > u.size())
    add_lines(found, windowed.col(1 + layout.input_at(0)), 1);
  if (theta.size() == 0) return found;
  for (const auto& slow :
       {absorbed_tone(transitions.layout(), rows, deviations), slow_resonance(transitions, theta)}) {
    if (slow) found.push_back(*slow);
  }
  return found;
}

}  // namespace bayeslqr
