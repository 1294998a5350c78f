#include "nonlinear/proposal.hpp"

#include "linalg/product.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"

namespace bayeslqr {
namespace {

// Every log is screened on a few rows. Only one that shows something is searched on more.
constexpr Index screened_rows = 600;
constexpr Index searched_rows = 6000;
constexpr double screened_nats = 8;
constexpr double proposed_nats = 12;
constexpr double nats_per_row = 0.01;    // since a long real log always gains a little
constexpr double least_variation = 1.2;  // of a gain or a lag over the range: any margin covers less
constexpr int most_blocks = 3;
constexpr std::array rate_kinds{&rate_limit_block, &acceleration_limit_block};

SmallFit better(SmallFit a, SmallFit b) { return b.score < a.score ? std::move(b) : std::move(a); }

SmallFit with_zero(SmallFit fit) {
  fit.has_zero = fit.lag() > 0;
  return fit;
}

std::vector<SmallFit> with_each(const SmallFit& fit, const std::vector<PlantBlock>& blocks) {
  std::vector<SmallFit> fits(blocks.size(), fit);
  for (std::size_t i = 0; i < blocks.size(); ++i) fits[i].chain = fit.chain.with(blocks[i]);
  return fits;
}

/// The inputs that the chain's blocks have seen. A lag that varies has seen only those that its state
/// reached.
std::pair<double, double> range_seen(const SmallModel& model, const SmallFit& fit) {
  const InputSurvey own = model.survey(fit, *block_kinds[0]);
  const Chain first = fit.chain.before(varying_lag_block);
  const InputSurvey last = model.survey(fit, varying_lag_block);
  const bool has_lag = fit.chain.find(varying_lag_block) != nullptr;
  const double inside = 1e-6 * own.width();
  const auto input_for = [&](double value) {
    return std::clamp(first.modelled().input_for(value, own.width()), own.low, own.high);
  };
  return {input_for((has_lag ? last.lowest_held : last.low) + inside),
          input_for((has_lag ? last.highest_held : last.high) - inside)};
}

class Proposer {
 public:
  Proposer(const SmallModel& model, bool one_input, const Options& options)
      : model_(model), one_input_(one_input), one_step_size_(model.has_one_step_size()), options_(options) {}

  /// With one block more: the best start of each form that promises much, after a few steps. The best is
  /// first.
  [[nodiscard]] std::vector<SmallFit> screened(const SmallFit& from, bool with_explainers) const {
    constexpr double promising_kind = 0.1;  // of the best start's gain
    constexpr double promising_form = 0.5;  // for a further form of a kind
    std::vector<SmallFit> starts;
    for (const BlockKind* kind : block_kinds) {
      if (!may_add(from, *kind) || (kind->only_explains && !with_explainers)) continue;
      std::vector<SmallFit> own = starts_of(*kind, from);
      // The sizes of a block whose error jumps stay as they start, so only the best start is followed.
      if (kind->neighbours != nullptr && !own.empty()) own = {best_scored(std::move(own))};
      std::ranges::move(own, std::back_inserter(starts));
    }
    parallel_for(std::ssize(starts), [&](Index i) { starts[i] = model_.improved(starts[i], 2); });
    std::ranges::stable_sort(starts, {}, &SmallFit::score);
    std::vector<SmallFit> fits;
    for (const SmallFit& start : starts) {
      const PlantBlock& block = added(start, from);
      const auto is_alike = [&](const SmallFit& other) {
        const PlantBlock& theirs = added(other, from);
        return theirs.kind == block.kind && theirs.form == block.form &&
               theirs.sizes.size() == block.sizes.size();
      };
      const auto is_of_kind = [&](const SmallFit& other) { return added(other, from).kind == block.kind; };
      const double share = std::ranges::any_of(fits, is_of_kind) ? promising_form : promising_kind;
      const bool promises =
          from.score - start.score > std::max(worthwhile() / 2, share * (from.score - starts[0].score));
      if ((promises || is_asked(*block.kind)) && std::ranges::none_of(fits, is_alike)) fits.push_back(start);
    }
    return fits;
  }

