#include "synthesis/expected_cost.hpp"

#include "support/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "support/numbers.hpp"
#include "synthesis/minimise.hpp"
#include "synthesis/stabilise.hpp"
#include "synthesis/subsample.hpp"

namespace bayeslqr {
namespace {

constexpr double default_tolerance = 1e-10;  // leaves about five good digits in K
constexpr double grid_tolerance = 1e-6;  // on frequencies, where the grid leaves K two or three good digits
constexpr int default_max_iterations = 300;
constexpr double rough_tolerance = 1e-5;    // for optima that are only a stage on the way
constexpr double floor_share = 1e-12;       // of the cost: below the tolerance, and above rounding
constexpr Index warm_up_models = 64;        // enough to show the cloud's extent
constexpr double hopeless_shortfall = 0.1;  // in log radius; other starts were not seen to make up more
constexpr int max_widenings = 4;            // after which a search over all the models is quicker
constexpr int max_pool_rounds = 3;
constexpr Index max_violators = 256;      // in one round
constexpr double violator_weight = 0.07;  // beside 1 for a sample
// A price is the factor by which violators raise the samples' mean cost. A high one is paid to bring the
// unstable fraction of fresh models down to thin_tail, and a low one to go further.
constexpr double thin_tail = 4.8e-4;
constexpr double high_price = 1.5;
constexpr double low_price = 1.04;
// Each entry of the gain overfits the pool, and so leaves about this many more violators among other draws.
constexpr double violators_per_entry = 0.25;

class Solver {
 public:
  Solver(const Parametrisation& family, ModelArray& models, const ExpectedCostProblem& problem,
         const Options& options)
      : family_(family),
        loop_(family.loop()),
        models_(models),
        problem_(problem),
        progress_(options.progress),
        stop_{.tolerance = options.tolerance.value_or(loop_.exact() ? default_tolerance : grid_tolerance),
              .max_iterations = options.max_iterations.value_or(default_max_iterations)},
        served_(range(0, models.size())),
        cost_(loop_.cost_for({&models, Selection::of(served_)}, loop_.scaled(problem.weights), floor_share)) {
  }

  ExpectedCostResult run() {
    const Index samples = models_.size();
    Search start = find_start();
    if (!start.success && !problem_.may_shed) {
      return {
          no_gain(fmt::format("No gain was found that stabilises all {} models. They differ too much for one "
                              "gain, or one of them has an unstable mode that no input reaches.",
                              samples))};
    }
    if (!start.success) start.theta = shed(start.theta);
    if (2 * std::ssize(served_) < samples) {
      return {
          no_gain(fmt::format("No gain was found that stabilises even half of the plants that fit the log: "
                              "the best serves {} of {}.",
                              served_.size(), samples),
                  more_data)};
    }
    Descent best = descend(start);
    if (!best.value.stable())
      return {no_gain("The models are too near instability for their cost to be computed.")};

    SolverRecord result{
        .converged = best.converged, .iterations = best.iterations, .costs = std::move(best.costs)};
    if (!result.converged) {
      result.reason = best.iterations >= stop_.max_iterations
                          ? "The solver reached --max-iterations before it converged."
                          : "The solver could not lower the cost further, but has not converged.";
    }
    return {std::move(result), std::move(best.theta), std::move(served_)};
  }

 private:
  [[nodiscard]] Columns first_few(Index count) const {
    return range(0, std::min(count, std::ssize(served_)));
  }

  [[nodiscard]] Objective over(Selection selection) const {
    return {family_, {&models_, std::move(selection)}, cost_, problem_.terms};
  }

  [[nodiscard]] Stop roughly() const {
    return {std::max(stop_.tolerance, rough_tolerance), stop_.max_iterations};
  }

  /// Tries the starts on some models until one is stable on all, and says whether one was. Otherwise they are
  /// left in order, from the least unstable.
  bool try_starts(const Columns& few) {
    std::vector<std::pair<double, Matrix>> tried;
    for (const LazyStart& start : family_.starts()) {
      Matrix theta = start();
      if (theta.size() == 0) continue;
      double excess = 0;
      for (const double radius : family_.screen(models_, few, theta).radius) {
        excess += radius < 1 ? 0 : radius - 1 + 1e-6;
      }
      tried.emplace_back(excess, std::move(theta));
      if (excess == 0) break;
    }
    std::ranges::stable_sort(tried, {}, [](const auto& start) { return start.first; });
    for (auto& [excess, theta] : tried) starts_.push_back(std::move(theta));
    return tried[0].first == 0;
  }

