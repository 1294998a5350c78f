#include "inference/model_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "inference/bank/cross_correlation.hpp"
#include "inference/bank/search.hpp"
#include "inference/checks/checks.hpp"
#include "inference/checks/collinearity.hpp"
#include "options/spelling.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

// The bank is tried on a hint of memory. The paper's one-lag model has a head start in evidence, and where
// that is what makes it win, the bank is its rival.
constexpr double hint = 0.05;
constexpr double head_start = 5;

/// The shortest relation that determines an input, and its lags.
std::optional<std::pair<CollinearInput, int>> shortest_relation(const ScaledLog& log,
                                                                const Regression& survey, bool offset) {
  for (int lags = 2; lags <= survey.layout.lags; ++lags) {
    if (auto found = find_collinear_input(log, survey, offset, lags, Collinearity::of_random_signals))
      return std::pair(std::move(*found), lags);
  }
  return std::nullopt;
}

Regression survey_of(const ScaledLog& log, int lags, bool offset) {
  const Transitions transitions(log, lags);
  const Index size = transitions.layout().regressors();
  const Index affordable = std::max<Index>(20'000, 500'000'000 / (size * size));
  const Regression survey = regress(transitions, spread_over(transitions.size(), affordable));
  // The stretches that were sampled may have missed the excitation.
  const bool may_have_missed = survey.count < transitions.size() && shortest_relation(log, survey, offset);
  return may_have_missed ? fit_lags(log, lags).regression : survey;
}

/// The chance of so much better a fit with more lags, were one enough.
double chance_without_memory(const Regression& survey, bool offset) {
  const Layout& layout = survey.layout;
  const Projection nested = project(survey, offset);
  const auto rank_with = [&](int lags) {
    return nested.rank() - std::ssize(without(nested.kept, layout.younger_than(lags)));
  };
  const auto spread_at = [&](Index rank) {
    return survey.log_det(nested.rotated.bottomRows(nested.rotated.rows() - rank));
  };
  const Index first = rank_with(1);
  double least = 1;
  for (int lags = 2; lags <= layout.lags; ++lags) {
    const Index rank = rank_with(lags);
    least = std::min(least, chance_of(spread_at(first) - spread_at(rank), survey.count - rank - 1,
                                      rank - first, layout.logged));
  }
  return least * layout.lags;
}

void use_given_lags(ModelChoice& choice, const ScaledLog& log, int wanted, bool offset) {
  choice.with_memory = fit_lags(log, wanted);
  for (int lags = 2; !choice.obstacle && lags <= wanted; ++lags) {
    auto collinear =
        find_collinear_input(log, choice.with_memory->regression, offset, lags, Collinearity::all);
    if (!collinear) continue;
    Warning& found = collinear->warning;
    found.message =
        with_cure(finding_of(found) + spelled(fmt::format(" This log supports at most --lags {}.", lags - 1)),
                  found.cure);
    choice.obstacle = choice.warnings.emplace_back(collinear->warning);
  }
}

void choose_memory(ModelChoice& choice, const ScaledLog& log, bool offset, const Progress& progress) {
  const int most = surveyed_lags(log);
  if (most == 1) return;
  const Regression survey = survey_of(log, most, offset);
  auto relation = shortest_relation(log, survey, offset);
  const Columns peak_lags =
      cross_correlation_peaks(choice.one_lag.transitions, choice.one_lag.regression, offset);
  if (relation && relation->first.to_other_signals && relation->second == 2) {
    choice.obstacle = choice.warnings.emplace_back(relation->first.warning);
    if (choice.obstacle->code == "feedback") choice.ruled_out = choose_bank(log, peak_lags, offset, progress);
    return;
  }

  const double chance = chance_without_memory(survey, offset);
  if (chance < hint || std::ranges::max(peak_lags) > 0) {
    const BankChoice& found = choice.bank.emplace(choose_bank(log, peak_lags, offset, progress));
    if (found.gain > head_start) choice.with_memory = fit_bank(log, found);
    if (choice.with_memory && found.wants_more) {
      choice.warnings.push_back(warning(
          "long-memory",
          {fmt::format(
              "The fit was still improving at {} terms for each signal, which is the most that it may have.",
              found.bank.terms())}));
    }
  }
  if (!relation) return;
  // An input with few frequencies leaves a bank unsure at the others, and the verdict then shows what that
  // costs. Feedback is another matter: it makes the fit sure of the wrong thing.
  auto& [is_feedback, found] = relation->first;
  found.casts_doubt = is_feedback;
  if (is_feedback || choice.with_memory) choice.warnings.push_back(std::move(found));
  if (!is_feedback || !choice.with_memory) return;
  // The result is doubtful now, and a bank would leave no gain at all. One sine excites two lags.
  choice.with_memory = fit_lags(log, 2);
  choice.ruled_out = std::exchange(choice.bank, std::nullopt);
}

}  // namespace

