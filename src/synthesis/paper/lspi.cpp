// Least-squares policy iteration (Lagoudakis and Parr, 2003), with the features z_i z_j of z = [x; u] and a
// constant. A gain's Q-function z'Hz satisfies  z'Hz + λ = x'Qx + u'Ru + γ E[x⁺'Px⁺ | z],  P = [I; −K]'H[I;
// −K]. LSTD-Q solves this with the expectation replaced by its regression on the features. That regression is
// linear in P, so one pass over the data serves every gain.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "support/limits.hpp"
#include "support/progress.hpp"
#include "support/warnings.hpp"
#include "synthesis/paper/methods.hpp"

namespace bayeslqr {
namespace {

Index triangle(Index n) { return n * (n + 1) / 2; }

// The lower triangle, so that packed(S)'packed(T) = tr ST.
Vector packed(const Matrix& S) {
  Vector entries(triangle(S.rows()));
  for (Index i = 0, k = 0; i < S.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) entries(k++) = i == j ? S(i, j) : std::sqrt(2.0) * S(i, j);
  }
  return entries;
}

Matrix unpacked(const Vector& entries, Index n) {
  Matrix S(n, n);
  for (Index i = 0, k = 0; i < n; ++i) {
    for (Index j = 0; j <= i; ++j, ++k) S(i, j) = S(j, i) = i == j ? entries(k) : entries(k) / std::sqrt(2.0);
  }
  return S;
}

// The root mean square of each entry of z, or 1 where that is zero.
Vector sizes(const std::vector<Rollout>& rollouts, Index transitions) {
  Vector sum = Vector::Zero(rollouts.front().x.cols() + rollouts.front().u.cols());
  for (const auto& [x, u] : rollouts) {
    const Index rows = std::max<Index>(x.rows() - 1, 0);
    sum.head(x.cols()) += x.topRows(rows).colwise().squaredNorm();
    sum.tail(u.cols()) += u.topRows(rows).colwise().squaredNorm();
  }
  return (sum.array() > 0).select((sum / transitions).cwiseSqrt(), 1);
}

// The W with packed(x⁺x⁺') ≈ W' [packed(zz'); 1], or none where the features are collinear.
std::optional<Matrix> regress(const std::vector<Rollout>& rollouts, const Vector& size,
                              const Progress& progress) {
  const Index n = rollouts.front().x.cols();
  const Index features = triangle(size.size()) + 1;
  const Index width = features + triangle(n);
  require_memory(8.0 * static_cast<double>(width * width) * sizeof(double), "LSPI with so many states",
                 "Use --method expected-cost.");
  Matrix rows = Matrix::Zero(3 * width + 256, width);
  Index used = width;
  Vector z(size.size());
  for (std::size_t r = 0; r < rollouts.size(); ++r) {
    const auto& [x, u] = rollouts[r];
    for (Index t = 0; t + 1 < x.rows(); ++t) {
      z << x.row(t).transpose(), u.row(t).transpose();
      z.array() /= size.array();
      const Vector next = x.row(t + 1).transpose().cwiseQuotient(size.head(n));
      rows.row(used++) << packed(z * z.transpose()).transpose(), 1,
          packed(next * next.transpose()).transpose();
      if (used < rows.rows()) continue;
      tick(progress, "LSPI", static_cast<double>(r) / static_cast<double>(rollouts.size()));
      rows.topRows(width) = qr_triangle(rows);
      used = width;
    }
  }
  const Matrix U = qr_triangle(rows.topRows(used));
  const Vector pivots = U.diagonal().head(features);
  if (!U.allFinite() || !(pivots.minCoeff() > 1e-11 * pivots.maxCoeff())) return std::nullopt;
  return solve_upper(U.topLeftCorner(features, features), U.topRightCorner(features, triangle(n)));
}

struct Improvement {
  Matrix K;
  double cost = 0;        ///< λ, of the gain that was improved.
  bool plausible = true;  ///< Whether that gain's estimated value is nowhere negative.
};

// One evaluation of K at the discount γ, and the gain that is greedy for it.
Improvement improve(const Matrix& W, const Matrix& stage_cost, const Matrix& K, double gamma) {
  const Index m = K.rows();
  const Index n = K.cols();
  Matrix policy(n + m, n);
  policy << identity(n), -K;
  const auto expected_next = W.topRows(W.rows() - 1);
  Matrix backup(W.cols(), W.cols());
  for (Index k = 0; k < W.cols(); ++k)
    backup.col(k) = packed(congruence(policy, unpacked(expected_next.col(k), n + m)));
  const Vector p = solve(identity(W.cols()) - gamma * backup, packed(congruence(policy, stage_cost)));
  if (!p.allFinite()) return {.K = K, .plausible = false};

  // The true future cost is convex in z, so the estimate is projected onto the convex ones.
  const Matrix root = symmetric_root(unpacked(gamma * expected_next * p, n + m));
  const Matrix H = stage_cost + root * root;
  const Vector values = symmetric_eigenvalues(unpacked(p, n));
  return {solve(H.bottomRightCorner(m, m), H.bottomLeftCorner(m, n)), W.row(W.rows() - 1).dot(p),
          values(0) >= -1e-9 * values(n - 1)};
}

}  // namespace

Synthesis lspi(const std::vector<Rollout>& rollouts, const Weights& weights, const Options& options) {
  const Index n = weights.Q.rows();
  const Index m = weights.R.rows();
  Index transitions = 0;
  for (const Rollout& rollout : rollouts) transitions += std::max<Index>(rollout.x.rows() - 1, 0);
  if (transitions <= triangle(n + m)) {
    return no_gain(fmt::format("LSPI has {} features to fit, and there are {} transitions.",
                               triangle(n + m) + 1, transitions),
                   more_data);
  }
  const Vector size = sizes(rollouts, transitions);
  const auto W = regress(rollouts, size, options.progress);
  if (!W) return no_gain("LSPI's quadratic features are collinear in this log.", more_data);
  Matrix stage_cost = Matrix::Zero(n + m, n + m);
  stage_cost.topLeftCorner(n, n) = weights.Q;
  stage_cost.bottomRightCorner(m, m) = weights.R;
  stage_cost = congruence(size.asDiagonal(), stage_cost);

  // K = 0 has a finite cost only under a discount, so γ rises from 0 to 1 as fast as the estimates allow.
  const double tolerance = options.tolerance.value_or(1e-6);
  const int max_iterations = options.max_iterations.value_or(100);
  Synthesis result;
  Matrix K = Matrix::Zero(m, n);
  double reached = 0;
  for (double gamma = 0.5; result.iterations < max_iterations && !result.converged; ++result.iterations) {
    tick(options.progress, "LSPI", reached);
    const Improvement next = improve(*W, stage_cost, K, gamma);
    if (!next.plausible) {
      if (gamma == reached) break;
      gamma = (gamma + reached) / 2;
      continue;
    }
    if (gamma == 1) result.costs.push_back(next.cost);
    result.converged = gamma == 1 && (next.K - K).norm() <= tolerance * K.norm();
    K = next.K;
    reached = gamma;
    gamma = gamma > 0.999 ? 1 : (1 + gamma) / 2;
  }
  if (reached == 0 || !K.allFinite()) return no_gain("LSPI found no gain with a positive value.", more_data);
  if (!result.converged) {
    result.reason = fmt::format("LSPI had not settled after {} steps, at a discount of {:.4g}.",
                                result.iterations, reached);
    result.cure = more_data;
  }
  result.K = size.tail(m).asDiagonal() * K * size.head(n).cwiseInverse().asDiagonal();
  return result;
}

}  // namespace bayeslqr
