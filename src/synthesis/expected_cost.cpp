#include "synthesis/expected_cost.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "synthesis/minimise.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {
namespace {

constexpr double default_tolerance = 1e-11;  // leaves about five good digits in K
constexpr int default_max_iterations = 300;
constexpr Index warm_up_models = 64;
constexpr int max_pool_rounds = 3;
constexpr Index max_violators = 256;     // in one round
constexpr double violator_weight = 0.1;  // beside 1 for a sample
constexpr double max_tail_price = 1.5;   // the factor by which closing the tail may raise the mean cost

class Solver {
 public:
  Solver(const Loop& loop, ModelArray& models, const ExpectedCostProblem& problem, const Options& options)
      : loop_(loop),
        models_(models),
        problem_(problem),
        progress_(options.progress),
        stop_{.tolerance = options.tolerance.value_or(default_tolerance),
              .max_iterations = options.max_iterations.value_or(default_max_iterations)},
        served_(range(0, models.size())),
        cost_(loop, models, Selection::of(served_), loop.scaled(problem.weights), 1e-12) {}

  ExpectedCostResult run() {
    const Index samples = models_.size();
    Search start = find_start();
    if (!start.success && !problem_.may_shed) {
      return {
          no_gain(fmt::format("No gain was found that stabilises all {} models. They differ too much for one "
                              "gain, or one of them has an unstable mode that no input reaches.",
                              samples))};
    }
    if (!start.success) start.K = shed(start.K);
    if (2 * std::ssize(served_) < samples) {
      return {
          no_gain(fmt::format("No gain was found that stabilises even half of the plants that fit the log: "
                              "the best serves {} of {}. Record a longer log, with more excitation.",
                              served_.size(), samples))};
    }
    Descent best = minimise(cost_.over(Selection::of(served_)), start.K, stop_, secants_, progress_);
    if (!best.value.stable())
      return {no_gain("The models are too near instability for their cost to be computed.")};
    if (start.success && best.converged) close_tail(best);

    Synthesis result{.K = loop_.unscaled(best.K),
                     .converged = best.converged,
                     .iterations = best.iterations,
                     .costs = std::move(best.costs)};
    if (!result.converged) {
      result.reason = best.iterations >= stop_.max_iterations
                          ? "The solver reached --max-iterations before it converged."
                          : "The solver could not lower the cost further, but has not converged.";
    }
    return {std::move(result), std::move(served_)};
  }

 private:
  [[nodiscard]] Columns first_few(Index count) const {
    return range(0, std::min(count, std::ssize(served_)));
  }

  /// The starts, from the one that leaves the first few models least unstable.
  [[nodiscard]] std::vector<Matrix> ranked_starts() const {
    std::vector<Matrix> starts;
    starts.reserve(problem_.starts.size() + 1);
    for (const Matrix& K : problem_.starts) starts.push_back(loop_.scaled(K));
    starts.emplace_back(Matrix::Zero(loop_.inputs(), loop_.gain_states()));
    std::vector<std::pair<double, Index>> excesses;
    const Selection few = Selection::of(first_few(warm_up_models));
    for (Index i = 0; i < std::ssize(starts); ++i) {
      double excess = 0;
      for (const double radius : solve_batch(models_, few, loop_.close(starts[i]), Depth::stability).radius) {
        excess += radius < 1 ? 0 : radius - 1 + 1e-6;
      }
      excesses.emplace_back(excess, i);
      if (excess == 0) break;
    }
    std::ranges::sort(excesses);
    std::vector<Matrix> ranked;
    ranked.reserve(excesses.size());
    for (const auto& [excess, i] : excesses) ranked.push_back(starts[i]);
    return ranked;
  }

