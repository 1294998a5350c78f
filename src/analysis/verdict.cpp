#include "analysis/verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

#include "control/dense_loop.hpp"
#include "linalg/dense.hpp"
#include "linalg/hinf.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double reported_fineness = 4;  // leaves a mean cost good to half a percent

Stability counted(Index samples, Index unstable) {
  return {samples, unstable, static_cast<double>(samples - unstable) / static_cast<double>(samples)};
}

}  // namespace

std::vector<Stability> sampled_stability(const std::vector<ClosedLoop>& loops, const ModelStream& draws,
                                         Index levels, const Progress& progress) {
  levels = std::max<Index>(1, levels);
  std::vector<Index> unstable(loops.size());
  Columns last_unstable(loops.size(), -1);
  Index first = 0;
  draws.for_each_chunk([&](const ModelArray& chunk, double done) {
    tick(progress, "Validating", done);
    const Batch all{&chunk, Selection::first(chunk.size())};
    for (std::size_t i = 0; i < loops.size(); ++i) {
      const std::vector<double> radii = loops[i].loop->screen(all, loops[i].K).radius;
      for (Index k = 0; k < chunk.size(); ++k) {
        const Index draw = (first + k) / levels;
        if (!(radii[k] < 1) && std::exchange(last_unstable[i], draw) != draw) ++unstable[i];
      }
    }
    first += chunk.size();
    return true;
  });
  std::vector<Stability> results;
  const Index samples = draws.size / levels;
  for (const Index count : unstable) {
    results.push_back(counted(samples, count));
    results.back().lower_bound = clopper_pearson_lower(samples - count, samples);
  }
  return results;
}

Performance performance_on(const ClosedLoop& closed, const ModelArray& models, const Columns& which) {
  if (which.empty()) return {};
  const Loop& loop = *closed.loop;
  // A grid that suits a cost need not settle whether each model is stable, so that is asked first.
  Columns stable = range(0, std::ssize(which));
  if (!loop.exact()) {
    const std::vector<double> radii = loop.screen({&models, Selection::of(which)}, closed.K).radius;
    std::erase_if(stable, [&](Index i) { return radii[i] >= 1; });
  }
  Performance found{.model_costs = std::vector(which.size(), infinity)};
  if (!stable.empty()) {
    Batch batch{&models, Selection::of(stable)};
    for (Index& i : batch.selection.models) i = which[i];
    batch.grid = loop.grid_for(batch, closed.K, reported_fineness);
    const CostValue value = loop.evaluate(batch, closed.K, loop.cost_for(batch, closed.weights), Depth::cost);
    for (std::size_t k = 0; k < stable.size(); ++k) found.model_costs[stable[k]] = value.model_costs[k];
    if (value.stable() && stable.size() == which.size()) found.mean_cost = value.cost;
  }
  found.stability = counted(std::ssize(which), std::ranges::count(found.model_costs, infinity));
  return found;
}

// The error enters as G Δ U⁻ᵀ Z ξ, so 1 / r = ‖U⁻ᵀ Z (zI − F̂)⁻¹ G‖∞ with GG' = Π̂.
Certificate certify(const IdentifiedModel& identified, const ClosedLoop& closed, double confidence) {
  Certificate certificate;
  if (identified.assumptions().prior || closed.conditions.moves_poles()) return certificate;
  const LeastSquares fit(identified.regression(), identified.assumptions().offset);
  const auto& known_noise = identified.assumptions().noise;
  const Matrix root = known_noise ? range_factor(*known_noise) : fit.noise_root();
  if (root.cols() == 0) return certificate;
  const Feedback feedback = DenseLoop(*closed.memory, closed.gain.filter).close(closed.K);
  Matrix G = Matrix::Zero(feedback.known.rows(), root.cols());
  G.topRows(root.rows()) = root;
  const auto norm = hinf_norm(feedback.closed_loop(fit.theta), G, fit.spread.transpose() * feedback.Z);
  if (norm && *norm > 0) certificate.radius = 1 / *norm;
  if (!known_noise) return certificate;
  const double region =
      chi_squared_quantile(static_cast<double>(root.cols() * fit.spread.cols()), confidence);
  certificate.covers_region = std::pow(certificate.radius.value_or(0), 2) > region;
  return certificate;
}

bool is_surely_stable(const Stability& stability, double confidence) {
  return stability.lower_bound ? *stability.lower_bound >= confidence : stability.unstable == 0;
}

std::string doubt_from(const std::vector<Warning>& warnings) {
  std::vector<std::string> codes;
  for (const Warning& warning : warnings) {
    if (warning.casts_doubt && std::ranges::find(codes, warning.code) == codes.end())
      codes.push_back(warning.code);
  }
  return codes.empty() ? "" : fmt::format("These warnings cast doubt on it: {}.", fmt::join(codes, ", "));
}

std::string doubts_on(const SolverRecord& solver, const Stability& stability,
                      const std::vector<Warning>& warnings, double confidence, const Cure& cure,
                      const std::function<Cure(Cure)>& advised) {
  std::vector<std::string> doubts;
  if (!solver.converged)
    doubts.push_back(solver.reason.empty() ? "The solver has not converged."
                                           : with_cure(solver.reason, advised(solver.cure)));
  if (!stability.lower_bound && stability.unstable > 0)
    doubts.push_back(
        fmt::format("The gain leaves {} of the {} models unstable.", stability.unstable, stability.samples));
  if (stability.lower_bound && *stability.lower_bound < confidence) {
    doubts.push_back(with_cure(
        fmt::format("The probability of stability is {:.4f}, and at least {:.4f}, where {} is asked for.",
                    stability.probability, *stability.lower_bound, confidence),
        stability.probability > confidence ? Cure{"Raise --validate to sharpen the bound."} : advised(cure)));
  }
  if (auto doubt = doubt_from(warnings); !doubt.empty()) doubts.push_back(std::move(doubt));
  return fmt::format("{}", fmt::join(doubts, " "));
}

}  // namespace bayeslqr
