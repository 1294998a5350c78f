#include "analysis/goal_check.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/firmware.hpp"
#include "options/table.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {

namespace {

constexpr double accuracy = 0.002;  // of a margin or an overshoot that is found on a grid

}  // namespace

Goal overshoot_reached(double asked, const std::vector<JudgedStep>& steps) {
  double reached = steps.empty() ? infinity : 0;
  for (const JudgedStep& step : steps) reached = std::max(reached, step.figures.worst_overshoot);
  return {"max-overshoot", asked, reached, reached <= asked + accuracy};
}

std::vector<Goal> check_goals(const Goals& goals, const ClosedLoop& closed, const StepPlants& plants,
                              const Vector& noise, const std::vector<JudgedStep>& steps,
                              const ControllerStructure& structure) {
  const auto& [centre, draws, stable, share, levels] = plants;
  std::vector<Margins> margins;
  std::vector<Goal> found;
  for (std::size_t goal = 0; goal < margin_goals.size(); ++goal) {
    if (!goals.limits[goal]) continue;
    if (margins.empty()) {
      for (const auto& inputs :
           margins_on_grid(closed.on_frequencies(), {&draws, Selection::first(draws.size())}, closed.K,
                           goal_grid_parts, goals.only_peaks()))
        margins.push_back(least_of(inputs));
    }
    const auto& [key, is_upper_limit, measure] = margin_goals[goal];
    std::vector<double> values(margins.size());
    std::ranges::transform(margins, values.begin(), measure);
    const double asked = *goals.limits[goal];
    const double reached = quantile(std::move(values), is_upper_limit ? share : 1 - share);
    const double unit = goal == time_goal ? structure.dt.value_or(1) : 1;
    found.push_back({flag_of(key).substr(2), unit * asked, unit * reached,
                     is_upper_limit ? reached <= (1 + accuracy) * asked : reached >= (1 - accuracy) * asked});
  }
  if (const auto asked = goals.limits[overshoot_goal]) found.push_back(overshoot_reached(*asked, steps));
  const bool is_stable = static_cast<double>(stable.size()) >= share * static_cast<double>(draws.size());
  for (Index j = 0; j < goals.input_noise.size(); ++j) {
    const double reached = is_stable && noise.size() > 0 ? noise(j) : infinity;
    found.push_back({"max-input-noise", goals.input_noise(j), reached,
                     reached <= (1 + accuracy) * goals.input_noise(j), structure.inputs[j]});
  }
  return found;
}

std::optional<Warning> goals_missed(const std::vector<Goal>& goals, const Options& options, Limit limit) {
  std::vector<std::string> misses;
  std::vector<std::string> columns;
  for (const auto& [name, asked, reached, met, input, of_exported_code] : goals) {
    if (met) continue;
    misses.push_back(
        fmt::format("--{}{} is {:.3g}, and {} is reached", name, input.empty() ? "" : " for " + input, asked,
                    std::isfinite(reached) ? fmt::format("{:.3g}", reached) : "no finite value"));
    if (!input.empty()) columns.push_back(input);
  }
  if (misses.empty()) return std::nullopt;
  const bool has_conditions = options.gain_drift > 0 || !options.delay.isZero(0);
  std::string cause;
  Cure cure{"Design with these goals, to find a controller that keeps them."};
  if (limit == Limit::plant) {
    cause =
        " This is the nearest controller found. The plant is the limit, since the goals are missed on the "
        "best fit alone too.";
    const bool lacks_terms = is_pid(options.controller) && options.controller != ControllerKind::pid;
    cure = {fmt::format("Accept what is reached, or try --controller {}.", lacks_terms ? "pid" : "dynamic"),
            "--controller"};
    if (options.controller == ControllerKind::dynamic) cure = {"Accept what is reached."};
  } else if (limit == Limit::log) {
    cause = fmt::format(
        " This is the nearest controller found. The goals can be kept on the best fit alone, so the log{} is "
        "the limit.",
        has_conditions ? ", or the range of the stated conditions," : "");
    cure = more_data;
  } else if (limit == Limit::path) {
    cause = " No path was found that keeps it on enough of the plants.";
    cure = more_data;
  } else if (limit == Limit::move) {
    cause = " No tuning was found that keeps it in this move.";
    const Firmware* firmware = firmware_named(options.firmware);
    const bool can_weigh = is_pid(options.controller) && terms_of(options.controller).integral &&
                           !options.setpoint_weight &&
                           (firmware == nullptr || firmware->weighting != Weighting::one);
    cure = {fmt::format("Accept what is reached, or try {}.",
                        can_weigh ? "--setpoint-weight auto" : "a smaller move")};
  } else if (limit == Limit::models) {
    cause = " This is the nearest controller found for all the models.";
    cure = {"Accept what is reached, or give models that differ less."};
  }
  return warning(
      "goal-missed",
      {.text = fmt::format("{}.{}", fmt::join(misses, "; "), cause), .columns = columns, .cure = cure});
}

}  // namespace bayeslqr
