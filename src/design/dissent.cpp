#include "design/dissent.hpp"

#include <fmt/format.h>

#include "analysis/closed_loop.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {

std::vector<Dissent> dissent_from(const Problem& problem, const ControlLaw& law, double confidence) {
  constexpr Index draws = 200;
  constexpr double far_higher = 0.1;  // in the logarithm of the peak, on most of the draws
  const ModelSource& source = problem.plants.source;
  std::vector<Dissent> found;
  for (const RivalModel& rival : source.inference.rivals) {
    const ClosedLoop closed(law, problem.weights, source.subject.signals, rival.memory,
                            problem.plants.conditions);
    const ModelArray models = problem.plants.draws_of(rival, draws);
    const Batch all{&models, Selection::first(draws)};
    const double risk = static_cast<double>(closed.loop->screen(all, closed.K).unstable) / draws;
    const Dissent own{&rival, 1 - risk, risk > 0.5 || risk * rival.weight > 1 - confidence};
    const auto too_high = [&](const std::vector<Margins>& inputs) {
      return problem.goals.excess(peak_goal, least_of(inputs)) > far_higher;
    };
    if (getenv("DBG")) {
      fprintf(stderr, "rival %s %g", rival.name.c_str(), own.probability);
      if (problem.goals.limits[peak_goal])
        fprintf(stderr, " high %ld",
                std::ranges::count_if(margins_on_grid(closed.on_frequencies(), all, closed.K, 1), too_high));
      fprintf(stderr, "\n");
    }
    if (own.casts_doubt ||
        (problem.goals.limits[peak_goal] &&
         2 * std::ranges::count_if(margins_on_grid(closed.on_frequencies(), all, closed.K, 1), too_high) >
             draws))
      found.push_back(own);
  }
  std::ranges::stable_sort(
      found, {}, [](const Dissent& each) { return std::pair(!each.casts_doubt, each.probability); });
  return found;
}

std::optional<Warning> models_disagree(const std::vector<Dissent>& dissent) {
  if (dissent.empty() || !dissent[0].casts_doubt) return std::nullopt;
  const auto& [rival, probability, casts_doubt] = dissent[0];
  return warning(
      "models-disagree",
      {.text = fmt::format(
           "The probability of stability is only {:.2f} on {}, and the log cannot rule that model out.",
           probability, rival->name),
       .cure = rival->cure});
}

}  // namespace bayeslqr