int surveyed_lags(const ScaledLog& log) {
  constexpr int most = 20;
  constexpr Index affordable_states = 64;  // or four times as many, for the first few lags
  constexpr int first_few = 6;
  constexpr Index rows_per_regressor = 4;
  const Index all = log.transitions(1);
  const auto supported = [&](int lags) {
    const Layout layout = log.layout(lags);
    const Index left = log.transitions(lags);
    return 2 * left >= all && left >= rows_per_regressor * layout.regressors() + layout.logged &&
           layout.logged * lags <= (lags <= first_few ? 4 : 1) * affordable_states;
  };
  int lags = 1;
  while (lags < most && supported(lags + 1)) ++lags;
  return lags;
}

Fitted fit_lags(const ScaledLog& log, int lags) {
  Transitions transitions(log, lags);
  Regression regression = regress(transitions, {{0, transitions.size()}});
  return {std::move(transitions), std::move(regression)};
}

Fitted fit_bank(const ScaledLog& log, const BankChoice& choice) {
  Transitions transitions(log, choice.bank);
  const Layout layout = log.layout(1);
  Vector input_noise = Vector::Zero(layout.inputs);
  for (Index j = 0; j < log.controls(); ++j) input_noise(j) = noise_floor(log, layout.states + j);
  Regression regression = regress_with_prior(transitions, choice.prior, input_noise);
  return {std::move(transitions), std::move(regression)};
}

double evidence_for(const ScaledLog& log, const ModelChoice& choice, const ScaledLog& other_log,
                    const ModelChoice& other) {
  const auto first_row = [](const ModelChoice& each) {
    return each.best_bank() ? each.best_bank()->bank.first_row : 0;
  };
  const auto score = [&](ScaledLog own, const ScaledLog& theirs, const ModelChoice& each) {
    own.keep_only(theirs);
    BankChoice tried = each.best_bank().value_or(BankChoice{{{.dead_times = Columns(own.layout(1).inputs)}}});
    tried.bank.first_row = std::max(first_row(choice), first_row(other));
    const Transitions transitions(own, tried.bank);
    return transitions.size() > 2 * own.layout(1).regressors()
               ? BankEvidence(transitions).optimum_near(tried.prior).score
               : 0;
  };
  return score(other_log, log, other) - score(log, other_log, choice);
}

ModelChoice choose_model(const ScaledLog& log, const Options& options, bool offset) {
  ModelChoice choice{.one_lag = fit_lags(log, 1)};
  if (const auto collinear =
          find_collinear_input(log, choice.one_lag.regression, offset, 1, Collinearity::all))
    choice.obstacle = choice.warnings.emplace_back(collinear->warning);
  tick(options.progress, "Fitting", 0.5);
  if (options.lags.value_or(1) > 1) use_given_lags(choice, log, *options.lags, offset);
  if (!options.lags && !options.prior && !choice.obstacle)
    choose_memory(choice, log, offset, options.progress);
  return choice;
}

}  // namespace bayeslqr
