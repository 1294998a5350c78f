#include "inference/infer.hpp"

#include <algorithm>

#include "data/duplicates.hpp"
#include "inference/checks/checks.hpp"
#include "inference/checks/excitation.hpp"
#include "inference/order.hpp"
#include "linalg/dense.hpp"
#include "linalg/given_matrix.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

Matrix scaled_noise(const ScaledLog& log, const Matrix& given) {
  const Layout layout = log.layout(1);
  std::vector<std::string> names = log.signals().states;
  // A rate's noise follows from its state's, so it may be left out.
  if (std::max(given.rows(), given.cols()) != layout.states) names.resize(layout.logged);
  const Matrix noise = semidefinite(square(given, names, "--noise-cov"), "--noise-cov");
  const Vector scale = log.scale().head(layout.logged);
  return noise.topLeftCorner(layout.logged, layout.logged).cwiseQuotient(scale * scale.transpose());
}

GaussianPrior scaled_prior(const ScaledLog& log, const Prior& prior) {
  const Layout layout = log.layout(1);
  const Index r = layout.logged;
  const Index p = layout.regressors();
  if (prior.mean.cols() != p || (prior.mean.rows() != r && prior.mean.rows() != layout.states)) {
    refuse("--prior: [A B] is {} × {}, but this log needs {} × {}, with columns {}.", prior.mean.rows(),
           prior.mean.cols(), r, p, fmt::join(log.names(), ", "));
  }
  if (!prior.mean.allFinite()) refuse("--prior: every entry of A and B must be a finite number.");
  if ((prior.std.size() == 0) == (prior.covariance.size() == 0))
    refuse("--prior: give either std or covariance.");
  const auto entries = static_cast<double>(r * p);
  require_memory(48 * entries * entries, "The posterior with this prior", "Leave out --prior.");

  const auto by_row = [&](const Matrix& theta) -> Vector { return theta.topRows(r).transpose().reshaped(); };
  Matrix root;
  if (prior.std.size() > 0) {
    const Matrix std =
        prior.std.size() == 1 ? Matrix::Constant(prior.mean.rows(), p, prior.std(0, 0)) : prior.std;
    if (std.rows() != prior.mean.rows() || std.cols() != p || !std.allFinite() || std.minCoeff() < 0) {
      refuse("--prior: std must be one number or {} × {} like [A B], finite and not negative.",
             prior.mean.rows(), p);
    }
    root = range_factor(by_row(std).cwiseAbs2().asDiagonal());
  } else {
    const Index size = prior.mean.size();
    if (prior.covariance.rows() != size || prior.covariance.cols() != size) {
      refuse("--prior: covariance must be {0} × {0}, over the entries of [A B] row after row.", size);
    }
    root = range_factor(semidefinite(prior.covariance, "--prior: covariance").topLeftCorner(r * p, r * p));
  }
  const Vector to_scaled = by_row(log.scale().cwiseInverse() * log.scale().transpose());
  return {to_scaled.cwiseProduct(by_row(prior.mean)), to_scaled.asDiagonal() * root};
}

Assumptions assumptions_of(const ScaledLog& log, const Options& options) {
  Assumptions assumptions;
  if (options.noise_cov.size() > 0) assumptions.noise = scaled_noise(log, options.noise_cov);
  if (!options.prior) return assumptions;
  assumptions.prior = scaled_prior(log, *options.prior);
  if (options.lags.value_or(1) > 1)
    refuse("--prior describes the model with one lag. Leave out --lags, or the prior.");
  if (options.sampler == Sampler::exact && !assumptions.noise) {
    refuse(
        "--sampler exact: with a prior and unknown noise there is no closed form. Use gibbs, or give "
        "--noise-cov.");
  }
  return assumptions;
}

/// The transitions beyond those that the model needs. Throws InputError where there are too few.
Index spare_transitions(const ScaledLog& log, const Assumptions& assumptions, const Options& options) {
  const int lags = options.lags.value_or(1);
  const Layout layout = log.layout(lags);
  if (layout.states + layout.logged * (lags - 1) > max_model_states) {
    refuse("--lags {} makes a model of {} states; the limit is {}. Use fewer lags.", lags,
           layout.states + layout.logged * (lags - 1), max_model_states);
  }
  const Index for_theta = assumptions.noise && assumptions.prior ? 1 : layout.regressors();
  const Index needed =
      for_theta + (assumptions.noise ? 0 : layout.logged) + (options.offset.value_or(false) ? 1 : 0);
  if (log.transitions(lags) < needed) {
    refuse(
        "Too few rows: the log has {} usable transitions, and this model needs at least {}. Record a longer "
        "log{}.",
        log.transitions(lags), needed, lags > 1 ? ", or use fewer --lags" : "");
  }
  return log.transitions(lags) - needed;
}

Regression regress_all(const ScaledLog& log, int lags) {
  const Transitions transitions(log, lags);
  return regress(transitions, {{0, transitions.size()}});
}

