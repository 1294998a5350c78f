// LQG for the centre is reduced to the states that matter, and optimised on some of the models. That is the
// full controller. A lower order is tried by balanced reduction and optimising again. The chosen one is then
// optimised on all the models, by the solver that static gains use.
#include "synthesis/dynamic/dynamic.hpp"

#include "support/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "linalg/product.hpp"
#include "support/limits.hpp"
#include "synthesis/dynamic/compensator_gain.hpp"
#include "synthesis/minimise.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {
namespace {

constexpr Index trial_models = 96;      // on which orders are compared
constexpr double negligible = 2e-4;     // of LQG's cost: the Hankel-type values that may be cut
constexpr double allowed_loss = 0.009;  // for a lower order; with the states cut first, under a hundredth
constexpr double trial_tolerance = 1e-4;
constexpr int trial_steps = 40;
constexpr double final_tolerance = 2e-5;  // the valleys are long and flat, and the last digits buy nothing

DynamicResult result_of(const DynamicProblem& problem, const CompensatorGain& family,
                        ExpectedCostResult found) {
  DynamicResult result{.record = std::move(found.record), .served = std::move(found.served)};
  if (found.theta) result.compensator = in_user_units(problem.loop, problem.fed, family.at(*found.theta));
  return result;
}

Matrix mean_theta(const ModelArray& models) {
  Matrix mean = Matrix::Zero(models.rows(), models.regressors());
  for (Index i = 0; i < models.size(); ++i) mean += models.theta(i) / static_cast<double>(models.size());
  return mean;
}

/// Compensators here are in the loop's units.
class DynamicSolver {
 public:
  DynamicSolver(const DynamicProblem& problem, const ModelArray& models, const Progress& progress)
      : problem_(problem),
        models_(models),
        weights_(problem.loop.scaled(problem.cost.weights)),
        progress_(progress),
        lqg_(problem.centre, problem.fed, problem.integrals),
        few_(models.rows(), models.regressors(), std::min(models.size(), trial_models)) {
    for (Index i = 0; i < few_.size(); ++i) few_.assign(i, models, i * models.size() / few_.size());
  }

  struct Trial {
    Compensator compensator;
    double cost = infinity;
  };

  /// LQG for the centre, cut to the states that matter, and the models that it serves.
  struct Start {
    Compensator compensator;
    Columns stable;
  };

  /// None where LQG for the centre costs more than `worthwhile`.
  [[nodiscard]] std::optional<Start> start(Index least_order, double worthwhile) {
    constexpr double mostly = 0.9;
    constexpr double nearly_all = 0.998;
    std::optional<Start> best;
    std::optional<Compensator> bolder;  // the best before it
    const auto share = [&] {
      return best ? static_cast<double>(best->stable.size()) / static_cast<double>(models_.size()) : 0;
    };
    const auto consider = [&](const std::optional<LqgDesigner::Result>& lqg) {
      const std::optional<Start> before = best;
      tick(progress_, "Designing for the centre", 0);
      if (!lqg) return;
      const Vector& hankel = lqg->balanced.hankel;
      Index order = std::min(least_order, hankel.size());
      while (order < std::min(hankel.size(), max_order) &&
             hankel.tail(hankel.size() - order).sum() > negligible * lqg->cost)
        ++order;
      for (const bool residualise : {true, false}) {
        Compensator cut =
            in_loop_units(problem_.loop, problem_.fed, lqg->balanced.reduced(order, residualise));
        Columns stable = stable_among(models_, cut);
        if (!best || stable.size() > best->stable.size()) best = {std::move(cut), std::move(stable)};
        if (share() == 1) break;
      }
      if (before && best->stable.size() > before->stable.size()) bolder = before->compensator;
    };
    const auto plain = lqg_(problem_.cost.weights);
    if (plain && plain->cost > worthwhile) return std::nullopt;
    consider(plain);
    if (plain && share() < 1) {
      const Matrix doubt = cost_of_model_error(plain->X);
      for (const double times : {10.0, 100.0, 1000.0}) {
        if (share() < nearly_all) consider(lqg_(problem_.cost.weights, times * doubt));
      }
    }
    // A gentle controller covers doubt about delay, and a bold one doubt about unstable poles.
    for (const double factor : {10.0, 0.1, 300.0}) {
      if (share() < mostly) consider(lqg_({problem_.cost.weights.Q, factor * problem_.cost.weights.R}));
    }
    if (bolder && problem_.cost.may_shed && is_large(best->compensator))
      add_hardest_draws(best->compensator, *bolder);
    return best;
  }

