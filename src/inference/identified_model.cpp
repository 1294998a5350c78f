#include "inference/identified_model.hpp"

#include <fmt/format.h>

#include "linalg/dense.hpp"
#include "linalg/riccati.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {

IdentifiedModel::IdentifiedModel(Transitions transitions, Regression regression,
                                 const Assumptions& assumptions, const Options& options)
    : transitions_(std::move(transitions)),
      regression_(std::move(regression)),
      assumptions_(assumptions),
      memory_(transitions_.memory()),
      posterior_(assumptions.prior || (options.sampler == Sampler::gibbs && !assumptions.noise)
                     ? gibbs_posterior(regression_, assumptions, options.seed, options.progress)
                     : flat_posterior(regression_, assumptions, options.seed)),
      confidence_(options.confidence) {
  if (!assumptions.smooth_inputs.empty())
    memory_ = with_hold(memory_, assumptions.smooth_inputs, log().signals());
  // Without noise, equal steps are the plant's own.
  const Index r = layout().logged;
  memory_.counts = (posterior_->noise().diagonal().array().sqrt() > regression_.exactness.array())
                       .select(log().counts().cwiseQuotient(log().scale().head(r)), 0);
  if (!transitions_.has_notches()) return;
  disturbances_ = measure_disturbances(transitions_, posterior_->theta());
  for (const auto& [notch, sizes, is_noise] : disturbances_.found) {
    // The log shows a drift only for as long as it lasts.
    if (notch.is_drift())
      memory_.drift = {1 - notch.width,
                       1 - std::min(notch.width, 2 / static_cast<double>(log().longest_rollout()))};
    if (is_noise) memory_.hum.push_back({notch.frequency, sizes.cwiseAbs2() / 2});
  }
}

Matrix IdentifiedModel::residuals(const Matrix& rows) const {
  const Matrix left = rows.rightCols(layout().logged) -
                      product(rows.middleCols(1, layout().regressors()), posterior_->theta().transpose());
  return left - rows.col(0) * constant().transpose();
}

ModelArray IdentifiedModel::region(Index count, Purpose purpose) const {
  const Index r = layout().logged;
  require_memory(16.0 * static_cast<double>(count) * static_cast<double>(r * (r + layout().regressors())),
                 fmt::format("Keeping {} models", count), "Lower --samples or --lags.");
  const double max_score = posterior_->region_score(confidence_);
  ModelArray draws = posterior_->draw(purpose, 0, count, max_score);
  // Where every entry of Θ is uncertain, a draw is stabilisable with probability one.
  const bool generic = !assumptions_.prior && range_factor(posterior_->noise()).cols() == r;
  if (generic || transitions_.bank()) return draws;

  ModelArray kept(r, layout().regressors(), count);
  Index found = 0;
  for (Index round = 1; round <= 20; ++round) {
    std::vector<char> usable(count);
    parallel_for(count, [&](Index i) {
      const Model model = memory_.open_loop(draws.theta(i), draws.noise(i));
      usable[i] = static_cast<char>(unstabilisable_modes(model.A, model.B).empty());
    });
    for (Index i = 0; i < count && found < count; ++i) {
      if (usable[i] != 0) kept.assign(found++, draws, i);
    }
    if (found == count) return kept;
    if (found == 0 && round * count >= 100) break;
    draws = posterior_->draw(purpose, round * count, count, max_score);
  }
  return {};
}

Fit IdentifiedModel::fit() const {
  const Layout& at = layout();
  Model model = centre();
  Fit result{.lags = at.lags, .transitions = regression_.count, .states = log().signals().states};
  result.states.insert(result.states.end(), memory_.names.begin(), memory_.names.end());
  if (const auto& bank = transitions_.bank()) {
    result.basis = "filters";
    result.lags += static_cast<int>(bank->longest_dead_time());
  }
  if (assumptions_.offset) {
    const Vector& mean = regression_.centre;
    const Vector about_zero =
        steady_constant() + mean.tail(at.logged) - product(posterior_->theta(), mean.head(at.regressors()));
    result.offset = memory_.units.cwiseProduct(product(memory_.injection, about_zero));
  }
  result.spectral_radius = spectral_radius(model.A);
  result.A = std::move(model.A);
  result.B = std::move(model.B);
  result.noise_cov = std::move(model.noise_cov);
  return result;
}

}  // namespace bayeslqr
