#include "inference/rivals.hpp"

#include "inference/process_prior.hpp"
#include "support/warnings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "inference/bank/search.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

constexpr double whole_in_half = 0.05;  // the whole log's weight, in a fit to half of it

RivalModel rival_of(std::string name, Cure cure, Fitted fitted, const Assumptions& assumptions,
                    const Options& options) {
  auto model = std::make_shared<const IdentifiedModel>(std::move(fitted.transitions),
                                                       std::move(fitted.regression), assumptions, options);
  return {std::move(name), std::move(cure), model, model->memory()};
}

/// A model, fitted to some of its transitions. The whole log keeps a small weight, so that what those do not
/// show stays as it was. Otherwise a rival would disagree only because it knows less.
Fitted refitted(const Fitted& model, Regression part, double weight_of_whole) {
  const Regression& whole = model.regression;
  if (whole.prior.size() > 0) part.use_prior(whole.prior);
  part.absorb(std::sqrt(weight_of_whole) * whole.triangle);
  part.count += static_cast<Index>(weight_of_whole * static_cast<double>(whole.count));
  // The whole log keeps every regressor in the fit, so the noise needs more rows than there are of those.
  part.count = std::max(part.count, std::min(whole.count, 2 * whole.triangle.cols()));
  return {model.transitions, std::move(part)};
}

Fitted refitted(const Fitted& model, const std::vector<Stretch>& stretches, double weight_of_whole) {
  return refitted(model, regress(model.transitions, stretches), weight_of_whole);
}

/// A part's mean squared error under its own fit, over the whole log's, in the state where that is least.
double error_share(const Regression& part, const Regression& whole) {
  constexpr double least = 0.01;  // fewer rows than regressors would leave none
  const auto error = [](const Regression& fit) -> Eigen::ArrayXd {
    return project(fit, true).residual().colwise().squaredNorm().transpose() /
               static_cast<double>(fit.count) +
           fit.exactness.cwiseAbs2();
  };
  return std::clamp((error(part) / error(whole)).minCoeff(), least, 1.0);
}

/// The whole log, under the bank and the prior that some of its transitions choose.
std::optional<Fitted> with_bank_of(const DrivenLog& driven, const IdentifiedModel& chosen,
                                   const std::vector<Stretch>& stretches) {
  std::vector<std::vector<bool>> outside;
  for (const Rollout& rollout : chosen.log().data().rollouts) outside.emplace_back(rollout.x.rows(), true);
  for (const auto& [first, count] : stretches) {
    for (Index i = first; i < first + count; ++i) {
      const auto [rollout, row, earlier] = chosen.transitions().place(i);
      outside[rollout][row] = false;
    }
  }
  ScaledLog part = driven.whole();
  part.leave_out(outside);
  const bool offset = chosen.assumptions().offset;
  const ModelChoice choice = choose_model(part, {}, offset);
  if (!choice.bank || !choice.with_memory) return std::nullopt;
  return driven.without_side_signals(fit_bank(driven.whole(), *choice.bank), offset);
}

/// The halves of the log. Where one part is known to differ, they are that part and the rest, and each is as
/// probable as the other. A gradual change is then largest at the log's ends, so those are rivals too.
std::vector<RivalModel> parts_of_log(const DrivenLog& driven, const IdentifiedModel& chosen,
                                     std::optional<Stretch> odd_part, const Options& options) {
  constexpr Index most_rows = 100'000;
  constexpr double far_less = 0.5;
  constexpr double unsteady_gain =
      0.1;  // a part's fit is its mean, and the plant need not be steady within it
  const Fitted whole{chosen.transitions(), chosen.regression()};
  const Index total = whole.transitions.size();
  const Index half = total / 2;
  const auto place = [&](Index transition) {
    const auto [rollout, row, earlier] = whole.transitions.place(transition);
    return chosen.log().place(rollout, row);
  };
  std::vector<RivalModel> rivals;
  const auto add = [&](const std::string& which, std::initializer_list<Stretch> parts, double probability) {
    // A bank with another dead time has a few more or fewer transitions.
    const auto among = [&](const Fitted& model) {
      const Index size = model.transitions.size();
      std::vector<Stretch> stretches;
      for (const auto& [first, count] : parts)
        std::ranges::copy(spread_over({first * size / total, count * size / total}, most_rows),
                          std::back_inserter(stretches));
      return stretches;
    };
    const std::vector<Stretch> own = among(whole);
    // The whole log's misfit is noise to it. So its rows are worth less than those of a part that fits, and
    // its bank is too coarse for that part.
    const double share = odd_part ? error_share(refitted(whole, own, 0).regression, whole.regression) : 1;
    const auto finer = share < far_less && probability > 0 ? with_bank_of(driven, chosen, own) : std::nullopt;
    double weight = 0;
    for (const Stretch& stretch : own)
      weight += share * whole_in_half * static_cast<double>(stretch.count) / static_cast<double>(half);
    Fitted part = finer ? refitted(*finer, among(*finer), weight) : refitted(whole, own, weight);
    rivals.push_back(rival_of("the model of the log " + which,
                              {"Keep the part that is like the plant's real work, with --from and --to, or "
                               "record near the set-point.",
                               "--from"},
                              std::move(part), chosen.assumptions(), options));
    rivals.back().weight = probability;
    if (probability > 0) rivals.back().gain_doubt = unsteady_gain;
  };
  if (!odd_part) {
    add("before " + place(half), {{0, half}}, 0);
    add("from " + place(half), {{half, half}}, 0);
    return rivals;
  }
  // The change may lie a little to either side of where it was found.
  const auto [first, count] = *odd_part;
  const Index edge = std::min({total / 32, count / 4, first / 2});
  const Index end = first + count;
  if (end == total) {
    add("before " + place(first), {{0, first - edge}}, 0.5);
    add("from " + place(first), {{first + edge, count - edge}}, 0.5);
  } else {
    const std::string span = fmt::format("from {}, up to {}", place(first), place(end));
    add("without the part " + span, {{0, first - edge}, {end + edge, total - end - edge}}, 0.5);
    add(span, {{first + edge, count - 2 * edge}}, 0.5);
  }
  const Index eighth = total / 8;
  add("before " + place(eighth), {{0, eighth}}, 0);
  add("from " + place(total - eighth), {{total - eighth, eighth}}, 0);
  return rivals;
}

}  // namespace

