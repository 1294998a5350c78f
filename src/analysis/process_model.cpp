// Each draw's log response is fitted by weighted least squares, up to the frequency at which the plant lags
// by half a turn. Beyond that, no PID can act. The models are K e^(−Ls) / Π (1 + Ts), with or without a
// factor 1/s.
#include "analysis/process_model.hpp"

#include <numbers>

#include "linalg/dense.hpp"
#include "linalg/local_search.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

using Complex = std::complex<double>;
using std::numbers::pi;

constexpr double least_doubt = 0.02;  // in log G: a closer fit than this is not asked for
constexpr double close = 0.12;        // likewise: a misfit that is tolerated however sure the log is
constexpr double band = 300;          // the highest frequency that is fitted, over the lowest

struct Form {
  bool integrates;
  Index lags;
};

/// θ is log |K|, L and each log T, in samples.
class ProcessFit {
 public:
  ProcessFit(Vector frequencies, Vector doubt, Form form)
      : frequencies_(std::move(frequencies)), doubt_(std::move(doubt)), form_(form) {}

  /// The real parts, then the imaginary ones, in units of the doubt.
  [[nodiscard]] Vector misfit(const ComplexVector& target, const Vector& theta,
                              Matrix* jacobian = nullptr) const {
    const Index n = frequencies_.size();
    Vector values(2 * n);
    for (Index k = 0; k < n; ++k) {
      const Complex s(0, frequencies_(k));
      const auto put = [&](auto&& column, Complex value) {
        column(k) = value.real() / doubt_(k);
        column(n + k) = value.imag() / doubt_(k);
      };
      Complex model = theta(0) - s * (theta(1) + 0.5);  // the hold adds half a sample
      if (form_.integrates) model -= Complex(std::log(s.imag()), pi / 2);
      for (Index i = 0; i < form_.lags; ++i) {
        const double turn = s.imag() * std::exp(theta(2 + i));
        model -= Complex(std::log1p(turn * turn) / 2, std::atan(turn));
        if (jacobian != nullptr) put(jacobian->col(2 + i), -Complex(turn * turn, turn) / (1 + turn * turn));
      }
      put(values, model - target(k));
      if (jacobian == nullptr) continue;
      put(jacobian->col(0), 1);
      put(jacobian->col(1), -s);
    }
    return values;
  }

  /// With L ≥ 0.
  [[nodiscard]] Vector fitted(const ComplexVector& target, const Vector& start, int steps) const {
    const Vector high = Vector::Constant(start.size(), infinity);
    Vector low = -high;
    low(1) = 0;
    const auto jacobian = [&](const Vector& theta) {
      Matrix J(2 * frequencies_.size(), theta.size());
      std::ignore = misfit(target, theta, &J);
      return J;
    };
    return levenberg_marquardt(
        {[&](const Vector& theta) { return misfit(target, theta); }, jacobian, low, high, steps}, start);
  }

 private:
  Vector frequencies_;
  Vector doubt_;
  Form form_;
};

/// With a phase that is continuous, from near 0 or −90° at the lowest frequency.
ComplexVector logarithm(const ComplexVector& response) {
  ComplexVector logs = response.array().log();
  for (Index k = 1; k < logs.size(); ++k)
    logs(k).imag(logs(k - 1).imag() + std::arg(response(k) / response(k - 1)));
  return logs;
}

}  // namespace

std::vector<double> process_frequencies() {
  std::vector<double> frequencies{2e-5};
  while (frequencies.back() < 1.2) frequencies.push_back(1.25 * frequencies.back());
  return frequencies;
}

std::optional<ProcessModel> process_model(const ComplexMatrix& responses, double dt) {
  if (!responses.allFinite() || (responses.array().abs2() == 0).any()) return std::nullopt;
  const std::vector<double> all = process_frequencies();
  const Index draws = responses.cols();
  struct Best {
    double score = infinity;
    double sign = 0;
    Form form{};
    Matrix thetas;
  } best;
  for (const double sign : {1.0, -1.0}) {
    // A pole that the log cannot tell from an integrator may be just unstable, which starts the phase at
    // −180°.
    ComplexVector centre = logarithm(sign * responses.col(0));
    if (centre(0).imag() > pi / 2) centre.imag().array() -= 2 * pi;
    Index end = 0;
    for (Index k = 0; k < centre.size(); ++k) {
      if (centre(k).imag() > -pi) end = k + 1;
      if (k > end && end > 0) break;
    }
    Index first = 0;
    while (first < end && all[first] * band < all[end - 1]) ++first;
    const Index n = end - first;
    if (n < 10) continue;
    ComplexMatrix targets =
        (responses.middleRows(first, n).array().colwise() / responses.col(0).segment(first, n).array()).log();
    Vector doubt(n);
    for (Index k = 0; k < n; ++k) {
      const Vector sizes = targets.row(k).cwiseAbs();
      doubt(k) = std::hypot(quantile({sizes.begin(), sizes.end()}, 0.7), least_doubt);
    }
    targets.colwise() += centre.segment(first, n);

    for (const Form form : {Form{true, 0}, Form{false, 1}, Form{true, 1}, Form{false, 2}}) {
      const ProcessFit fit(Vector::Map(&all[first], n), doubt, form);
      for (const double slower : {1.0, 20.0}) {
        Vector theta = Eigen::Vector4d(targets(n / 2, 0).real(), 0, std::log(slower / all[end - 1]),
                                       std::log(0.3 / all[end - 1]))
                           .head(2 + form.lags);
        theta = fit.fitted(targets.col(0), theta, 40);
        const Eigen::ArrayXd misfit = fit.misfit(targets.col(0), theta).reshaped(n, 2).rowwise().norm();
        // A further parameter must halve the squared misfit, and must matter beside the doubt.
        const double score = std::log2(misfit.square().mean() + 0.3) + static_cast<double>(form.lags);
        if (!(score < best.score) || !(misfit < (close / doubt.array()).max(2.5)).all()) continue;
        best = {score, sign, form, Matrix(theta.size(), draws)};
        for (Index i = 0; i < draws; ++i) best.thetas.col(i) = fit.fitted(targets.col(i), theta, 8);
      }
    }
  }
  if (best.sign == 0) return std::nullopt;

  Matrix values = best.thetas.array().exp();
  values.row(0) *= best.form.integrates ? best.sign / dt : best.sign;
  values.row(1) = best.thetas.row(1);
  values.bottomRows(1 + best.form.lags) *= dt;
  for (auto draw : values.colwise()) std::sort(draw.begin() + 2, draw.end(), std::greater());
  const auto estimate = [&](Index row) {
    return estimate_of(values(row, 0), {values.row(row).begin(), values.row(row).end()});
  };
  ProcessModel model{.dead_time = estimate(1)};
  (best.form.integrates ? model.slope : model.gain) = estimate(0);
  for (Index i = 0; i < best.form.lags; ++i) model.time_constants.push_back(estimate(2 + i));
  return model;
}

}  // namespace bayeslqr
