#include "inference/rivals.hpp"

#include "support/warnings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "inference/bank/search.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

RivalModel rival_of(std::string name, std::string cure, Fitted fitted, const Assumptions& assumptions,
                    const Options& options) {
  auto model = std::make_shared<const IdentifiedModel>(std::move(fitted.transitions),
                                                       std::move(fitted.regression), assumptions, options);
  return {std::move(name), std::move(cure), model, model->memory()};
}

/// The chosen model, fitted to some of its transitions. The whole log keeps a small weight, so that what
/// those do not show stays as it was. Otherwise a rival would disagree only because it knows less.
Fitted refitted(const IdentifiedModel& chosen, const std::vector<Stretch>& stretches,
                double weight_of_whole) {
  const Regression& whole = chosen.regression();
  Regression part = regress(chosen.transitions(), stretches);
  if (whole.prior.size() > 0) part.use_prior(whole.prior);
  part.absorb(std::sqrt(weight_of_whole) * whole.triangle);
  part.count += static_cast<Index>(weight_of_whole * static_cast<double>(whole.count));
  // The whole log keeps every regressor in the fit, so the noise needs more rows than there are of those.
  part.count = std::max(part.count, std::min(whole.count, 2 * whole.triangle.cols()));
  return {chosen.transitions(), std::move(part)};
}

/// What is left without these transitions, which rise, and the few after each.
std::vector<Stretch> stretches_without(const Columns& outliers, Index total) {
  constexpr Index following = 4;
  std::vector<Stretch> kept;
  Index first = 0;
  for (const Index outlier : outliers) {
    if (outlier > first) kept.push_back({first, outlier - first});
    first = outlier + 1 + following;
  }
  if (total > first) kept.push_back({first, total - first});
  return kept;
}

}  // namespace

RivalModel other_hold(const std::shared_ptr<const IdentifiedModel>& chosen, const Columns& smooth_inputs) {
  const Memory plain = chosen->transitions().memory();
  if (chosen->assumptions().smooth_inputs.empty()) {
    return {
        "the model in which the inputs varied smoothly between samples, so that holding them adds a delay",
        "Record with inputs that are held between samples, or say which is so with --smooth-input on or off.",
        chosen, with_hold(plain, smooth_inputs, chosen->log().signals())};
  }
  return {"the model in which the logged inputs were held between samples",
          "Record with inputs that plainly step at each sample, or say which is so with --smooth-input on or "
          "off.",
          chosen, plain};
}

std::vector<RivalModel> rivals_for_misfits(const std::shared_ptr<const IdentifiedModel>& chosen,
                                           const Misfits& misfits, const Options& options) {
  const Transitions& transitions = chosen->transitions();
  const ScaledLog& log = chosen->log();
  std::vector<RivalModel> rivals;
  if (misfits.any()) {
    constexpr Index most_rows = 100'000;
    constexpr double weight_of_whole = 0.05;
    const Index half = transitions.size() / 2;
    const auto [rollout, row, earlier] = transitions.place(half);
    for (const Index first : {Index{0}, half}) {
      std::vector<Stretch> stretches = spread_over(half, most_rows);
      for (Stretch& stretch : stretches) stretch.first += first;
      rivals.push_back(rival_of(
          fmt::format("the model of the log {} {}", first == 0 ? "before" : "from", log.place(rollout, row)),
          "Keep the part that is like the plant's real work, with --from and --to, or record near the "
          "set-point.",
          refitted(
              *chosen, stretches,
              weight_of_whole * static_cast<double>(std::min(half, most_rows)) / static_cast<double>(half)),
          chosen->assumptions(), options));
    }
  }
  if (const auto kept = stretches_without(misfits.outliers, transitions.size());
      !misfits.outliers.empty() && !kept.empty()) {
    constexpr double negligible = 1e-6;  // enough to keep the regression's rank
    rivals.push_back(
        rival_of("the model without the samples that lie far from the fit",
                 "Find what happened at those samples, and cut them out if it will not happen again.",
                 refitted(*chosen, kept, negligible), chosen->assumptions(), options));
  }
  for (const auto& [input, factor] : misfits.steepest_gains) {
    Memory memory = chosen->memory();
    memory.filter.B.col(input) *= factor;
    memory.filter.D.col(input) *= factor;
    memory.delay_line = false;
    rivals.push_back(
        {fmt::format("the model with {:.2g} times the gain at {}, which is its steepest in the log", factor,
                     log.signals().inputs[input]),
         "Log the input that the plant receives, or record with smaller signals.", chosen,
         std::move(memory)});
  }
  return rivals;
}

std::optional<RivalModel> faster_rival(const DrivenLog& driven, const ModelChoice& choice,
                                       const IdentifiedModel& chosen, bool misfits, bool offset,
                                       const Options& options) {
  constexpr double rejected_nats = 10;
  // Where no linear model fits, the evidence overstates its case. Then a rival may have 4% more squared
  // error.
  constexpr double nats_per_value = 0.02;
  constexpr Index most_outputs = max_spectral_outputs / 2;  // with more, it would take longer than the design
  const ScaledLog& log = driven.whole();
  const Layout layout = log.layout(1);
  if (!choice.bank && (choice.with_memory || surveyed_lags(log) == 1 || layout.logged > most_outputs))
    return std::nullopt;
  BankChoice other = choice.bank.value_or(BankChoice{{{.dead_times = Columns(layout.inputs)}}});
  if (choice.with_memory || !choice.bank) other = faster_bank(log, other.bank, other.prior);
  const double allowed =
      misfits
          ? nats_per_value * static_cast<double>(
                                 std::min(chosen.regression().count, BankEvidence::most_rows) * layout.logged)
          : 0;
  if (!(-other.gain < std::max(rejected_nats, allowed))) return std::nullopt;
  Assumptions assumptions = chosen.assumptions();
  assumptions.offset = offset;
  RivalModel rival =
      rival_of(choice.with_memory ? "a model with other fast dynamics" : "a model with hidden states",
               std::string(more_data), driven.without_side_signals(fit_bank(log, other), offset), assumptions,
               options);
  rival.weight = std::min(0.5, 1 / (1 + std::exp(-other.gain)));
  return rival;
}

std::optional<RivalModel> linear_rival(const std::shared_ptr<const IdentifiedModel>& linear,
                                       const IdentifiedModel& chosen) {
  constexpr double about_as_well = 1.5;  // times the squared error, in the state in which they differ most
  const Eigen::ArrayXd floor = chosen.regression().exactness.array().square();
  if ((linear->posterior().noise().diagonal().array() + floor >
       about_as_well * (chosen.posterior().noise().diagonal().array() + floor))
          .any())
    return std::nullopt;
  return RivalModel{"the model without friction or a dead zone",
                    fmt::format("The plant must move both ways to tell. {}", more_data), linear,
                    linear->memory()};
}

}  // namespace bayeslqr