std::vector<RivalModel> models_of(const Regimes& regimes, const IdentifiedModel& chosen,
                                  const Options& options) {
  const Fitted whole{chosen.transitions(), chosen.regression()};
  std::vector<RivalModel> models;
  for (std::size_t k = 0; k < regimes.parts.size(); ++k) {
    const Regression& part = regimes.parts[k];
    const double weight = error_share(refitted(whole, part, 0).regression, whole.regression) * whole_in_half *
                          2 * static_cast<double>(part.count) / static_cast<double>(whole.regression.count);
    // It has its own centre and the whole log's doubt. With its own doubt, it would fail for knowing less.
    const Index n = 1 + whole.regression.layout.regressors();
    const Matrix centre = project(refitted(whole, part, weight).regression.triangle, range(0, n),
                                  range(n, whole.regression.layout.logged))
                              .coefficients(n);
    Fitted moved = whole;
    Matrix& triangle = moved.regression.triangle;
    triangle.topRightCorner(n, centre.cols()) = triangle.topLeftCorner(n, n) * centre;
    models.push_back(rival_of(regimes.names[k], {}, std::move(moved), chosen.assumptions(), options));
  }
  return models;
}

RivalModel other_hold(const std::shared_ptr<const IdentifiedModel>& chosen, const Columns& smooth_inputs) {
  const Memory plain = chosen->transitions().memory();
  if (chosen->assumptions().smooth_inputs.empty()) {
    return {
        "the model in which the inputs varied smoothly between samples, so that holding them adds a delay",
        {"Record with inputs that are held between samples, or say which is so with --smooth-input on or "
         "off.",
         "--smooth-input"},
        chosen,
        with_hold(plain, smooth_inputs, chosen->log().signals())};
  }
  return {
      "the model in which the logged inputs were held between samples",
      {"Record with inputs that plainly step at each sample, or say which is so with --smooth-input on or "
       "off.",
       "--smooth-input"},
      chosen,
      plain};
}

std::vector<RivalModel> rivals_for_misfits(const DrivenLog& driven,
                                           const std::shared_ptr<const IdentifiedModel>& chosen,
                                           const Misfits& misfits, const Options& options) {
  const Transitions& transitions = chosen->transitions();
  const ScaledLog& log = chosen->log();
  std::vector<RivalModel> rivals;
  if (misfits.any()) rivals = parts_of_log(driven, *chosen, misfits.odd_part, options);
  if (const auto kept = misfits.without_outliers({0, transitions.size()});
      !misfits.outliers.empty() && !kept.empty()) {
    constexpr double negligible = 1e-6;  // enough to keep the regression's rank
    rivals.push_back(rival_of(
        "the model without the samples that lie far from the fit",
        {"Find what happened at those samples, and cut them out if it will not happen again."},
        refitted({transitions, chosen->regression()}, kept, negligible), chosen->assumptions(), options));
  }
  for (const auto& [input, factor] : misfits.steepest_gains) {
    Memory memory = chosen->memory();
    memory.filter.B.col(input) *= factor;
    memory.filter.D.col(input) *= factor;
    memory.delay_line = false;
    rivals.push_back(
        {fmt::format("the model with {:.2g} times the gain at {}, which is its steepest in the log", factor,
                     log.signals().inputs[input]),
         {"Log the input that the plant receives, or record with smaller signals."},
         chosen,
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
  Fitted fitted = fit_bank(log, other);
  if (auto narrower = offset ? with_process_prior(fitted) : std::nullopt)
    fitted.regression = std::move(*narrower);
  RivalModel rival =
      rival_of(choice.with_memory ? "a model with other fast dynamics" : "a model with hidden states",
               more_data, driven.without_side_signals(fitted, offset), assumptions, options);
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
  return RivalModel{"the model without friction or a dead zone, which only motion both ways can test",
                    more_data, linear, linear->memory()};
}

}  // namespace bayeslqr
