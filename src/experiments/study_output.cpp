// A study's summaries as plots and as tables.
#include <fmt/format.h>

#include <cmath>
#include <functional>

#include "experiments/study.hpp"
#include "write/plot.hpp"

namespace bayeslqr::study {
namespace {

constexpr double least_share = 0.01;  // Stands for 0% on a log axis. One model in 5,000 is 0.02%.

using Measure = std::function<Quartiles(const Summary&)>;

plot::Plot panel(const Protocol& fixed, const std::vector<Summary>& summaries, std::string title,
                 plot::Axis y, const Measure& measure) {
  const std::size_t methods = fixed.methods.size();
  plot::Values sizes;
  for (std::size_t i = 0; i < summaries.size(); i += methods)
    sizes.push_back(static_cast<double>(summaries[i].size));
  plot::Plot drawn(std::move(title), {.label = fixed.varied, .log = fixed.varied != "states", .ticks = sizes},
                   std::move(y));
  for (std::size_t method = 0; method < methods; ++method) {
    plot::Values lower;
    plot::Values median;
    plot::Values upper;
    for (std::size_t i = method; i < summaries.size(); i += methods) {
      const Quartiles at = measure(summaries[i]);
      lower.push_back(std::isfinite(at.upper) ? at.lower : NAN);
      median.push_back(at.median);
      upper.push_back(at.upper);
    }
    const std::string colour = plot::colour(method);
    drawn.band(sizes, lower, upper, {.colour = colour, .opacity = 0.6});
    drawn.line(sizes, median, {.label = fixed.methods[method], .colour = colour, .dashed = method >= 7});
    drawn.points(sizes, median, {.colour = colour, .size = 2.5});
  }
  return drawn.size(520, 300);
}

std::string table(const Protocol& fixed, const std::vector<Summary>& summaries, std::string_view title,
                  const std::function<std::string(const Summary&)>& cell) {
  const std::size_t methods = fixed.methods.size();
  std::string text = fmt::format("\n{}\n  {:<22}", title, fixed.varied);
  for (std::size_t i = 0; i < summaries.size(); i += methods)
    text += fmt::format(" {:>12}", summaries[i].size);
  for (std::size_t method = 0; method < methods; ++method) {
    text += fmt::format("\n  {:<22}", fixed.methods[method]);
    for (std::size_t i = method; i < summaries.size(); i += methods)
      text += fmt::format(" {:>12}", cell(summaries[i]));
  }
  return text + '\n';
}

}  // namespace

std::string figure(const Plan& plan, const std::vector<Summary>& summaries) {
  const Protocol& fixed = protocol(plan.kind);
  const auto unstable = [](const Summary& summary) {
    const auto [lower, median, upper] = summary.unstable.value_or(Quartiles{NAN, NAN, NAN});
    return Quartiles{std::max(lower, least_share), std::max(median, least_share),
                     std::max(upper, least_share)};
  };
  const auto failed = [](const Summary& summary) { return Quartiles{NAN, summary.failed, NAN}; };
  const plot::Plot first = fixed.counts_unstable
                               ? panel(fixed, summaries, "Fresh models left unstable",
                                       {.label = "% (0 is drawn at 0.01)", .log = true}, unstable)
                               : panel(fixed, summaries, "Trials without a stabilising gain",
                                       {.label = "%", .min = -3, .max = 103}, failed);
  const plot::Plot second = panel(fixed, summaries, fixed.cost, {.log = true}, &Summary::cost);
  return plot::Plot::grid(
      {first, second}, 2,
      fmt::format("{}. Medians and quartiles of {} trials; what is infinite is not drawn.", fixed.title,
                  plan.trials));
}

std::string tables(const Plan& plan, const std::vector<Summary>& summaries) {
  const Protocol& fixed = protocol(plan.kind);
  std::string text = fmt::format("{}. Trials: {}.\n", fixed.title, plan.trials);
  if (fixed.counts_unstable) {
    text += table(fixed, summaries, "Median % of fresh models unstable (% of trials without a gain)",
                  [](const Summary& at) {
                    return fmt::format("{} ({:.0f})",
                                       at.unstable ? fmt::format("{:.2f}", at.unstable->median) : "-",
                                       at.no_gain);
                  });
  }
  return text +
         table(fixed, summaries, fixed.cost + ": median (% of trials without a stabilising gain)",
               [](const Summary& at) { return fmt::format("{:.3g} ({:.0f})", at.cost.median, at.failed); });
}

}  // namespace bayeslqr::study