  /// Most of the way to the optimum is covered on a few of the models, where steps are cheap.
  Search find_start() {
    const bool warm_up = std::ssize(served_) >= 4 * warm_up_models;
    if (warm_up && problem_.starts_near) {
      starts_ = {family_.starts()[0]()};
      return widen(starts_[0]);
    }
    const Columns few = warm_up ? first_few(warm_up_models) : served_;
    const bool stable_at_once = try_starts(few);
    Search search =
        stable_at_once ? Search{starts_[0], true} : stabilise(family_, models_, few, starts_[0], progress_);
    // The search is local. A large cloud of models that it misses by far seldom has a gain, but a near miss
    // may, and so may a few scattered models.
    double near_miss = std::ssize(few) >= warm_up_models ? hopeless_shortfall : infinity;
    const std::size_t tries = !problem_.may_shed ? starts_.size() : (loop_.sees_whole_state() ? 1 : 2);
    double least_shortfall = search.shortfall;
    for (std::size_t i = 1;
         i < std::min(tries, starts_.size()) && !search.success && least_shortfall <= near_miss; ++i) {
      const Search other = stabilise(family_, models_, few, starts_[i], progress_);
      if (other.success) search = other;
      least_shortfall = std::min(least_shortfall, other.shortfall);
      near_miss /= 3;  // each failure makes it less likely that the start is to blame
    }
    if (search.success) {
      cost_ = loop_.cost_for({&models_, Selection::of(first_few(warm_up_models))}, cost_.weights, floor_share,
                             family_.gain(search.theta));
    }
    if (!search.success || !warm_up) return search;
    const Matrix theta =
        minimise(over(Selection::of(few)), search.theta, roughly(), secants_, progress_).theta;
    return widen(theta);
  }

  /// From the optimum over the first few samples to near that over all, by way of a weighted subsample.
  Search widen(Matrix theta) {
    const Objective all = over(Selection::of(served_));
    for (int round = 0; round < max_widenings; ++round) {
      subsample_ = weighted_subsample(all.selection(), all.at(theta, Depth::cost).model_costs);
      auto descent = serve(subsample_, {}, theta, roughly());
      if (!descent) return {theta, false};
      near_optimum_ = std::move(*descent);
      theta = near_optimum_.theta;
      if (all.stabilises(theta)) return {theta, true};
    }
    subsample_ = {};
    return stabilise(family_, models_, served_, theta, progress_);
  }

  Descent descend(const Search& start) {
    const Objective all = over(Selection::of(served_));
    if (!start.success || problem_.pool.size == 0)
      return minimise_many(all, start.theta, stop_, secants_, progress_);
    const bool by_subsample = subsample_.size() > 0;
    if (!by_subsample) {
      subsample_ = all.selection();
      near_optimum_ = minimise(all, start.theta, roughly(), secants_, progress_);
    }
    const Secants plain_secants = secants_;
    if (auto closed = near_optimum_.converged ? close_tail() : std::nullopt) return std::move(*closed);
    secants_ = plain_secants;
    return by_subsample ? minimise_many(all, start.theta, stop_, secants_, progress_)
                        : minimise(all, std::move(near_optimum_), stop_, secants_, progress_);
  }

  Matrix shed(const Matrix& stalled) {
    const Columns some = first_few(4 * warm_up_models);
    starts_.push_back(stalled);
    Matrix theta = std::ranges::max(
        starts_, {}, [&](const Matrix& start) { return stable_under(family_, models_, some, start).size(); });
    theta = stabilise_most(family_, models_, some, theta, progress_);
    // A few hopeless models can stall the search where it serves none. It then grows from one model's gain.
    if (stable_under(family_, models_, some, theta).empty()) {
      const Search one = stabilise(family_, models_, first_few(1), starts_[0], progress_);
      theta = stabilise_most(family_, models_, some, one.theta, progress_);
    }
    served_ = stable_under(family_, models_, served_, theta);
    secants_.clear();
    return theta;
  }

