// The move, and the present tuning beside the design.
#include <fmt/format.h>

#include "analysis/verdict.hpp"
#include "support/text.hpp"
#include "write/words.hpp"

namespace bayeslqr {
namespace {

std::string time_unit_of(const Design& design) { return design.dt ? ", s" : ", samples"; }

}  // namespace

bool has_move(const Design& design) {
  if (!design.move) return false;
  const std::optional<StepFigures> step = design.pid.empty() ? std::nullopt : design.pid[0].step;
  return !step || step->rise_time != design.move->rise_time || step->overshoot != design.move->overshoot;
}

Rows move_rows(const Design& design) {
  const MoveFigures& move = *design.move;
  const Options& options = design.settings.options;
  const std::string law =
      !options.firmware.empty() ? options.firmware : (design.pid.empty() ? "exported code" : "a plain PID");
  Rows rows{
      {fmt::format("Move of {} from {:.4g} to {:.4g}, in {}", excerpt(move.state), move.from, move.to, law),
       design.model ? "best fit" : "mean model",
       design.model ? fmt::format("worst {:g}%", std::round(1e4 * (1 - options.confidence)) / 100)
                    : "worst model"},
      {"Rise time, 10% to 90%" + time_unit_of(design), figure_or(move.rise_time, "never"),
       figure_or(move.worst_rise_time, "never")},
      {fmt::format("Settling time, to within {:.3g}{}", move.band, time_unit_of(design)),
       figure_or(move.settling_time, "never"), figure_or(move.worst_settling_time, "never")},
      {"Overshoot", figure_or(move.overshoot_size, "unstable"),
       figure_or(move.worst_overshoot_size, "unstable")}};
  if (move.cycle_period)
    rows.push_back({"Period of its swing" + time_unit_of(design), figure_or(move.cycle_period, "")});
  return rows;
}

Rows present_rows(const Design& design) {
  const Design::Compared& other = *design.compared;
  const std::string time = time_unit_of(design);
  Rows rows{{"", "this design", "present tuning"}};
  const auto add = [&](const std::string& title, const auto& own, const auto& theirs, const auto& figure,
                       const char* none) {
    const auto shown = [&](const auto& figures) {
      return figures ? figure_or(std::invoke(figure, *figures), none) : "unstable";
    };
    if (own) rows.push_back({title, shown(own), shown(theirs)});
  };
  if (design.load)
    add(fmt::format("Peak error after a load of {:g}", design.load->size), design.load, other.load,
        &LoadFigures::peak_error, "");
  add("Time to recover from it" + time, design.load, other.load, &LoadFigures::recovery_time, "never");
  if (design.move && !other.pid.empty()) {
    add(fmt::format("Overshoot, from {:.4g} to {:.4g}", design.move->from, design.move->to), design.move,
        other.move, &MoveFigures::overshoot_size, "unstable");
    add("Time to settle there" + time, design.move, other.move, &MoveFigures::settling_time, "never");
  }
  add(
      "Sensitivity peak, where lower is safer", design.margins, other.margins,
      [](const Design::Margins& margins) { return margins.centre.sensitivity; }, "none");
  rows.push_back({design.model ? "Probability of stability" : "Models stable",
                  percent(design.stability->probability), percent(other.stability.probability)});
  return rows;
}

std::string comparison_sentence(const Design& design) {
  constexpr double clearly = 1.15;
  const Design::Compared& other = *design.compared;
  const double confidence = design.settings.options.confidence;
  const auto fails = [&](const std::optional<MoveFigures>& move) {
    return move && std::min(move->settled, 1 - move->tripped) < confidence;
  };
  if (other.stability.probability < confidence || fails(other.move)) {
    const bool is_safer = is_surely_stable(*design.stability, confidence) && !fails(design.move);
    return fmt::format(
        "{}: the present tuning {}.", is_safer ? "This design is better" : "Neither is shown to be safe",
        other.stability.probability < confidence
            ? fmt::format("is unstable on {:.0f}% of the plants", 100 * (1 - other.stability.probability))
        : other.move->tripped > 1 - confidence ? "trips the watchdog in the move"
                                               : "does not settle in the move");
  }
  if (!is_surely_stable(*design.stability, confidence) || fails(design.move))
    return "The present tuning is better, since this design is not shown to be safe.";
  // The root of a squared error is in proportion to the error.
  const bool has_errors = design.load && other.load &&
                          std::isfinite(design.load->integrated_error + other.load->integrated_error);
  const double ratio =
      has_errors ? other.load->integrated_error / design.load->integrated_error : std::sqrt(other.cost_ratio);
  const auto missed = std::ranges::find(other.goals, false, &Goal::met);
  const std::string miss = missed == other.goals.end()
                               ? ""
                               : fmt::format("misses the goal {}, with {} for {:.3g}", missed->name,
                                             figure_or(missed->reached, "no finite value"), missed->asked);
  if (ratio > clearly)
    return fmt::format("This design is better: the present tuning leaves {:.2g} times as much error{}.",
                       ratio, miss.empty() ? "" : ", and " + miss);
  if (!miss.empty())
    return fmt::format("This design is safer: the present tuning leaves {:.2g} times as much error, but {}.",
                       ratio, miss);
  return ratio * clearly > 1
             ? "The two are about as good."
             : fmt::format(
                   "The present tuning is better: it keeps the goals, and leaves {:.2g} times as much error.",
                   ratio);
}

}  // namespace bayeslqr