  /// The best block, where it gains enough on the linear fit to be searched for.
  [[nodiscard]] std::optional<PlantBlock> shown_block(const SmallFit& linear) const {
    constexpr std::size_t tried = 4;
    std::vector<SmallFit> fits = screened(linear, false);
    if (fits.empty()) return std::nullopt;
    fits.resize(std::min(fits.size(), tried));
    fits.push_back(linear);
    parallel_for(std::ssize(fits),
                 [&](Index i) { fits[i] = model_.settled(with_zero(model_.improved(fits[i], 6)), 2); });
    const SmallFit& best = *std::ranges::min_element(fits, {}, &SmallFit::score);
    if (!(best.score < fits.back().score - screened_nats)) return std::nullopt;
    return added(best, linear);
  }

  /// The best block of this kind alone, where one of its starts gains on the fit.
  [[nodiscard]] std::optional<PlantBlock> scanned(const BlockKind& kind, const SmallFit& from) const {
    const std::vector<SmallFit> starts =
        may_add(from, kind) ? starts_of(kind, from) : std::vector<SmallFit>();
    if (starts.empty()) return std::nullopt;
    const SmallFit start = best_scored(starts);
    if (!(start.score < from.score - screened_nats)) return std::nullopt;
    return *start.chain.find(kind);
  }

  /// With the best block more, and without any that this makes needless. None where no block is worth it.
  /// The search starts from `plain`, which has the same blocks, and from the `hints`.
  [[nodiscard]] std::optional<SmallFit> grown(const SmallFit& from, const SmallFit& plain,
                                              const Chain& hints) const {
    tick(options_.progress, "Looking for curves and limits", 0.5);
    std::vector<SmallFit> fits = screened(plain, true);
    for (const PlantBlock& hint : hints.blocks()) {
      if (may_add(from, *hint.kind)) fits.push_back(model_.fitted_paths(from.chain.with(hint)));
    }
    // A linear fit takes a limit on a rate for a lag and a dead time, so its paths are no start for one.
    for (const BlockKind* kind : rate_kinds) {
      std::vector<SmallFit> starts =
          may_add(from, *kind) && !fits.empty() ? starts_of(*kind, plain) : std::vector<SmallFit>();
      parallel_for(std::ssize(starts), [&](Index i) { starts[i] = model_.fitted_paths(starts[i].chain); });
      const auto best = std::ranges::min_element(starts, {}, &SmallFit::score);
      if (best != starts.end() && best->score < model_.detrended(plain).score - worthwhile())
        fits.push_back(*best);
    }
    parallel_for(std::ssize(fits),
                 [&](Index i) { fits[i] = developed(fits[i], *added(fits[i], from).kind); });
    std::erase_if(fits, [&](const SmallFit& fit) {
      const BlockKind& kind = *added(fit, from).kind;
      return is_asked(kind) ? !(fit.score < from.score)
                            : !(fit.score < from.score - worthwhile()) || !matters(fit, kind);
    });
    // Behind a pure delay the state jumps from level to level. Unless those levels show a curve, a lag that
    // varies would only fit where each step fell in its sample.
    const auto is_curve = [&](const SmallFit& fit) { return added(fit, from).kind == &curve_block; };
    if (std::ranges::none_of(fits, is_curve)) {
      std::erase_if(fits, [&](const SmallFit& fit) {
        return added(fit, from).kind == &varying_lag_block && fit.is_pure_delay();
      });
    }
    if (fits.empty()) return std::nullopt;
    SmallFit best = std::ranges::min(fits, {}, &SmallFit::score);
    // A block that fits less well would only stand in for it.
    if (hides_levels(best)) return std::nullopt;
    for (const PlantBlock& earlier : from.chain.blocks()) {
      SmallFit fewer = best;
      fewer.chain = best.chain.without(*earlier.kind);
      fewer = model_.settled(std::move(fewer));
      if (!is_asked(*earlier.kind) && fewer.score < std::min(best.score + worthwhile(), from.score))
        best = std::move(fewer);
    }
    return best;
  }