  /// Appends the pool's first violators to the models, and returns them from the mildest.
  Columns screen_pool(const Matrix& theta) {
    std::vector<std::pair<double, Index>> found;
    ModelArray violators(models_.rows(), models_.regressors(), max_violators);
    problem_.pool.for_each_chunk([&](const ModelArray& chunk, double done) {
      tick(progress_, "Screening the pool", done);
      const BatchResult screened = family_.screen(chunk, range(0, chunk.size()), theta);
      for (Index i = 0; i < chunk.size() && std::ssize(found) < max_violators; ++i) {
        if (screened.radius[i] < 1) continue;
        violators.assign(std::ssize(found), chunk, i);
        found.emplace_back(screened.radius[i], std::ssize(found));
      }
      return std::ssize(found) < max_violators;
    });
    std::ranges::sort(found);
    const Columns added = range(models_.size(), std::ssize(found));
    if (!found.empty()) models_.resize(models_.size() + std::ssize(found));
    for (std::size_t i = 0; i < found.size(); ++i) models_.assign(added[i], violators, found[i].second);
    return added;
  }

  /// The optimum over some samples and the violators, or none where it is not found.
  std::optional<Descent> serve(Selection samples, const Columns& violators, const Matrix& theta,
                               const Stop& stop) {
    samples.models.insert(samples.models.end(), violators.begin(), violators.end());
    samples.weights.resize(samples.models.size(), violator_weight / static_cast<double>(served_.size()));
    const Search search = stabilise(family_, models_, samples.models, theta, progress_);
    if (!search.success) return std::nullopt;
    if (search.theta != theta) secants_.clear();
    Descent descent = minimise_many(over(std::move(samples)), search.theta, stop, secants_, progress_);
    return descent.value.stable() ? std::optional(std::move(descent)) : std::nullopt;
  }

  /// The optimum over the samples leaves a few fresh models unstable. This adds them to the cost, unless the
  /// price is too high. None where it adds none.
  std::optional<Descent> close_tail() {
    const Descent& plain = near_optimum_;
    const Selection& few = subsample_;
    const auto samples_cost = [&](const Descent& descent) {
      return std::inner_product(few.weights.begin(), few.weights.end(), descent.value.model_costs.begin(),
                                0.0);
    };
    const double avoidable = loop_.avoidable({&models_, few}, cost_.weights, samples_cost(plain));
    Matrix theta = plain.theta;
    Columns accepted;
    Secants accepted_secants;
    const auto accept = [&](const Columns& fresh, Index count, double max_price) {
      Columns violators = accepted;
      violators.insert(violators.end(), fresh.begin(), fresh.begin() + count);
      const auto wider = serve(few, violators, theta, roughly());
      if (!wider || !wider->converged) return false;
      if (samples_cost(*wider) > samples_cost(plain) + (max_price - 1) * avoidable) return false;
      theta = wider->theta;
      accepted = std::move(violators);
      accepted_secants = secants_;
      return true;
    };
    // The violators that may be left.
    const Index thin =
        std::max<Index>(0, static_cast<Index>(thin_tail * static_cast<double>(problem_.pool.size)) -
                               static_cast<Index>(violators_per_entry * static_cast<double>(theta.size())));
    for (int round = 0; round < max_pool_rounds; ++round) {
      const Columns fresh = screen_pool(theta);
      const Index count = std::ssize(fresh);
      if (count == 0) break;
      const bool complete = count < max_violators;
      if (accept(fresh, count, complete && thin > 0 ? low_price : high_price)) {
        if (count <= thin) break;
        continue;
      }
      const bool thinned = complete && thin > 0 && (count <= thin || accept(fresh, count - thin, high_price));
      if (!thinned && count > 2 * thin + 1) accept(fresh, count / 2, high_price);
      break;
    }
    if (accepted.empty()) return std::nullopt;
    secants_ = std::move(accepted_secants);
    return serve(Selection::of(served_), accepted, theta, stop_);
  }

  const Parametrisation& family_;
  const Loop& loop_;
  ModelArray& models_;
  const ExpectedCostProblem& problem_;
  const Progress& progress_;
  const Stop stop_;
  Columns served_;
  QuadraticCost cost_;
  std::vector<Matrix> starts_;
  Secants secants_;
  Selection subsample_;
  Descent near_optimum_;  // over the subsample
};

}  // namespace

ExpectedCostResult minimise_expected_cost(const Parametrisation& family, ModelArray& models,
                                          const ExpectedCostProblem& problem, const Options& options) {
  return Solver(family, models, problem, options).run();
}

}  // namespace bayeslqr
