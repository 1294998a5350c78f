#include "synthesis/stabilise.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "linalg/dense.hpp"
#include "synthesis/minimise.hpp"

namespace bayeslqr {
namespace {

constexpr int max_stages = 300;
constexpr int max_rounds = 60;
constexpr Index added_per_round = 16;      // two vectors of the widest kind
constexpr double cheap_input = 0.01;       // beside states of weight 1
constexpr double search_floor = 1e-4;      // large, so that every mode is a barrier well before the edge
constexpr double search_tolerance = 1e-3;  // a stage needs room, and not an optimum
constexpr double room_taken = 0.85;        // of the way to the edge; the rest keeps the next cost finite

// The steps of a stage. The first stages gain much from few; rises that dwindle may only have been cut short.
constexpr int first_stages = 3;
constexpr int first_steps = 3;
constexpr int usual_steps = 6;
constexpr int steps_when_dwindling = 20;

/// The user's weights may favour a gain at the edge of stability. These favour a fast decay.
MeanCost search_cost(const Loop& loop, const ModelArray& models, std::vector<Index> working) {
  return {loop,
          models,
          Selection::of(std::move(working)),
          {identity(loop.gain_states()), cheap_input * identity(loop.inputs())},
          search_floor};
}

/// The stages' rises in log shrink fall geometrically as a limit nears. True where their sum would not cover
/// what is left.
bool has_stalled(const std::vector<double>& rises, double left) {
  constexpr double crawl = 2e-3;       // of what is left, in three stages: max_stages would not get there
  constexpr double clear_fall = 0.75;  // a ratio nearer to 1 is too noisy to sum
  constexpr double allowance = 10;     // on that sum, since a search that gives up loses a design
  const std::size_t count = rises.size();
  if (count < 5) return false;
  double ratio = 0;
  for (std::size_t i = count - 3; i < count; ++i) ratio = std::max(ratio, rises[i] / rises[i - 1]);
  const double recent = rises[count - 1] + rises[count - 2] + rises[count - 3];
  return recent < crawl * left ||
         (ratio < clear_fall && allowance * rises.back() * ratio / (1 - ratio) < left);
}

/// How far the loops may grow, or none where they are stable at their full size. On a grid of frequencies
/// `room` is no bound, and so is checked.
std::optional<double> safe_rise(MeanCost objective, const Matrix& K, double room, double left) {
  if (objective.loop().spectral() == nullptr)
    return room > left ? std::nullopt : std::optional(room_taken * room);
  const auto stable_after = [&](double rise) {
    objective.set_shrink(std::exp(rise - left));
    return objective.solve(K, Depth::stability).unstable == 0;
  };
  if (stable_after(left)) return std::nullopt;
  double rise = std::min(room, left);
  for (int attempt = 0; attempt < 20 && !stable_after(rise *= room_taken); ++attempt) rise *= room_taken;
  return rise;
}

/// The stages that one search may take. Those on frequencies are slow, in proportion to the sizes of the gain
/// and the model.
int affordable_stages(const Loop& loop, const ModelArray& models, const Matrix& K) {
  constexpr Index work = 1'000'000;
  constexpr Index fewest = 6;
  constexpr Index most = 100;  // no search was seen to succeed after more
  if (loop.spectral() == nullptr) return max_stages * max_rounds;
  return static_cast<int>(
      std::clamp<Index>(work / (K.size() * models.rows() * models.regressors()), fewest, most));
}

Search grow_back(MeanCost objective, Matrix K, double radius, int& stages_left, const Progress& progress) {
  // The radius of an unstable loop is only an estimate, which a long transient inflates.
  double excess = std::max((radius - 1) / 16, 1e-3);
  for (int attempt = 0; attempt < 60; ++attempt, excess *= 2) {
    objective.set_shrink(1 / (1 + excess / 1.2));
    if (objective.solve(K, Depth::stability).unstable == 0) break;
  }
  double left = std::log1p(excess);
  std::vector<double> rises;
  for (int stage = 0; stage < max_stages && !has_stalled(rises, left) && stages_left-- > 0; ++stage) {
    tick(progress, "Searching for a stabilising gain", 1 - left / std::log1p(excess));
    objective.set_shrink(std::exp(-left));
    Secants secants;
    const bool dwindling = stage >= first_stages && rises[stage - 1] < 0.5 * rises[stage - 2];
    const Stop stop{.tolerance = search_tolerance,
                    .max_iterations = stage < first_stages
                                          ? first_steps
                                          : (dwindling ? steps_when_dwindling : usual_steps)};
    const Descent descent = minimise(objective, K, stop, secants, {});
    if (!descent.value.stable()) break;
    K = descent.K;
    const double room = -std::log(std::ranges::max(descent.value.radii));
    const std::optional<double> rise = safe_rise(objective, K, room, left);
    if (!rise) return {K, true};
    rises.push_back(*rise);
    left -= *rise;
  }
  return {K, false, left};
}

}  // namespace

// The number of stages grows with the number of models, so the search works on a few, and adds violators.
Search stabilise(const Loop& loop, const ModelArray& models, const std::vector<Index>& wanted,
                 const Matrix& K, const Progress& progress) {
  const Selection all = Selection::of(wanted);
  std::vector<Index> working;
  Search search{K, true};
  int stages_left = affordable_stages(loop, models, K);
  for (int round = 0; round < max_rounds && search.success; ++round) {
    const BatchResult screened = loop.screen(models, all, search.K);
    if (screened.unstable == 0) return search;
    Columns worst_first = range(0, all.size());
    std::ranges::stable_sort(worst_first, std::greater(), [&](Index i) { return screened.radius[i]; });
    const std::size_t full = working.size() + (round == 0 ? 2 : 1) * added_per_round;
    for (const Index i : worst_first) {
      if (working.size() == full) break;
      if (std::ranges::find(working, wanted[i]) == working.end()) working.push_back(wanted[i]);
    }
    search = grow_back(search_cost(loop, models, working), search.K,
                       std::min(screened.radius[worst_first[0]], 1e12), stages_left, progress);
  }
  return {search.K, false, search.shortfall};
}

Matrix stabilise_most(const Loop& loop, const ModelArray& models, const std::vector<Index>& wanted, Matrix K,
                      const Progress& progress) {
  std::vector<Index> served = stable_under(loop, models, wanted, K);
  for (int round = 0; round < 15 && !served.empty(); ++round) {
    tick(progress, "Searching for a gain that serves most models", round / 15.0);
    Secants secants;
    K = minimise(search_cost(loop, models, served), K, {.tolerance = search_tolerance, .max_iterations = 4},
                 secants, {})
            .K;
    const std::size_t before = std::exchange(served, stable_under(loop, models, wanted, K)).size();
    if (served.size() <= before) break;
  }
  return K;
}

std::vector<Index> stable_under(const Loop& loop, const ModelArray& models, const std::vector<Index>& among,
                                const Matrix& K) {
  const BatchResult screened = loop.screen(models, Selection::of(among), K);
  std::vector<Index> stable;
  for (std::size_t i = 0; i < among.size(); ++i) {
    if (screened.radius[i] < 1) stable.push_back(among[i]);
  }
  return stable;
}

}  // namespace bayeslqr
