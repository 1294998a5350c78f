// The methods that solve SDPs, and their programs. Each takes a problem that has been conditioned().
#pragma once

#include "sdp/solver.hpp"
#include "synthesis/paper/certificates.hpp"
#include "synthesis/paper/conditioning.hpp"

namespace bayeslqr::paper {

/// The relative change in cost at which the iterative methods stop by default. docs/paper.md says why.
inline constexpr double default_sdp_tolerance = 1e-3;

/// The γ of h2_hinf and alternate_r: as near to 1 as leaves a margin that can be checked.
inline constexpr double loosest_gamma = 0.999;

/// Its `hull` is Y⁻¹, where that has been checked.
Synthesis common_lyapunov(const PaperProblem& problem, const Options& options);
Synthesis sequential_sdp(const PaperProblem& problem, const Options& options);
Synthesis alternate_s(const PaperProblem& problem, const Options& options);
Synthesis worst_case(const PaperProblem& problem, const Options& options);
Synthesis alternate_r(const PaperProblem& problem, const Options& options);

/// Its `hull` is X⁻¹, which starts alternate_r.
Synthesis h2_hinf(const PaperProblem& problem, const Options& options);

/// A program whose gain is K = LY⁻¹, with Y and L in the problem's own coordinates.
struct GainProgram {
  sdp::Program program;
  sdp::Affine Y;
  sdp::Affine L;
  sdp::Affine alpha;  ///< Of the worst-case program.
};

/// `X` is about the size of Y⁻¹. It sets the coordinates, and not the answer.
GainProgram common_lyapunov_program(const PaperProblem& problem, const Matrix& X);

/// Only that one Lyapunov matrix proves every model stable.
GainProgram common_stability_program(const PaperProblem& problem, const Matrix& X);

/// Minimises tr QX + tr RV. `Sigma` is about the size of X, which is GainProgram::Y.
GainProgram worst_case_program(const PaperProblem& problem, double gamma, const Matrix& Sigma);

/// Settings that report this stage's progress at every step of the solver.
sdp::Settings reporting(const Options& options, std::string_view stage, double done);

}  // namespace bayeslqr::paper