  /// None where no compensator is found.
  std::optional<Trial> improved(const Start& start, int steps) {
    const CompensatorGain family(problem_.loop, problem_.fed, start.compensator);
    if (hardest_ > 0) {
      served_ = stable_under(family, few_, range(0, few_.size()), family.start());
      if (2 * std::ssize(served_) > few_.size()) return descended(family, family.start(), steps);
    }
    const auto [record, theta, served] = minimise_expected_cost(
        family, few_, without_pool(),
        {.tolerance = trial_tolerance, .max_iterations = steps, .progress = progress_});
    if (!theta) return std::nullopt;
    served_ = served;
    return Trial{family.at(*theta), cost_of(family, *theta)};
  }

  [[nodiscard]] Balanced balance(const Compensator& compensator) const {
    const CompensatorGain family(problem_.loop, problem_.fed, compensator,
                                 CompensatorGain::Free::every_entry);
    const auto value = objective(family).at(family.start());
    const Index n = compensator.order();
    if (!value.stable()) return {compensator, Vector::Ones(n)};
    return balanced(compensator, value.covariance.bottomRightCorner(n, n),
                    value.input_weight.bottomRightCorner(n, n));
  }

  /// The better of the two cuts, improved.
  [[nodiscard]] Trial at_order(const Balanced& from, Index order) const {
    order = std::min(order, from.hankel.size());
    const CompensatorGain settled(problem_.loop, problem_.fed, from.reduced(order, true));
    const CompensatorGain dropped(problem_.loop, problem_.fed, from.reduced(order, false));
    const auto merit = [&](const CompensatorGain& family) {
      const Index unstable = family.screen(few_, served_, family.start()).unstable;
      return std::pair(unstable, unstable == 0 ? cost_of(family, family.start()) : 0);
    };
    return from_cut(merit(settled) <= merit(dropped) ? settled : dropped);
  }

  /// An order that is asked for may be far too low for a cut to resemble the whole, and each cut then leads
  /// to another optimum. So all are tried, and a faint one, which serves any plant that is stable on its own.
  [[nodiscard]] Compensator at_given_order(const Balanced& from, Index order) const {
    constexpr double faint = 0.01;
    std::vector<Compensator> cuts{from.reduced(order, true)};
    if (order < from.hankel.size()) {
      cuts.resize(3, from.reduced(order, false));
      cuts.back().system.C *= faint;
      cuts.back().system.D *= faint;
    }
    std::vector<Trial> trials;
    trials.reserve(cuts.size());
    for (const Compensator& cut : cuts) trials.push_back(from_cut({problem_.loop, problem_.fed, cut}));
    return std::ranges::min(trials, {}, &Trial::cost).compensator;
  }

  /// By bisection, each trial from the lowest order that has served.
  [[nodiscard]] Compensator fewest_states(const Trial& full, const ModelArray& models) const {
    constexpr double slack = 0.002;  // of the models: more unstable ones than this are not chance
    const auto allowed = unstable_among(models, full.compensator) +
                         static_cast<Index>(slack * static_cast<double>(models.size()));
    Balanced best = balance(full.compensator);
    double least_cost = full.cost;
    const double loss =
        allowed_loss * problem_.loop.avoidable({&few_, Selection::of(served_)}, weights_, full.cost);
    // Improving a cut controller wins back some of the value that was cut, but not a hundredfold.
    const double hopeless = 100 * loss;
    Index too_few = -1;
    while (too_few + 1 < best.hankel.size() && best.hankel(too_few + 1) > hopeless) ++too_few;
    while (best.hankel.size() > too_few + 1) {
      const Index order = (best.hankel.size() + too_few + 1) / 2;
      const Trial trial = at_order(best, order);
      least_cost = std::min(least_cost, trial.cost);
      if (trial.cost <= least_cost + loss && unstable_among(models, trial.compensator) <= allowed &&
          !rests_on_whole_samples(trial.compensator)) {
        best = balance(trial.compensator);
      } else {
        too_few = order;
      }
    }
    return best.compensator;
  }

