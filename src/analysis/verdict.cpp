#include "analysis/verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "inference/checks/checks.hpp"
#include "linalg/dense.hpp"
#include "linalg/hinf.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"
#include "synthesis/mean_cost.hpp"

namespace bayeslqr {
namespace {

constexpr double reported_fineness = 4;  // leaves a mean cost good to half a percent

Stability counted(Index samples, Index unstable) {
  return {samples, unstable, static_cast<double>(samples - unstable) / static_cast<double>(samples)};
}

std::string stability_doubt(const Design& design, double confidence) {
  const Stability& stability = *design.stability;
  if (!stability.lower_bound) {
    if (stability.unstable == 0) return {};
    return fmt::format("The gain leaves {} of the {} models unstable.", stability.unstable,
                       stability.samples);
  }
  if (*stability.lower_bound >= confidence) return {};
  std::string_view cure = "Record a longer log, with more excitation.";
  if (design.method != Method::expected_cost) cure = "A design by expected-cost may find a safer gain.";
  if (stability.probability > confidence) cure = "Raise --validate to sharpen the bound.";
  return fmt::format("The probability of stability is {:.4f}, and at least {:.4f}, where {} is asked for. {}",
                     stability.probability, *stability.lower_bound, confidence, cure);
}

}  // namespace

std::vector<Stability> sampled_stability(const std::vector<Closure>& closures, const ModelStream& draws,
                                         const Progress& progress) {
  std::vector<Index> unstable(closures.size());
  draws.for_each_chunk([&](const ModelArray& chunk, double done) {
    tick(progress, "Validating", done);
    const Selection all = Selection::first(chunk.size());
    for (std::size_t i = 0; i < closures.size(); ++i)
      unstable[i] += closures[i].loop.screen(chunk, all, closures[i].K).unstable;
    return true;
  });
  std::vector<Stability> results;
  for (const Index count : unstable) {
    results.push_back(counted(draws.size, count));
    results.back().lower_bound = clopper_pearson_lower(draws.size - count, draws.size);
  }
  return results;
}

Record record_on(const Closure& closure, const ModelArray& models, const Selection& selection) {
  if (selection.size() == 0) return {};
  MeanCost cost(closure.loop, models, selection, closure.weights);
  BatchResult result;
  if (closure.loop.spectral() != nullptr) result = closure.loop.screen(models, selection, closure.K);
  if (result.unstable == 0) {
    cost.fix_grid(closure.K, reported_fineness);
    result = cost.solve(closure.K, Depth::cost);
  }
  Record record{counted(selection.size(), result.unstable)};
  if (result.unstable == 0)
    record.mean_cost =
        std::accumulate(result.cost.begin(), result.cost.end(), 0.0) / static_cast<double>(selection.size());
  return record;
}

// The error enters as G Δ U⁻ᵀ Z ξ, so 1 / r = ‖U⁻ᵀ Z (zI − F̂)⁻¹ G‖∞ with GG' = Π̂.
Design::Guarantees proved(Design::Guarantees guarantees, const Belief& belief, const Closure& closure,
                          double confidence) {
  if (belief.assumptions().prior || closure.service.moves_poles()) return guarantees;
  const LeastSquares fit(belief.regression(), belief.assumptions().offset);
  const auto& known_noise = belief.assumptions().noise;
  const Matrix root = known_noise ? range_factor(*known_noise) : fit.noise_root();
  if (root.cols() == 0) return guarantees;
  const Feedback feedback = closure.loop.close(closure.K);
  Matrix G = Matrix::Zero(closure.loop.size(), root.cols());
  G.topRows(root.rows()) = root;
  const auto norm = hinf_norm(feedback.closed_loop(fit.theta), G, fit.spread.transpose() * feedback.Z);
  if (norm && *norm > 0) guarantees.radius = 1 / *norm;
  if (!known_noise) return guarantees;
  const double region =
      chi_squared_quantile(static_cast<double>(root.cols() * fit.spread.cols()), confidence);
  guarantees.covers_region = std::pow(guarantees.radius.value_or(0), 2) > region;
  return guarantees;
}

void check_smooth_inputs(const Belief& belief, const Service& service, Design& design,
                         const Options& options) {
  constexpr Index draws = 500;
  constexpr double hold_delay = 0.5;
  std::vector<std::string> smooth;
  for (Index signal = belief.layout().states; signal < std::ssize(belief.log().names()); ++signal) {
    if (is_smooth(belief.log(), signal)) smooth.push_back(belief.log().names()[signal]);
  }
  if (smooth.empty()) return;
  std::string effect = "The log then cannot show how the plant answers a step.";
  if (design.stability && design.stability->probability >= options.confidence) {
    ModelArray models = belief.posterior().draw(Purpose::checks, 0, draws);
    for (Index i = 0; i < draws; ++i) models.delay(i) = service.middle_delay() + hold_delay;
    const Closure held(
        design, belief.log().signals(), belief.memory(),
        {.least_delay = models.delay(0), .most_delay = models.delay(0), .period = service.period});
    const Index unstable = held.loop.screen(models, Selection::first(draws), held.K).unstable;
    const double probability = counted(draws, unstable).probability;
    if (probability >= options.confidence * design.stability->probability) return;
    effect = fmt::format(
        "That adds half a sample of delay, with which the probability of stability is {:.2f}.", probability);
  }
  design.warnings.push_back(warning(
      "smooth-input",
      {fmt::format("{} seems to have varied smoothly between samples, where a controller will hold it. {}",
                   fmt::join(smooth, ", "), effect),
       smooth}));
}

std::string doubt_from(const std::vector<Warning>& warnings) {
  std::vector<std::string> codes;
  for (const Warning& warning : warnings) {
    if (warning.casts_doubt && std::ranges::find(codes, warning.code) == codes.end())
      codes.push_back(warning.code);
  }
  return codes.empty() ? "" : fmt::format("These warnings cast doubt on it: {}.", fmt::join(codes, ", "));
}

Design pronounced(Design design, double confidence) {
  design.warnings = by_likeliest_cause(std::move(design.warnings));
  std::vector<std::string> doubts;
  if (!design.solver.converged)
    doubts.push_back(design.reason.empty() ? "The solver has not converged." : design.reason);
  if (auto doubt = stability_doubt(design, confidence); !doubt.empty()) doubts.push_back(std::move(doubt));
  if (auto doubt = doubt_from(design.warnings); !doubt.empty()) doubts.push_back(std::move(doubt));
  design.status = doubts.empty() ? Status::ok : Status::doubtful;
  design.reason = fmt::format("{}", fmt::join(doubts, " "));
  return design;
}

}  // namespace bayeslqr
