#include "inference/belief.hpp"

#include <fmt/format.h>

#include "control/rate_filter.hpp"
#include "linalg/dense.hpp"
#include "linalg/riccati.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

/// The entries of z that make the open loop's state.
Columns state_entries(const Layout& layout) {
  Columns entries = range(0, layout.input_at(0));
  append_range(entries, layout.input_at(1), layout.regressors() - layout.input_at(1));
  return entries;
}

}  // namespace

Belief::Belief(const ScaledLog& log, Regression regression, const Assumptions& assumptions,
               const Options& options)
    : log_(&log),
      regression_(std::move(regression)),
      assumptions_(assumptions),
      posterior_(assumptions.prior || (options.sampler == Sampler::gibbs && !assumptions.noise)
                     ? gibbs_posterior(regression_, assumptions, options.seed, options.progress)
                     : flat_posterior(regression_, assumptions, options.seed)),
      confidence_(options.confidence) {}

Matrix Belief::residuals(const Matrix& rows) const {
  const Matrix left = rows.rightCols(layout().logged) -
                      rows.middleCols(1, layout().regressors()) * posterior_->theta().transpose();
  return left.rowwise() - constant().transpose();
}

ModelArray Belief::region(Index count, Purpose purpose) const {
  const Index r = layout().logged;
  require_memory(16.0 * static_cast<double>(count) * static_cast<double>(r * (r + layout().regressors())),
                 fmt::format("Keeping {} models", count), "Lower --samples or --lags.");
  const double max_score = posterior_->region_score(confidence_);
  ModelArray draws = posterior_->draw(purpose, 0, count, max_score);
  // Where every entry of Θ is uncertain, a draw is stabilisable with probability one.
  const bool generic = !assumptions_.prior && range_factor(posterior_->noise()).cols() == r;
  if (generic) return draws;

  ModelArray kept(r, layout().regressors(), count);
  Index found = 0;
  for (Index round = 1; round <= 20; ++round) {
    std::vector<char> usable(count);
    parallel_for(count, [&](Index i) {
      const Model model = open_loop(draws.theta(i), draws.noise(i));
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

Matrix Belief::injection() const {
  const Index r = layout().logged;
  const Data& data = log_->data();
  Matrix G = Matrix::Identity(layout().regressors() - layout().inputs, r);
  for (Index i = r; i < layout().states; ++i)
    G(i, data.rates.of[i - r]) = RateFilter(data.rates.cutoff, *data.dt).gain;
  return G;
}

Model Belief::open_loop(const Matrix& theta, const Matrix& noise) const {
  const Layout& at = layout();
  const Index r = at.logged;
  const Index m = at.inputs;
  const Data& data = log_->data();
  const Vector regressor_scale = log_->scale()(at.signals());
  const Matrix G = injection() * log_->scale().head(r).asDiagonal();

  Matrix next = G * theta * regressor_scale.cwiseInverse().asDiagonal();  // ξ⁺ = next · z
  for (Index i = r; i < at.states; ++i) {
    const RateFilter filter(data.rates.cutoff, *data.dt);
    next(i, i) += filter.pole;
    next(i, data.rates.of[i - r]) -= filter.gain;
  }
  for (int age = 1; age < at.lags; ++age) {
    next.block(at.state_at(age), at.state_at(age - 1), r, r).setIdentity();
    next.block(at.input_at(age) - m, at.input_at(age - 1), m, m).setIdentity();
  }
  return {next(Eigen::all, state_entries(at)), next.middleCols(at.input_at(0), m),
          congruence(G.transpose(), noise)};
}

std::vector<Model> Belief::open_loops(const ModelArray& draws) const {
  const auto n = static_cast<double>(layout().regressors());
  require_memory(16 * n * n * static_cast<double>(draws.size()),
                 fmt::format("Keeping {} models", draws.size()), "Lower --samples or --lags.");
  std::vector<Model> models(draws.size());
  parallel_for(draws.size(), [&](Index i) { models[i] = open_loop(draws.theta(i), draws.noise(i)); });
  return models;
}

Fit Belief::fit() const {
  const Layout& at = layout();
  Model model = centre();
  Fit result{.lags = at.lags, .transitions = regression_.count, .states = log_->state_names()};
  for (const auto& [first, count] :
       {std::pair<Index, Index>(0, at.logged), std::pair(at.states, at.inputs)}) {
    for (int age = 1; age < at.lags; ++age) {
      for (Index j = first; j < first + count; ++j)
        result.states.push_back(fmt::format("{}[-{}]", log_->names()[j], age));
    }
  }
  if (assumptions_.offset) {
    const Vector& mean = regression_.centre;
    const Vector about_zero =
        constant() + mean.tail(at.logged) - posterior_->theta() * mean.head(at.regressors());
    result.offset = injection() * about_zero.cwiseProduct(log_->scale().head(at.logged));
  }
  result.spectral_radius = spectral_radius(model.A);
  result.A = std::move(model.A);
  result.B = std::move(model.B);
  result.noise_cov = std::move(model.noise_cov);
  return result;
}

}  // namespace bayeslqr
