// With (1 − P_y) y = P_u u + w, the bank's response is G₀ where (1 − P_y) G₀ − P_u = 0. That is linear in Θ,
// and is a row of the regression at each of some frequencies. G₀ is the small model's response. Its slopes in
// its own parameters are projected out of those rows, so they say which kind of plant it is, and not which
// plant.
#include "inference/process_prior.hpp"

#include <numbers>

#include "control/spectral/memory_response.hpp"
#include "inference/posterior.hpp"
#include "linalg/product.hpp"
#include "nonlinear/small_model.hpp"

namespace bayeslqr {
namespace {

Matrix in_parts(const ComplexMatrix& values) {
  return (Matrix(2 * values.rows(), values.cols()) << values.real(), values.imag()).finished();
}

/// Each regressor's response to one signal, with a row for each frequency.
ComplexMatrix regressor_responses(const Memory& memory, const Vector& frequencies, Index signal) {
  const Index count = frequencies.size();
  const MemoryResponse signals(memory);
  const Matrix parts =
      signals.at(frequencies.unaryExpr([](double angle) { return std::polar(1.0, angle); }), count)
          .regressors[signal];
  const Columns& own = signals.regressors_of(signal);
  ComplexMatrix all = ComplexMatrix::Zero(count, memory.layout.regressors());
  for (Index i = 0; i < std::ssize(own); ++i) {
    all.col(own[i]).real() = parts.col(i).head(count);
    all.col(own[i]).imag() = parts.col(i).tail(count);
  }
  return all;
}

/// Rows [1, z, y⁺] in units of the noise.
Matrix process_rows(const Fitted& bank, const LeastSquares& centre, const Vector& frequencies,
                    const ComplexMatrix& process) {
  constexpr double tolerance = 0.3;  // of the response, at each frequency on its own
  const Index count = frequencies.size();
  const Memory memory = bank.transitions.memory();
  const ComplexMatrix of_state = regressor_responses(memory, frequencies, 0);
  const ComplexMatrix of_input = regressor_responses(memory, frequencies, 1);
  const ComplexVector denominators = 1.0 - (of_state * centre.theta.transpose()).array();
  const Index p = bank.regression.layout.regressors();
  ComplexMatrix rows = ComplexMatrix::Zero(count, p + 1 + process.cols());
  double floor = 0;
  double phase = 0;
  for (Index k = 0; k < count; ++k) {
    const std::complex<double> G = process(k, 0);
    const std::complex<double> denominator = denominators(k);
    rows.row(k).segment(1, p) = G * of_state.row(k) + of_input.row(k);
    rows(k, 1 + p) = G;
    rows.row(k).tail(process.cols() - 1) = denominator * process.row(k).tail(process.cols() - 1);
    // Beyond half a turn of lag, the prior says only that the response stays small.
    if (k > 0) phase += std::arg(G / process(k - 1, 0));
    if (phase > -std::numbers::pi) floor = std::abs(G);
    rows.row(k) /= tolerance * std::abs(denominator) * std::max(std::abs(G), floor);
  }
  const Matrix all = in_parts(rows);
  return project(all, range(p + 2, process.cols() - 1), range(0, p + 2), 1e-6).residual();
}

/// A sharp peak of the noise's spectrum is a pair of the bank's poles that no input moves, and some of their
/// draws are unstable. A process has no such poles. These rows keep 1 − P_y near its fit at each peak, and so
/// keep its roots inside the unit circle.
Matrix stability_rows(const Fitted& bank, const LeastSquares& centre) {
  constexpr double tolerance = 0.15;
  constexpr Index points = 257;
  const Vector frequencies = Vector::LinSpaced(points, 0, std::numbers::pi);
  const Memory memory = bank.transitions.memory();
  const ComplexMatrix past = regressor_responses(memory, frequencies, 0);
  const ComplexVector denominator = 1.0 - (past * centre.theta.transpose()).array();
  const Vector size = denominator.cwiseAbs();
  Columns peaks = range(1, points - 1);
  std::erase_if(peaks,
                [&](Index k) { return size(k) > std::min(size(k - 1), size(std::min(k + 1, points - 1))); });
  ComplexMatrix rows(peaks.size(), past.cols() + 2);
  rows << ComplexVector::Zero(std::ssize(peaks)), past(peaks, Eigen::indexing::all),
      1.0 - denominator(peaks).array();
  return in_parts((tolerance * size(peaks)).cwiseInverse().asDiagonal() * rows);
}

/// log ∫ exp(−‖these rows' errors‖² / 2σ²) dΘ, and a constant.
double log_mass(const Regression& regression, double noise) {
  const Index p = regression.layout.regressors();
  const Projection fit = project(regression.triangle, range(0, 1 + p), {1 + p});
  return -fit.U.diagonal().array().abs().log().sum() - fit.residual().squaredNorm() / (2 * noise * noise);
}

}  // namespace

std::optional<Regression> with_process_prior(const Fitted& bank) {
  constexpr Index most_rows = 300;  // a longer log shows the plant well enough by itself
  constexpr Index rows_per_step = 12;
  constexpr Index points = 48;
  constexpr double clear_nats = 3;
  const ScaledLog& log = bank.transitions.log();
  const Layout& layout = bank.regression.layout;
  if (layout.states != 1 || layout.inputs != 1 || bank.regression.prior.size() == 0 ||
      log.data().rollouts.size() > 1 || log.longest_rollout() > most_rows)
    return std::nullopt;
  // A livelier input would show the high frequencies itself, and is the usual test of a machine that rings.
  const auto u = log.data().rollouts[0].u.col(0);
  const Index changes = (u.tail(u.size() - 1) - u.head(u.size() - 1)).count();
  if (rows_per_step * changes > u.size()) return std::nullopt;
  const SmallModel small(log, {}, most_rows);
  if (!small.can_fit()) return std::nullopt;
  const SmallFit process = small.settled(small.fitted_paths());
  if (process.rings()) return std::nullopt;
  const double lowest = std::log(0.5 / static_cast<double>(small.rows()));
  const Vector frequencies =
      Vector::LinSpaced(points, lowest, std::log(0.97 * std::numbers::pi)).array().exp();
  const LeastSquares centre(bank.regression, true);
  const double noise = centre.noise_root().norm();
  const Matrix rows = noise * process_rows(bank, centre, frequencies, small.responses(process, frequencies));
  if (!(noise > 0) || !rows.allFinite()) return std::nullopt;

  const auto gain = [&](Regression& regression) {
    const double before = log_mass(regression, noise);
    regression.absorb(rows);
    return log_mass(regression, noise) - before;
  };
  Regression prior = bank.regression;
  prior.triangle.setZero();
  prior.use_prior(bank.regression.prior);
  Regression posterior = bank.regression;
  if (!(gain(posterior) - gain(prior) > clear_nats)) return std::nullopt;
  posterior.absorb(noise * stability_rows(bank, LeastSquares(posterior, true)));
  return posterior;
}

}  // namespace bayeslqr
