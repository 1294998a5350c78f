// With (1 − P_y) y = P_u u + w, the bank's response is G₀ where (1 − P_y) G₀ − P_u = 0. That is linear in Θ,
// and is a row of the regression at each of some frequencies. G₀ is the small model's response. Its slopes in
// its own parameters are projected out of those rows, so they say which kind of plant it is, and not which
// plant.
#include "inference/process_prior.hpp"

#include <numbers>

#include "control/spectral/memory_response.hpp"
#include "control/spectral/model_response.hpp"
#include "inference/posterior.hpp"
#include "linalg/product.hpp"
#include "nonlinear/small_model.hpp"

namespace bayeslqr {
namespace {

Matrix in_parts(const ComplexMatrix& values) {
  return (Matrix(2 * values.rows(), values.cols()) << values.real(), values.imag()).finished();
}

/// Rows [1, z, y⁺] in units of the noise.
Matrix process_rows(const Fitted& bank, const LeastSquares& centre, const Vector& frequencies,
                    const ComplexMatrix& process) {
  constexpr double tolerance = 0.3;  // of the response, at each frequency on its own
  const Index count = frequencies.size();
  const Memory memory = bank.transitions.memory();
  const MemoryResponse signals(memory);
  const auto responses =
      signals.at(frequencies.unaryExpr([](double angle) { return std::polar(1.0, angle); }), count)
          .regressors;
  const ModelResponse model(memory, centre.theta, frequencies);
  const Index p = bank.regression.layout.regressors();
  ComplexMatrix rows = ComplexMatrix::Zero(count, p + 1 + process.cols());
  double floor = 0;
  double phase = 0;
  for (Index k = 0; k < count; ++k) {
    const std::complex<double> G = process(k, 0);
    for (Index signal = 0; signal < 2; ++signal) {
      const Columns& own = signals.regressors_of(signal);
      for (Index i = 0; i < std::ssize(own); ++i)
        rows(k, 1 + own[i]) =
            std::complex(responses[signal](k, i), responses[signal](count + k, i)) * (signal == 0 ? G : 1.0);
    }
    const std::complex<double> denominator = 1.0 / model.to_errors(k, identity(1))(0);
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

/// log ∫ exp(−‖these rows' errors‖² / 2σ²) dΘ, and a constant.
double log_mass(const Regression& regression, double noise) {
  const Index p = regression.layout.regressors();
  const Projection fit = project(regression.triangle, range(0, 1 + p), {1 + p});
  return -fit.U.diagonal().array().abs().log().sum() - fit.residual().squaredNorm() / (2 * noise * noise);
}

}  // namespace

std::optional<Regression> with_process_prior(const Fitted& bank) {
  constexpr Index most_rows = 300;  // a longer log shows the plant well enough by itself
  constexpr Index points = 48;
  constexpr double clear_nats = 3;
  const ScaledLog& log = bank.transitions.log();
  const Layout& layout = bank.regression.layout;
  if (layout.states != 1 || layout.inputs != 1 || bank.regression.prior.size() == 0 ||
      log.data().rollouts.size() > 1 || log.longest_rollout() > most_rows)
    return std::nullopt;
  const SmallModel small(log, {}, most_rows);
  if (!small.can_fit()) return std::nullopt;
  const double lowest = std::log(0.5 / static_cast<double>(small.rows()));
  const Vector frequencies =
      Vector::LinSpaced(points, lowest, std::log(0.97 * std::numbers::pi)).array().exp();
  const LeastSquares centre(bank.regression, true);
  const double noise = centre.noise_root().norm();
  const Matrix rows = noise * process_rows(bank, centre, frequencies,
                                           small.responses(small.settled(small.fitted_paths()), frequencies));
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
  return gain(posterior) - gain(prior) > clear_nats ? std::optional(std::move(posterior)) : std::nullopt;
}

}  // namespace bayeslqr
