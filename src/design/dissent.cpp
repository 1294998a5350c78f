#include "design/dissent.hpp"

#include <fmt/format.h>

#include "analysis/closed_loop.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {

std::vector<Dissent> dissent_from(const Problem& problem, const Diagram& law, double confidence,
                                  const std::vector<const RivalModel*>& designed_for) {
  constexpr Index draws = 200;
  const ModelSource& source = problem.plants.source;
  const Index levels = std::max<Index>(1, std::ssize(problem.plants.levels));
  std::vector<Dissent> found;
  for (const RivalModel& rival : source.inference.rivals) {
    const Columns stable = problem.closed(law, rival.memory).stable(problem.plants.draws_of(rival, draws));
    // All the unstable draws may be at one level.
    const double risk = std::min(1.0, static_cast<double>((draws - std::ssize(stable)) * levels) / draws);
    const double weight = std::ranges::count(designed_for, &rival) > 0 ? 1 : rival.weight;
    if (risk > 0.5 || risk * weight > 1 - confidence) found.push_back({&rival, 1 - risk});
  }
  std::ranges::stable_sort(
      found, {}, [](const Dissent& each) { return std::pair(each.rival->weight == 0, each.probability); });
  return found;
}

Warning models_disagree(const Dissent& dissent) {
  const auto& [rival, probability] = dissent;
  return warning(
      "models-disagree",
      {.text = fmt::format(
           "The probability of stability is only {:.2f} on {}, and the log cannot rule that model out.",
           probability, rival->name),
       .cure = rival->cure});
}

}  // namespace bayeslqr