  /// The optimum over all the samples, from near it.
  [[nodiscard]] ExpectedCostResult finish(const CompensatorGain& family, ModelArray& models,
                                          Options options) const {
    constexpr double large_tolerance = 3e-4;
    options.tolerance = options.tolerance.value_or(hardest_ > 0 ? large_tolerance : final_tolerance);
    ExpectedCostProblem search = without_pool();
    const Columns served =
        hardest_ > 0 ? stable_under(family, models, range(0, models.size()), family.start()) : Columns();
    if (2 * std::ssize(served) < models.size()) {
      search.pool = problem_.cost.pool;
      return minimise_expected_cost(family, models, search, options);
    }
    const Columns hardest =
        stable_under(family, few_, range(few_.size() - hardest_, hardest_), family.start());
    ModelArray all(models.rows(), models.regressors(), std::ssize(served) + std::ssize(hardest));
    for (Index i = 0; i < std::ssize(served); ++i) all.assign(i, models, served[i]);
    for (Index i = 0; i < std::ssize(hardest); ++i) all.assign(std::ssize(served) + i, few_, hardest[i]);
    ExpectedCostResult found = minimise_expected_cost(family, all, search, options);
    found.served = served;
    return found;
  }

  [[nodiscard]] Index unstable_among_few(const Compensator& compensator) const {
    return unstable_among(few_, compensator);
  }

 private:
  [[nodiscard]] ExpectedCostProblem without_pool() const {
    return {problem_.cost.weights, problem_.cost.may_shed, {}, true, problem_.cost.terms};
  }

  /// A pole may cancel a zero near −1, which the sampling made and which a delay moves.
  [[nodiscard]] bool rests_on_whole_samples(const Compensator& compensator) const {
    const CompensatorGain family(problem_.loop, problem_.fed, compensator);
    return dynamic_cast<const SpectralLoop&>(family.loop())
        .rests_on_whole_samples(few_, family.gain(family.start()));
  }

  /// A compensator with more entries than there are trial models would overfit them.
  static bool is_large(const Compensator& compensator) {
    return compensator.system.B.size() + compensator.system.C.size() > trial_models;
  }

  /// Restabilising a model is slow, so the hardest draws stay in the cost from the start, in place of the
  /// pool's violators. They are stable under the cautious compensator, and least so under the bolder one.
  void add_hardest_draws(const Compensator& cautious, const Compensator& bolder) {
    constexpr Index draws = 4000;
    constexpr double wider = 1.3;  // so that these few reach as far as the whole pool would
    ModelArray fresh = problem_.cost.pool.size >= draws ? problem_.cost.pool.draw(0, draws) : models_;
    const Matrix mean = mean_theta(fresh);
    for (Index i = 0; i < fresh.size(); ++i) fresh.theta(i) = mean + wider * (fresh.theta(i) - mean);
    const CompensatorGain family(problem_.loop, problem_.fed, bolder);
    const Columns kept = stable_among(fresh, cautious);
    const std::vector<double> radii = family.screen(fresh, kept, family.start()).radius;
    Columns worst = range(0, std::ssize(kept));
    std::ranges::stable_sort(worst, std::greater(), [&](Index i) { return radii[i]; });
    hardest_ = std::min(few_.size() / 3, std::ssize(worst));
    for (Index i = 0; i < hardest_; ++i) few_.assign(few_.size() - 1 - i, fresh, kept[worst[i]]);
  }

  /// Each model's error, (Θ − Θ̄) z, acts as noise that grows with z. This is its mean cost, on [state; u].
  [[nodiscard]] Matrix cost_of_model_error(const Matrix& X) const {
    const Memory& memory = problem_.memory;
    const Index n = memory.units.size();
    const Index m = memory.layout.inputs;
    const auto count = static_cast<double>(few_.size());
    const Matrix weight = congruence(memory.units.asDiagonal() * memory.injection, X.topLeftCorner(n, n));
    const Matrix root = range_factor(weight).transpose();
    const Matrix mean = mean_theta(few_);
    Matrix errors(root.rows() * few_.size(), few_.regressors());
    for (Index i = 0; i < few_.size(); ++i)
      errors.middleRows(i * root.rows(), root.rows()) = product(root, few_.theta(i) - mean);
    Matrix to_regressors = Matrix::Zero(few_.regressors(), X.rows() + m);
    to_regressors.leftCols(n) = memory.filter.C * memory.units.cwiseInverse().asDiagonal();
    to_regressors.rightCols(m) = memory.filter.D * memory.scale.tail(m).cwiseInverse().asDiagonal();
    const Matrix effects = product(errors, to_regressors);
    return product(effects.transpose(), effects) / count;
  }

  [[nodiscard]] Objective objective(const CompensatorGain& family) const {
    return {family, {&few_, Selection::of(served_)}, QuadraticCost{weights_}, problem_.cost.terms};
  }