/// The lags that the log calls for, or the tie that it has in place of excitation.
struct Order {
  int lags = 1;
  std::optional<TiedInput> tie;
  bool identifiable = true;
};

Order survey_lags(const ScaledLog& log, bool offset) {
  const int most = most_lags(log);
  if (most == 1) return {};
  const Transitions transitions(log, most);
  const Index size = transitions.layout().regressors();
  const Index affordable = std::max<Index>(20'000, 500'000'000 / (size * size));
  Regression survey = regress(transitions, spread_over(transitions.size(), affordable));
  // The stretches that were sampled may have missed the excitation.
  if (survey.count < transitions.size() && find_tied_input(log, survey, offset, most))
    survey = regress_all(log, most);

  Order order;
  int untied = most;
  if (find_tied_input(log, survey, offset, most)) {
    for (untied = 0; !order.tie;) order.tie = find_tied_input(log, survey, offset, ++untied + 1);
    order.identifiable = untied > 1 || !order.tie->to_other_signals;
  }
  const int wanted = choose_lags(survey, offset, std::max(untied, 1));
  // A tie far beyond the memory that the plant shows, as in a sum of many sines, does no harm.
  if (untied >= wanted + 3) order.tie.reset();
  const ExcitedLags excited = wanted > 1 ? excited_lags(survey, offset) : ExcitedLags{1};
  order.lags = std::min(wanted, excited.lags);
  if (order.identifiable && wanted > excited.lags + 1) {
    const std::string& name = log.names()[survey.layout.states + excited.input];
    order.tie = {false,
                 {"weak-excitation",
                  fmt::format("The plant calls for {} lags, but {} is too smooth to show more than {}. Add a "
                              "random or PRBS signal to it, and record again.",
                              wanted, name, excited.lags),
                  {name},
                  true}};
  }
  return order;
}

void keep_first_of_each_kind(std::vector<Warning>& warnings) {
  std::vector<Warning> kept;
  for (Warning& warning : warnings) {
    const auto same = std::ranges::find_if(kept, [&](const Warning& other) {
      return other.code == warning.code && other.columns == warning.columns;
    });
    if (same == kept.end()) {
      kept.push_back(std::move(warning));
    } else if (warning.casts_doubt && !same->casts_doubt) {
      *same = std::move(warning);
    }
  }
  warnings = std::move(kept);
}

}  // namespace

Inference infer(const ScaledLog& log, const Options& options) {
  Assumptions assumptions = assumptions_of(log, options);
  const bool room_for_offset = spare_transitions(log, assumptions, options) > 2;
  const bool may_have_offset = options.offset.value_or(room_for_offset);
  Inference inference;
  check_signals(log, inference.warnings);

  tick(options.progress, "Fitting", 0);
  Regression markov = regress_all(log, 1);
  Order order{.lags = options.lags.value_or(1), .tie = find_tied_input(log, markov, may_have_offset, 1)};
  order.identifiable = !order.tie;
  if (!order.tie && !options.lags && !options.prior) order = survey_lags(log, may_have_offset);
  tick(options.progress, "Fitting", 0.5);
  Regression chosen = order.lags == 1 ? markov : regress_all(log, order.lags);
  for (int lags = 2; !order.tie && lags <= options.lags.value_or(1); ++lags) {
    order.tie = find_tied_input(log, chosen, may_have_offset, lags);
    order.identifiable = !order.tie;
    if (order.tie)
      order.tie->warning.message += fmt::format(" This log supports at most --lags {}.", lags - 1);
  }
  if (order.tie) inference.warnings.push_back(order.tie->warning);
  if (!order.identifiable && !options.prior) {
    inference.reason = order.tie->warning.message;
  } else {
    // A plant with memory is a real one, and those have biases. One that is too small to detect still bends
    // the slow dynamics of a model that leaves it out.
    inference.clear_offset = options.offset.value_or(room_for_offset && shows_offset(chosen));
    assumptions.offset = inference.clear_offset || (may_have_offset && order.lags > 1);
    inference.chosen = std::make_shared<Belief>(log, std::move(chosen), assumptions, options);
    inference.markov = order.lags == 1
                           ? inference.chosen
                           : std::make_shared<Belief>(log, std::move(markov), assumptions, options);
    if (order.identifiable)
      check_excitation(log, inference.chosen->regression(), assumptions.offset, inference.warnings);
    check_residuals(*inference.chosen, inference.warnings);
    check_drift(*inference.chosen, inference.warnings);
  }
  keep_first_of_each_kind(inference.warnings);
  std::vector<Warning> of_reading = log.data().warnings;
  if (!has_warning(of_reading, "duplicate-log")) {
    if (auto twice = find_duplicate(log.data().rollouts)) of_reading.push_back(std::move(*twice));
  }
  inference.warnings.insert(inference.warnings.begin(), of_reading.begin(), of_reading.end());
  return inference;
}

}  // namespace bayeslqr
