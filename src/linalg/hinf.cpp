// A search over frequencies, or failing that level sets, finds a peak of the gain, which bounds the norm from
// below. A Riccati equation then gives a certificate just above it, and only the certificate is trusted.
#include "linalg/hinf.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/local_search.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/product.hpp"

namespace bayeslqr {
namespace {

constexpr int max_doublings = 60;
constexpr double accuracy = 9e-7;

struct System {
  Matrix F;
  Matrix G;
  Matrix C;
};

// The lower-triangular L with LL' = Σ FᵏGG'F'ᵏ. As a factor it keeps twice the digits of the sum.
Matrix gramian_factor(Matrix F, const Matrix& G) {
  const Index n = F.rows();
  Matrix U = qr_triangle(G.transpose());
  Matrix stacked(2 * n, n);
  for (int step = 0; step < max_doublings; ++step) {
    stacked << U, product(U, F.transpose());
    U = qr_triangle(stacked);
    const bool settled =
        (stacked.bottomRows(n).colwise().norm().array() <= 1e-3 * U.colwise().norm().array()).all();
    if (settled && std::ldexp(1.0, step) >= static_cast<double>(n)) break;
    F = product(F, F);
  }
  return U.transpose();
}

// The same transfer function in coordinates where the Gramian is near I, so that F is a contraction and
// the certificate is well conditioned. States that G never moves are dropped.
System input_normal(const Matrix& F, const Matrix& G, const Matrix& C) {
  const Vector reach = gramian_factor(F, G).rowwise().norm();
  std::vector<Index> moved;
  for (Index i = 0; i < F.rows(); ++i) {
    if (reach(i) != 0) moved.push_back(i);
  }
  const auto n = static_cast<Index>(moved.size());
  const Matrix kept_F = F(moved, moved);
  const Matrix kept_G = G(moved, Eigen::indexing::all);
  Matrix widened(n, G.cols() + n);
  widened << kept_G, Matrix((1e-7 * reach(moved)).asDiagonal());
  const Matrix L = gramian_factor(kept_F, widened);
  return {solve_lower(L, product(kept_F, L)), solve_lower(L, kept_G),
          product(C(Eigen::indexing::all, moved), L)};
}

// The largest singular value at z = e^{iω}, with a + ib written as [a, −b; b, a].
double gain_at(const System& system, double omega) {
  const auto& [F, G, C] = system;
  const Index n = F.rows();
  const Matrix real = std::cos(omega) * identity(n) - F;
  const Matrix imaginary = std::sin(omega) * identity(n);
  Matrix shifted(2 * n, 2 * n);
  shifted << real, -imaginary, imaginary, real;
  Matrix input = Matrix::Zero(2 * n, G.cols());
  input.topRows(n) = G;
  const Matrix state = solve(shifted, input);
  const Matrix a = product(C, state.topRows(n));
  const Matrix b = product(C, state.bottomRows(n));
  Matrix response(2 * a.rows(), 2 * a.cols());
  response << a, -b, b, a;
  return spectral_norm(response);
}

// Peaks are near the poles' angles. The best few of those, and of some others, are polished by golden
// sections. In Schur form each frequency costs only a triangular solve.
double searched_peak(const Schur& form, const Matrix& G, const Matrix& C) {
  constexpr int even_steps = 16;
  constexpr int polished = 3;
  constexpr int sections = 24;
  const Index g = G.cols();
  const Matrix Q_real = form.D.asDiagonal() * form.Q.real();
  const Matrix Q_imag = form.D.asDiagonal() * form.Q.imag();
  const ComplexMatrix input = form.Q.adjoint().lazyProduct(form.D.cwiseInverse().asDiagonal() * G);
  Matrix output(2 * C.rows(), 2 * C.cols());
  const Matrix a = product(C, Q_real);
  const Matrix b = product(C, Q_imag);
  output << a, -b, b, a;
  const auto gain = [&](double omega) {
    ComplexMatrix X = input;
    for (Index k = X.rows() - 1; k >= 0; --k) {
      X.row(k) /= std::polar(1.0, omega) - form.T(k, k);
      for (Index j = 0; j < g; ++j) X.col(j).head(k) += X(k, j) * form.T.col(k).head(k);
    }
    Matrix state(2 * X.rows(), 2 * g);
    state << X.real(), -X.imag(), X.imag(), X.real();
    const Matrix response = product(output, state);
    return std::sqrt(symmetric_eigenvalues(product(response.transpose(), response)).maxCoeff());
  };

  std::vector<double> grid;
  for (int step = 0; step <= even_steps; ++step) grid.push_back(std::numbers::pi * step / even_steps);
  for (const auto pole : form.T.diagonal()) {
    if (std::abs(pole) > 0.8 && pole.imag() >= 0)
      grid.push_back(pole.imag() > 1e-12 ? std::arg(pole) : 1 - std::abs(pole));
  }
  std::ranges::sort(grid);
  Vector gains(grid.size());
  std::ranges::transform(grid, gains.begin(), gain);
  double peak = 0;
  for (int round = 0; round < polished; ++round) {
    Index best = 0;
    const double top = gains.maxCoeff(&best);
    const Index before = std::max<Index>(best - 1, 0);
    const Index after = std::min(best + 1, gains.size() - 1);
    gains.segment(before, after - before + 1).setZero();
    if (!(top > peak / 2)) break;
    const auto loss = [&](double omega) { return -gain(omega); };
    peak = std::max(peak,
                    -minimum_between(loss, grid[before], {grid[best], -top}, grid[after], sections).second);
  }
  return peak;
}

// The frequencies in [0, π] where a singular value equals γ: the eigenvalues z = e^{iω} of the pencil
// [F, GG'/γ; 0, I] − z [I, 0; C'C/γ, F'], found as (z − 1) / (z + 1) = i tan(ω/2).
std::vector<double> crossings(const System& system, double gamma) {
  const auto& [F, G, C] = system;
  const Index n = F.rows();
  Matrix left(2 * n, 2 * n);
  Matrix right(2 * n, 2 * n);
  left << F, product(G, G.transpose()) / gamma, Matrix::Zero(n, n), identity(n);
  right << identity(n), Matrix::Zero(n, n), product(C.transpose(), C) / gamma, F.transpose();
  std::vector<double> frequencies;
  for (const auto& s : eigenvalues(solve(left + right, left - right))) {
    if (s.imag() > 0 && std::abs(s.real()) < 1e-5 * s.imag()) frequencies.push_back(2 * std::atan(s.imag()));
  }
  std::sort(frequencies.begin(), frequencies.end());
  return frequencies;
}

// Bruinsma and Steinbuch's iteration. The result is attained, so it is a lower bound.
double peak_gain(const System& system, double likely_frequency) {
  constexpr int max_levels = 30;
  double peak = 0;
  for (const double omega : {0.0, likely_frequency, 1.0, std::numbers::pi}) {
    peak = std::max(peak, gain_at(system, omega));
  }
  for (int level = 0; level < max_levels && peak > 0; ++level) {
    const double gamma = peak * (1 + accuracy / 10);
    const std::vector<double> edges = crossings(system, gamma);
    for (std::size_t i = 1; i < edges.size(); ++i) {
      peak = std::max(peak, gain_at(system, (edges[i - 1] + edges[i]) / 2));
    }
    if (peak <= gamma) break;
  }
  return peak;
}

// The least X with X = F'X (I − GG'X)⁻¹ F + H, by doubling. Where none exists the result is arbitrary.
Matrix bounded_real_root(Matrix F, const Matrix& G, Matrix H) {
  Matrix S = product(G, G.transpose());
  for (int step = 0; step < max_doublings && H.allFinite(); ++step) {
    const Matrix W = inverse(identity(F.rows()) - product(S, H));
    const Matrix WF = product(W, F);
    H += symmetrised(product(F.transpose(), product(H, WF)));
    S += congruence(F.transpose(), product(W, S));
    F = product(F, WF);
    if (F.norm() < 1e-9) break;
  }
  return H;
}

// The bounded-real lemma: X ≻ 0 with [F G]'X[F G] + diag(C'C/γ², 0) ≺ diag(X, I) proves F stable and the
// norm below γ. The inequality must hold by more than the rounding in forming it.
bool proves(const System& system, double gamma, const Matrix& X) {
  const auto& [F, G, C] = system;
  const Index n = F.rows();
  const Index size = n + G.cols();
  Matrix FG(n, size);
  FG << F, G;
  Matrix slack = identity(size);
  slack.topLeftCorner(n, n) = X - product(C.transpose(), C) / (gamma * gamma);
  slack -= congruence(FG, X);
  const double rounding = static_cast<double>(size) * std::numeric_limits<double>::epsilon() * (1 + X.norm());
  return cholesky(X) && cholesky(slack - rounding * identity(size));
}

// Adding εI to C'C/γ² makes the inequality strict, and raises the squared norm by up to ε times the
// squared gain to the state. That gain is about 1 / (1 − ρ) here, so a few sizes of ε are tried.
bool certified(const System& system, double gamma, double margin) {
  const Matrix H = product(system.C.transpose(), system.C) / (gamma * gamma);
  return std::ranges::any_of(std::initializer_list<double>{1e-1, 1e-3, 1e1}, [&](double share) {
    const Matrix strict = H + share * margin * identity(H.rows());
    return proves(system, gamma, bounded_real_root(system.F, system.G, strict));
  });
}

}  // namespace

std::optional<double> hinf_norm(const Matrix& F, const Matrix& G, const Matrix& C) {
  if (!G.allFinite() || !C.allFinite()) return std::nullopt;
  if (F.size() == 0) return 0.0;
  const std::optional<Schur> form = schur(F);
  if (!form) return std::nullopt;
  const ComplexVector poles = form->T.diagonal();
  Index slowest = 0;
  const double damping = 1 - poles.cwiseAbs().maxCoeff(&slowest);
  if (!(damping > stability_margin)) return std::nullopt;
  if (G.isZero(0) || C.isZero(0)) return 0.0;

  System system = input_normal(F, G, C);
  if (system.C.isZero(0)) return 0.0;
  const double scale = system.C.norm();
  system.C /= scale;
  if (!system.F.allFinite() || !system.C.allFinite()) return std::nullopt;
  const double likely = searched_peak(*form, G, C) / scale * (1 + accuracy);
  if (likely > 0 && certified(system, likely, accuracy * damping)) return likely * scale;
  const double peak = peak_gain(system, std::abs(std::arg(poles(slowest))));

  // The first try nearly always holds. The rest serve a peak that was missed or a margin lost in rounding.
  constexpr int max_tries = 16;
  double excess = accuracy;
  for (int attempt = 0; attempt < max_tries && peak > 0; ++attempt, excess *= 4) {
    const double gamma = peak * (1 + excess);
    if (certified(system, gamma, std::min(excess, 1.0) * damping)) return gamma * scale;
  }
  return std::nullopt;
}

}  // namespace bayeslqr
