// Dean, Mania, Matni, Recht and Tu (arXiv 1710.01688, section 5.2), and H2/H∞, which is one of its programs.
#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "linalg/dense.hpp"
#include "support/numbers.hpp"
#include "support/warnings.hpp"
#include "synthesis/paper/programs.hpp"

namespace bayeslqr::paper {
namespace {

// The program at one γ. It is optimal only where its claims have been checked.
struct Probe {
  double gamma = 0;
  sdp::Outcome outcome = sdp::Outcome::infeasible;
  double value = infinity;  ///< tr QX + tr RV.
  Matrix K;
  Matrix X;

  [[nodiscard]] bool optimal() const { return outcome == sdp::Outcome::optimal; }
  [[nodiscard]] double worst_cost() const { return value / ((1 - gamma) * (1 - gamma)); }
};

Probe probe(const PaperProblem& problem, double gamma, Matrix Sigma, const sdp::Settings& settings) {
  const Model unit_noise{problem.nominal.A, problem.nominal.B, identity(Sigma.rows())};
  // A first attempt that falls short still shows the size of X, for the second.
  for (int attempt = 0; attempt < 2; ++attempt) {
    const GainProgram stated = worst_case_program(problem, gamma, Sigma);
    const sdp::Solution solution = sdp::solve(stated.program, settings);
    if (solution.outcome == sdp::Outcome::infeasible) return {.gamma = gamma};
    Sigma = symmetrised(solution[stated.Y]);
    if (!cholesky(Sigma)) break;
    if (!solution.optimal()) continue;
    const Matrix K = product(solution[stated.L], inverse(Sigma));
    const auto at = evaluate({&unit_noise, 1}, problem.weights, K);
    const auto value = at ? checked_bound(solution.objective, at->cost) : std::nullopt;
    const double reached = robust_loop_gain(problem.nominal, problem.radii, K, solution[stated.alpha](0, 0));
    if (value && reached < gamma + 1e-3 * (1 - gamma)) {
      return {std::max(gamma, reached), sdp::Outcome::optimal, *value, K, Sigma};
    }
  }
  return {.gamma = gamma, .outcome = sdp::Outcome::stalled};
}

Probe loosest(const PaperProblem& problem, const Options& options) {
  if (!std::isfinite(problem.radii.A + problem.radii.B)) return {};
  const Model unit_noise{problem.nominal.A, problem.nominal.B, identity(problem.nominal.A.rows())};
  return probe(problem, loosest_gamma, typical_loop(unit_noise, problem.weights).Sigma,
               reporting(options, "Solving the robust SDP", 0));
}

Synthesis failure(const Probe& found, const ErrorRadii& radii, const Options& options) {
  const bool proved = found.outcome == sdp::Outcome::infeasible;
  return no_gain(
      fmt::format("{} for errors of {:.3g} in A and {:.3g} in B, with the states in units of their noise. "
                  "More data would help, or you may {} --radii-scale.",
                  !std::isfinite(radii.A + radii.B) ? "No gain is robust"
                  : proved ? "The robust program is infeasible, by a checked certificate,"
                           : "The solver stalled on the robust program, which is infeasible or nearly so",
                  radii.A, radii.B, options.radii_scale < 1 ? "lower" : "give up the guarantee with"),
      more_data);
}

}  // namespace

GainProgram worst_case_program(const PaperProblem& problem, double gamma, const Matrix& Sigma) {
  const Index n = problem.nominal.B.rows();
  const Index m = problem.nominal.B.cols();
  const auto [eps_A, eps_B] = problem.radii;

  // The state is Tz and the input Sv, where z has a covariance near I and v moves it by about 1.
  const auto [T_inverse, T] = Frame::of(Sigma).dual();
  const double cost = typical_loop(problem.nominal, problem.weights).X.trace();
  const Matrix S =
      Frame::of(problem.weights.R / cost + congruence(product(T_inverse, problem.nominal.B), identity(n)))
          .U_inverse;
  const Matrix A = product(T_inverse, problem.nominal.A, T);
  const Matrix B = product(T_inverse, problem.nominal.B, S);
  const Matrix noise = product(T_inverse, T_inverse.transpose());

  GainProgram stated;
  sdp::Program& program = stated.program;
  const sdp::Affine X = program.symmetric(n);
  const sdp::Affine L = program.matrix(m, n);
  const sdp::Affine V = program.symmetric(m);
  const sdp::Affine alpha = program.matrix(1, 1);
  program.minimise_trace(congruence(T, problem.weights.Q) * X);
  program.minimise_trace(congruence(S, problem.weights.R) * V);
  // The last two rows and columns are divided by γ.
  // clang-format off
  program.require({{V},
                   {L.transpose(), X}});
  program.require({{X - noise},
                   {(A * X - B * L).transpose(), X},
                   {{}, eps_A / gamma * (T * X), alpha.times_identity(n)},
                   {{}, eps_B / gamma * (S * L), {}, (identity(1) - alpha).times_identity(m)}});
  // clang-format on
  stated.Y = T * X * Matrix(T.transpose());
  stated.L = S * L * Matrix(T.transpose());
  stated.alpha = alpha;
  return stated;
}

Synthesis h2_hinf(const PaperProblem& problem, const Options& options) {
  const Probe found = loosest(problem, options);
  if (!found.optimal()) return failure(found, problem.radii, options);
  return {{.converged = true,
           .iterations = 1,
           .costs = {found.value},
           .bound = found.value,
           .hull = symmetrised(inverse(found.X))},
          found.K};
}

// A golden-section search: the objective is quasi-convex in γ, and infinite below some γ.
Synthesis worst_case(const PaperProblem& problem, const Options& options) {
  Probe best = loosest(problem, options);
  if (!best.optimal()) return failure(best, problem.radii, options);
  const double tolerance = options.tolerance.value_or(default_sdp_tolerance);
  const int max_iterations = options.max_iterations.value_or(60);

  Synthesis result{{.iterations = 1, .costs = {best.worst_cost()}}};
  Probe low;
  Probe high = best;
  for (;;) {
    // The value falls as γ rises, so nothing between the ends is below this.
    const double least = high.value / ((1 - low.gamma) * (1 - low.gamma));
    const bool narrow = best.worst_cost() <= (1 + tolerance) * least;
    result.converged = narrow && low.outcome != sdp::Outcome::stalled;
    if (narrow || result.iterations >= max_iterations) break;

    const double far = best.gamma - low.gamma > high.gamma - best.gamma ? low.gamma : high.gamma;
    const double gamma = best.gamma + (2 - std::numbers::phi) * (far - best.gamma);
    const double done = std::log(high.gamma - low.gamma) / std::log(tolerance / 4);
    Probe next =
        probe(problem, gamma, best.X, reporting(options, "Solving the robust SDP", std::min(done, 1.0)));
    ++result.iterations;
    if (!next.optimal() && gamma > best.gamma) break;
    if (next.worst_cost() < best.worst_cost()) std::swap(next, best);
    (next.gamma < best.gamma ? low : high) = std::move(next);
    result.costs.push_back(best.worst_cost());
  }
  if (!result.converged) {
    result.reason =
        result.iterations >= max_iterations
            ? "The search for γ had not ended. Raise --max-iterations."
            : "The solver stalled in the search for γ, so the bound holds but may not be the least.";
  }
  result.K = best.K;
  result.bound = best.worst_cost();
  return result;
}

}  // namespace bayeslqr::paper