  /// Where the error jumps, a size's interval holds each neighbour that keeps most of the block's gain.
  [[nodiscard]] Matrix covariance(const SmallFit& fit) const {
    constexpr double most = 0.7;
    constexpr double least_doubt = 0.03;
    Matrix found = model_.covariance(fit);
    for (Index first = 0; const PlantBlock& block : fit.chain.blocks()) {
      first += block.sizes.size();
      if (block.kind->neighbours == nullptr) continue;
      SmallFit fewer = fit;
      fewer.chain = fit.chain.without(*block.kind);
      const double enough = std::lerp(model_.settled(fewer).score, fit.score, most);
      Vector doubt = Vector::Constant(block.sizes.size(), least_doubt);
      for (const SmallFit& near : with_each(fit, block.kind->neighbours(block, 0))) {
        if (model_.scored(near).score < enough)
          doubt = doubt.cwiseMax((near.chain.find(*block.kind)->sizes - block.sizes).cwiseAbs() / 2);
      }
      found.diagonal().segment(first - doubt.size(), doubt.size()) = doubt.cwiseAbs2();
    }
    return found;
  }

  /// With a zero, if that is worth it.
  [[nodiscard]] SmallFit polished(const SmallFit& fit) const {
    return better(fit, model_.settled(with_zero(fit)));
  }

 private:
  [[nodiscard]] bool is_asked(const BlockKind& kind) const {
    return !kind.only_explains && asked_for(options_, kind.option) == true;
  }

  [[nodiscard]] double worthwhile() const {
    return std::max(proposed_nats, nats_per_row * static_cast<double>(model_.rows()));
  }

  /// Other inputs would pass through the main lag too. To steps of one size, a limit on a rate responds as a
  /// linear lag could, and taking a true lag for one would make the loop too bold.
  [[nodiscard]] bool may_add(const SmallFit& fit, const BlockKind& kind) const {
    if (std::ranges::count(rate_kinds, &kind) > 0 && !is_asked(kind) && one_step_size_) return false;
    return fit.chain.find(kind) == nullptr && asked_for(options_, kind.option) != false &&
           (!kind.uses_lag || (one_input_ && fit.lag() > 0));
  }

  static const PlantBlock& added(const SmallFit& fit, const SmallFit& from) {
    return *std::ranges::find_if(
        fit.chain.blocks(), [&](const PlantBlock& block) { return from.chain.find(*block.kind) == nullptr; });
  }

  [[nodiscard]] std::vector<SmallFit> starts_of(const BlockKind& kind, const SmallFit& from) const {
    return with_each(from, kind.starts(model_.survey(from, kind)));
  }

  [[nodiscard]] SmallFit best_scored(std::vector<SmallFit> fits) const {
    for (SmallFit& fit : fits) fit = model_.scored(std::move(fit));
    return std::ranges::min(fits, {}, &SmallFit::score);
  }

  [[nodiscard]] SmallFit developed(SmallFit fit, const BlockKind& kind) const {
    constexpr std::size_t followed = 5;
    fit = model_.settled(model_.improved(std::move(fit), 8));
    fit = better(fit, model_.settled(model_.fitted_paths(fit.chain)));
    for (int round = 0; round < 5 && kind.neighbours != nullptr; ++round) {
      std::vector<SmallFit> near = with_each(fit, kind.neighbours(*fit.chain.find(kind), round));
      for (SmallFit& each : near) each = model_.scored(std::move(each));
      std::ranges::stable_sort(near, {}, &SmallFit::score);
      for (std::size_t i = 0; i < (round < 2 ? followed : 1); ++i)
        fit = better(fit, model_.settled(near[i], 2));
    }
    for (double before = infinity; kind.finer != nullptr && fit.score < before;) {
      before = fit.score;
      for (SmallFit& finer : with_each(fit, kind.finer(*fit.chain.find(kind), model_.survey(fit, kind))))
        fit = better(fit, model_.settled(std::move(finer)));
    }
    return polished(fit);
  }

  /// The state shows the levels of a main lag that varies only where the rest of the plant is quick.
  [[nodiscard]] bool hides_levels(const SmallFit& fit) const {
    constexpr double most_unseen = 1.4;
    const InputSurvey survey = model_.survey(fit, varying_lag_block);
    return fit.chain.find(varying_lag_block) != nullptr &&
           std::abs(fit.gain) * (survey.highest_held - survey.lowest_held) >
               most_unseen * model_.state_range();
  }