  /// Most of the way to the optimum is covered on a few of the models, where steps are cheap.
  Search find_start() {
    starts_ = ranked_starts();
    const bool warm_up = std::ssize(served_) >= 4 * warm_up_models;
    const Columns few = warm_up ? first_few(warm_up_models) : served_;
    Search search = stabilise(loop_, models_, few, starts_[0], progress_);
    // Output feedback has more local minima, so it gets a second try.
    if (!search.success && !loop_.sees_whole_state() && starts_.size() > 1) {
      if (Search other = stabilise(loop_, models_, few, starts_[1], progress_); other.success) search = other;
    }
    if (!search.success || !warm_up) return search;
    const Stop roughly{.tolerance = std::max(stop_.tolerance, 1e-6),
                       .max_iterations = std::min(stop_.max_iterations, 40)};
    const Matrix K = minimise(cost_.over(Selection::of(few)), search.K, roughly, secants_, progress_).K;
    search = stabilise(loop_, models_, served_, K, progress_);
    if (search.K != K) secants_.clear();
    return search;
  }

  Matrix shed(const Matrix& stalled) {
    const Columns some = first_few(4 * warm_up_models);
    starts_.push_back(stalled);
    Matrix K = std::ranges::max(
        starts_, {}, [&](const Matrix& start) { return stable_under(loop_, models_, some, start).size(); });
    K = stabilise_most(loop_, models_, some, K, progress_);
    served_ = stable_under(loop_, models_, served_, K);
    secants_.clear();
    return K;
  }

  /// Appends the pool's first violators to the models, and returns them from the mildest.
  Columns screen_pool(const Matrix& K) {
    const Feedback feedback = loop_.close(K);
    std::vector<std::pair<double, Index>> found;
    ModelArray violators(models_.rows(), models_.regressors(), max_violators);
    problem_.pool.for_each_chunk([&](const ModelArray& chunk, double done) {
      tick(progress_, "Screening the pool", done);
      const BatchResult screened =
          solve_batch(chunk, Selection::first(chunk.size()), feedback, Depth::stability);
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

  /// The optimum with these violators too, or none where it is not found or costs too much.
  std::optional<Descent> serve_also(const Columns& violators, const Matrix& K, double max_cost) {
    Selection wider = Selection::of(served_);
    wider.models.insert(wider.models.end(), violators.begin(), violators.end());
    wider.weights.resize(wider.models.size(), violator_weight * wider.weights[0]);
    const Search search = stabilise(loop_, models_, wider.models, K, progress_);
    if (!search.success) return std::nullopt;
    Secants secants;
    Descent descent = minimise(cost_.over(std::move(wider)), search.K, stop_, secants, progress_);
    if (!descent.converged || cost_.cost(descent.K) > max_cost) return std::nullopt;
    return descent;
  }

  /// The optimum over the samples leaves a few fresh models unstable. This adds them to the cost.
  void close_tail(Descent& best) {
    const double max_cost = max_tail_price * best.value.cost;
    Columns accepted;
    for (int round = 0; round < max_pool_rounds; ++round) {
      const Columns fresh = screen_pool(best.K);
      if (fresh.empty()) return;
      const auto accept = [&](Index count) {
        Columns violators = accepted;
        violators.insert(violators.end(), fresh.begin(), fresh.begin() + count);
        auto wider = serve_also(violators, best.K, max_cost);
        if (!wider) return false;
        best = std::move(*wider);
        accepted = std::move(violators);
        return true;
      };
      if (accept(std::ssize(fresh))) continue;
      if (fresh.size() > 1) accept(std::ssize(fresh) / 2);
      return;
    }
  }

  const Loop& loop_;
  ModelArray& models_;
  const ExpectedCostProblem& problem_;
  const Progress& progress_;
  const Stop stop_;
  Columns served_;
  const MeanCost cost_;
  std::vector<Matrix> starts_;
  Secants secants_;
};

}  // namespace

ExpectedCostResult minimise_expected_cost(const Loop& loop, ModelArray& models,
                                          const ExpectedCostProblem& problem, const Options& options) {
  return Solver(loop, models, problem, options).run();
}

}  // namespace bayeslqr
