#include "synthesis/paper/methods.hpp"

#include <stdexcept>

#include "linalg/dense.hpp"
#include "support/limits.hpp"
#include "support/progress.hpp"
#include "synthesis/paper/programs.hpp"

namespace bayeslqr {
namespace {

Synthesis run(const PaperProblem& problem, const Options& options) {
  switch (options.method) {
    case Method::common_lyapunov:
      return paper::common_lyapunov(problem, options);
    case Method::sequential_sdp:
      return paper::sequential_sdp(problem, options);
    case Method::worst_case:
      return paper::worst_case(problem, options);
    case Method::h2_hinf:
      return paper::h2_hinf(problem, options);
    case Method::alternate_r:
      return paper::alternate_r(problem, options);
    case Method::alternate_s:
      return paper::alternate_s(problem, options);
    default:
      throw std::logic_error("this method solves no SDP");
  }
}

}  // namespace

sdp::Settings paper::reporting(const Options& options, std::string_view stage, double done) {
  return {.on_iteration = [&options, stage, done] { tick(options.progress, stage, done); }};
}

Synthesis solve_paper_method(const PaperProblem& problem, const Options& options) {
  const Method method = options.method;
  const bool proves_hull = method == Method::common_lyapunov || method == Method::sequential_sdp;
  if (proves_hull || method == Method::alternate_s) {
    // Before any program is built. The solver makes an exact count later.
    const auto size = static_cast<double>(2 * problem.nominal.B.rows() + problem.nominal.B.cols());
    require_memory(12 * size * size * sizeof(double) * static_cast<double>(problem.models.size()),
                   "this semidefinite program", "Use fewer --samples, or --method expected-cost.");
  }

  const Vector units = paper::noise_units(problem.nominal);
  Synthesis result = run(paper::conditioned(problem, units), options);
  if (!result.has_gain()) return result;
  const Matrix per_unit = units.cwiseInverse().asDiagonal();
  result.K *= per_unit;

  // The proof is checked once more, in the very numbers that are returned.
  const bool wanted = options.hull && proves_hull;
  result.hull = wanted && result.hull.size() > 0 ? congruence(per_unit, result.hull) : Matrix();
  if (wanted &&
      (result.hull.size() == 0 || !(paper::lyapunov_margin(problem.models, result.K, result.hull) > 0))) {
    result.hull = {};
    result.converged = false;
    result.reason = "The common Lyapunov matrix failed its check, so the convex hull is not proved stable.";
  }
  return result;
}

}  // namespace bayeslqr