  [[nodiscard]] bool matters(const SmallFit& fit, const BlockKind& kind) const {
    constexpr Index points = 17;
    if (kind.uses_lag && !fit.has_slowest_first()) return false;
    if (&kind == &one_way_lag_block) return size_of(*fit.chain.find(kind)) > least_variation;
    if (kind.at_rest == nullptr) return true;
    const InputSurvey survey = model_.survey(fit, kind);
    Eigen::Array3Xd factors(3, points);
    for (Index k = 0; k < points; ++k) {
      const Rest rest =
          kind.at_rest(*fit.chain.find(kind), std::lerp(survey.low, survey.high, k / (points - 1.0)));
      factors.col(k) << rest.gain, rest.lag, rest.gain / rest.lag;
    }
    return (factors.rowwise().maxCoeff() > least_variation * factors.rowwise().minCoeff()).any();
  }

  const SmallModel& model_;
  bool one_input_;
  bool one_step_size_;
  const Options& options_;
};

}  // namespace

std::pair<double, double> InputBlocks::value_and_doubt(
    const std::function<double(const SmallFit&)>& of) const {
  constexpr double h = 1e-6;
  const Vector theta = SmallModel::parameters(fit);
  const double value = of(fit);
  const Vector slopes = Vector::NullaryExpr(theta.size(), [&](Index i) {
    return (of(SmallModel::with_parameters(fit, theta + h * Vector::Unit(theta.size(), i))) - value) / h;
  });
  return {value, std::sqrt(std::max(slopes.dot(product(covariance, slopes)), 0.0))};
}

std::optional<bool> asked_for(const Options& options, std::optional<bool> Options::* option) {
  return options.*option || !(options.lags || options.prior) ? options.*option : false;
}

std::vector<InputBlocks> propose_blocks(const ScaledLog& log, const SmallForm& form, int lags,
                                        const Options& options) {
  constexpr double least_explained = 0.6;
  const bool one_input = log.controls() == 1;
  SmallModel coarse(log, form, screened_rows);
  SmallFit fit;
  if (lags > 1 && coarse.can_fit()) fit = coarse.fitted_paths();
  const bool simulates = fit.explained > least_explained;
  // Under feedback a valve sticks in a cycle, which a linear simulation fits badly.
  const SmallModel predictor(log, form, screened_rows, lags, true);
  Chain hints;
  if (lags > 1 && predictor.can_fit()) {
    if (auto block =
            Proposer(predictor, one_input, options).scanned(stiction_block, predictor.fitted_paths()))
      hints = hints.with(std::move(*block));
  }
  if (!simulates) {
    coarse = SmallModel(log, form, screened_rows, lags);
    if (!coarse.can_fit()) return {};
    fit = coarse.fitted_paths();
  }
  const bool is_asked = std::ranges::any_of(block_kinds, [&](const BlockKind* kind) {
    return !kind->only_explains && options.*kind->option == true;
  });
  if (!is_asked && hints.blocks().empty()) {
    std::optional<PlantBlock> shown = Proposer(coarse, one_input, options).shown_block(fit);
    if (!shown) return {};
    hints = hints.with(std::move(*shown));
  }

  const SmallModel model(log, form, searched_rows, simulates ? 0 : lags);
  const Proposer proposer(model, one_input, options);
  SmallFit plain = model.improved(model.detrended(fit), 6);
  fit = proposer.polished(model.settled(plain));
  std::vector<InputBlocks> proposals;
  for (int round = 0; round < most_blocks; ++round) {
    const std::optional<SmallFit> next = proposer.grown(fit, plain, hints);
    if (!next) break;
    InputBlocks found{fit = *next, form.state};
    plain = fit;
    found.fit.chain = fit.chain.modelled();
    if (found.chain().blocks().empty()) continue;
    found.covariance = proposer.covariance(found.fit);
    std::tie(found.low, found.high) = range_seen(model, found.fit);
    proposals.push_back(std::move(found));
  }
  return proposals;
}

}  // namespace bayeslqr