  /// Its cost is infinite where no way to stabilise it is found.
  [[nodiscard]] Trial from_cut(const CompensatorGain& family) const {
    const Search search = stabilise(family, few_, served_, family.start(), progress_);
    return search.success ? descended(family, search.theta, trial_steps) : Trial{family.at(family.start())};
  }

  [[nodiscard]] Trial descended(const CompensatorGain& family, const Matrix& from, int steps) const {
    Secants secants;
    const Matrix theta =
        minimise(objective(family), from, {trial_tolerance, steps}, secants, progress_).theta;
    return {family.at(theta), cost_of(family, theta)};
  }

  [[nodiscard]] double cost_of(const CompensatorGain& family, const Matrix& theta) const {
    constexpr double fineness = 3;  // orders differ by less than a plain grid's error
    Objective cost = objective(family);
    cost.fix_grid(theta, fineness);
    return cost.at(theta, Depth::cost).cost;
  }

  [[nodiscard]] Columns stable_among(const ModelArray& models, const Compensator& compensator) const {
    const CompensatorGain family(problem_.loop, problem_.fed, compensator);
    return stable_under(family, models, range(0, models.size()), family.start());
  }

  [[nodiscard]] Index unstable_among(const ModelArray& models, const Compensator& compensator) const {
    return models.size() - std::ssize(stable_among(models, compensator));
  }

  const DynamicProblem& problem_;
  const ModelArray& models_;
  Weights weights_;
  const Progress& progress_;
  LqgDesigner lqg_;
  ModelArray few_;
  Columns served_;
  Index hardest_ = 0;  // the last of few_
};

}  // namespace

DynamicResult design_dynamic(const DynamicProblem& problem, ModelArray& models, const Options& options,
                             const Compensator* start) {
  if (start != nullptr) {
    CompensatorGain family(problem.loop, problem.fed, in_loop_units(problem.loop, problem.fed, *start));
    family.add_start([&]() -> Matrix { return 0 * family.start(); });
    return result_of(problem, family, minimise_expected_cost(family, models, problem.cost, options));
  }
  DynamicSolver solver(problem, models, options.progress);
  const auto lqg = solver.start(options.order.value_or(0), infinity);
  const auto full = lqg ? solver.improved(*lqg, trial_steps) : std::nullopt;
  if (!full) {
    return {no_gain(
        problem.cost.may_shed
            ? "No controller was found that stabilises even half of the plants that fit the log."
            : "No controller was found that stabilises all the models. They differ too much for one "
              "controller, or one of them has an unstable mode that no input reaches or no state shows.",
        problem.cost.may_shed ? more_data : Cure())};
  }
  const auto finished = [&](const Compensator& from) {
    const CompensatorGain family(problem.loop, problem.fed, from);
    return result_of(problem, family, solver.finish(family, models, options));
  };
  DynamicResult result;
  if (options.order) {
    // A controller of lower order is one of this order too, and its cut may succeed where this one fails.
    const Balanced whole = solver.balance(full->compensator);
    const Index samples = models.size();
    for (Index order = std::min<Index>(*options.order, whole.hankel.size()), step = 1;; step *= 2) {
      result = finished(solver.at_given_order(whole, order));
      if (result.compensator || order == 0) break;
      models.resize(samples);  // without the failed search's violators
      order = std::max<Index>(0, order - step);
    }
  } else {
    result = finished(solver.fewest_states(*full, models));
  }
  if (result.compensator) {
    pad(*result.compensator, options.order.value_or(result.compensator->order()));
  } else if (options.order && *options.order < full->compensator.order()) {
    result.record.reason = fmt::format(
        "No controller of order {} was found that stabilises the plants, though one of order {} does. "
        "Raise --order, or leave it out.",
        *options.order, full->compensator.order());
  }
  return result;
}

std::optional<double> dynamic_cost_below(const DynamicProblem& problem, const ModelArray& models,
                                         double worthwhile, const Progress& progress) {
  // It is only a hint, so it gets a few steps and no search for stability.
  constexpr int steps = 8;
  DynamicSolver solver(problem, models, progress);
  const auto lqg = solver.start(0, worthwhile);
  if (!lqg || solver.unstable_among_few(lqg->compensator) > 0) return std::nullopt;
  const auto full = solver.improved(*lqg, steps);
  return full && full->cost < worthwhile ? std::optional(full->cost) : std::nullopt;
}

}  // namespace bayeslqr
