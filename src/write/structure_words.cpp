// Cascades, notches, feed-forward and resonances.
#include <fmt/format.h>

#include "design/stored_law.hpp"
#include "options/spelling.hpp"
#include "support/text.hpp"
#include "write/words.hpp"

namespace bayeslqr {
namespace {

std::string with_interval(const Estimate& estimate) {
  return estimate.low == estimate.high
             ? fmt::format("{:.4g}", estimate.value)
             : fmt::format("{:.4g} ({:.4g} to {:.4g})", estimate.value, estimate.low, estimate.high);
}

std::string frequency_unit(const Design& design) { return design.dt ? "Hz" : "cycles a sample"; }

Rows cascade_rows(const Design& design) {
  Rows rows{{"Loop, broken at"},
            {"Sensitivity peak"},
            {"Phase margin, degrees"},
            {"Crossover, " + frequency_unit(design)}};
  for (std::size_t k = 0; k < std::min(design.cascade_margins.size(), design.pid.size()); ++k) {
    const Design::Margin& margin = design.cascade_margins[k];
    rows[0].push_back(excerpt(k + 1 < design.pid.size() ? design.pid[k].state : design.pid[k].input));
    rows[1].push_back(figure_or(margin.sensitivity, "none"));
    rows[2].push_back(figure_or(margin.phase, "any"));
    rows[3].push_back(figure_or(margin.crossover_hz, "none"));
  }
  return rows;
}

Rows notch_rows(const Design& design) {
  Rows rows{{"Notch at, " + frequency_unit(design)}, {"  width"}, {"  depth"}};
  for (const auto& [hertz, width, depth] : design.notches) {
    for (auto row = rows.begin(); const double value : {hertz, width, depth})
      (row++)->push_back(fmt::format("{:.4g}", value));
  }
  return rows;
}

Rows feed_forward_rows(const Design& design) {
  const std::string time = design.dt ? ", s" : ", samples";
  Rows rows{{"Feed-forward from"}, {"  to"},         {"  at rest"},      {"  gain"},
            {"  lead" + time},     {"  lag" + time}, {"  delay" + time}, {"Share of the error that is left"}};
  for (const FeedForwardTerm& term : design.feedforward) {
    auto row = rows.begin();
    for (const std::string& cell :
         {excerpt(term.signal), excerpt(term.input), fmt::format("{:.4g}", term.rest),
          with_interval(term.gain), with_interval(term.lead), with_interval(term.lag),
          with_interval(term.delay), figure_or(term.error_share, "not judged")})
      (row++)->push_back(cell);
  }
  return rows;
}

}  // namespace

std::vector<std::pair<std::string, Rows>> structure_tables(const Design& design) {
  auto tables = schedule_tables(design);
  if (!design.cascade_margins.empty())
    tables.emplace_back(
        "This is a cascade, so each loop's output is the next one's set-point. An inner loop's derivative "
        "is of its measurement alone.",
        cascade_rows(design));
  if (!design.notches.empty())
    tables.emplace_back(
        "The last loop's output passes through (s^2 + 2 width depth w s + w^2) / (s^2 + 2 width w s + w^2), "
        "with w = 2 pi times the frequency.",
        notch_rows(design));
  if (!design.feedforward.empty())
    tables.emplace_back(
        "Each signal's departure from rest is delayed, passes through gain (1 + lead s) / (1 + lag s), and "
        "is added. The intervals hold 95%.",
        feed_forward_rows(design));
  return tables;
}

std::vector<std::string> structure_sentences(const Design& design) {
  std::vector<std::string> sentences;
  for (const auto& [hertz, damping] : design.plant ? design.plant->resonances : std::vector<Resonance>())
    sentences.push_back(fmt::format("The plant has a resonance at {} {}, with a damping of {}.",
                                    with_interval(hertz), frequency_unit(design), with_interval(damping)));
  const std::optional<double> cost = design.cost.mean ? design.cost.mean : design.cost.median;
  const auto suggest = [&](std::optional<double> lower, const std::string& flags) {
    if (lower && cost)
      sentences.push_back(spelled(fmt::format("{} would leave about {:.2g} of this error after a load.",
                                              flags, std::sqrt(*lower / *cost))));
  };
  suggest(design.notch_cost, "A notch, with --notch 1,");
  if (!design.pid.empty())
    suggest(design.cascade_cost,
            fmt::format("A cascade, with --cascade {},pi{},", design.pid[0].ki != 0 ? "pi" : "p",
                        design.notch_cost ? " and that notch" : ""));
  return sentences;
}

}  // namespace bayeslqr
