#include "synthesis/goals/goal_solver.hpp"

#include <numbers>

#include "control/overshoot.hpp"
#include "support/side_by_side.hpp"
#include "support/statistics.hpp"
#include "synthesis/goals/descent.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {
namespace {

constexpr Index typical_draws = 7;
constexpr Index hard_draws = 5;  // that join the working set in a round, and as many again for a large family
constexpr Index most_chosen = 64;
constexpr int max_exchanges = 14;
constexpr double grid_fineness = 1.5;
constexpr double fineness_for_steps = 2.5;

// A stiffness is the penalty's weight over the cost. At the usual one, a limit is exceeded by about 1% before
// it is shifted.
constexpr double soft = 3;
constexpr double usual_stiffness = 30;
constexpr double most_stiffness = 750;

// Excesses.
constexpr double clearance_of_draws = 0.004;  // that is aimed for, so that fresh draws keep the goal too
constexpr double clearance_of_given = 1e-4;
constexpr double wasteful = 3.75;  // clearances: more slack than this is taken back
constexpr double far_off = 0.05;   // more than a shift should make up
constexpr double near_peak = 0.1;  // of a limit out of reach, only this much below the peak is penalised

const SpectralLoop& spectral_of(const Parametrisation& family) {
  return dynamic_cast<const SpectralLoop&>(family.loop());
}

/// A family that starts from one θ.
class Restarted final : public Parametrisation {
 public:
  Restarted(const Parametrisation& family, const Matrix& theta) : Parametrisation(family), family_(family) {
    starts_ = {[theta] { return theta; }};
  }
  Matrix gain(const Matrix& theta) const override { return family_.gain(theta); }
  Matrix jacobian(const Matrix& theta) const override { return family_.jacobian(theta); }
  bool is_identity() const override { return family_.is_identity(); }
  double damping() const override { return family_.damping(); }

 private:
  const Parametrisation& family_;
};

/// The rows, from the one with the largest entry.
Columns worst_first(const Matrix& excess) {
  const Vector worst = excess.rowwise().maxCoeff();
  Columns order = range(0, worst.size());
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return worst(i); });
  return order;
}

/// A loop's distance from instability is 1 over its peak. Of a thousand draws the worst is 3.2 standard
/// deviations out. Where it has lost less than half of the median's distance, no pool will hold an unstable
/// one.
bool nears_instability(const Vector& peak_excess) {
  return !(peak_excess.maxCoeff() - quantile({peak_excess.begin(), peak_excess.end()}, 0.5) <
           std::numbers::ln2);
}

}  // namespace

GoalSolver::GoalSolver(const GoalProblem& problem, const Options& options)
    : problem_(problem), options_(options), progress_(options.progress) {
  penalty_.goals = problem.goals;
  penalty_.sensors = problem.sensors;
  penalty_.noise_shifts.setZero(problem.goals.input_noise.size());
}

void GoalSolver::use(Columns draws) {
  chosen_ = std::move(draws);
  models_ = problem_.centre.followed_by(problem_.draws.chosen(chosen_));
  penalty_.models = models_.size();
}

Objective GoalSolver::objective(const Parametrisation& family, const Columns& models) const {
  return {
      family, {&models_, Selection::of(models)}, QuadraticCost{family.loop().scaled(problem_.cost.weights)}};
}

Descent GoalSolver::descend(const Parametrisation& family, const Matrix& theta, double stiffness, Stop stop) {
  const Columns all = range(0, models_.size());
  if (stiffness > 0) penalty_.weight = stiffness * objective(family, all).at(theta, Depth::cost).cost;
  if (problem_.goals.limits[overshoot_goal]) stop.fineness = fineness_for_steps;
  return minimise_within_goals(objective(family, all), penalty_, theta, stop, progress_);
}

/// log cost + the soft penalty, which does not depend on the cost's scale.
double GoalSolver::screening_merit(const Parametrisation& family, const Columns& models,
                                   const Matrix& theta) const {
  const Loop& loop = family.loop();
  const Matrix K = family.gain(theta);
  Batch batch{&models_, Selection::of(models)};
  batch.grid = loop.grid_for(batch, K, 1);
  const double cost = loop.evaluate(batch, K, {loop.scaled(problem_.cost.weights)}, Depth::cost).cost;
  if (!std::isfinite(cost)) return infinity;
  return std::log(cost) + soft * penalty_.at(loop, batch, K, Depth::cost).cost / penalty_.weight;
}

Vector GoalSolver::noise_excess(const Parametrisation& family, const Matrix& theta) const {
  const Vector& limits = problem_.goals.input_noise;
  if (limits.size() == 0) return {};
  return input_noise(spectral_of(family), problem_.centre, family.gain(theta), problem_.sensors)
      .cwiseQuotient(limits)
      .array()
      .log();
}

/// A row for each of these draws, and a column for each goal.
Matrix GoalSolver::margin_excess(const Parametrisation& family, const Matrix& theta,
                                 const Columns& draws) const {
  const Goals& goals = problem_.goals;
  const Matrix K = family.gain(theta);
  const Batch batch{&problem_.draws, Selection::of(draws)};
  const auto margins = margins_on_grid(spectral_of(family), batch, K, goal_grid_parts, goals.only_peaks());
  Matrix excess = Matrix::Constant(std::ssize(draws), loop_goals, -infinity);
  for (Index i = 0; i < excess.rows(); ++i) {
    const Margins least = least_of(margins[i]);
    for (Index goal = 0; goal < overshoot_goal; ++goal) excess(i, goal) = goals.excess(goal, least);
    if (margins[i].empty()) excess(i, peak_goal) = infinity;
  }
  if (const auto limit = goals.limits[overshoot_goal]) {
    const auto each =
        overshoots_on_grid(spectral_of(family), batch, K, first_filter(K, family.loop().inputs()), goals);
    excess.col(overshoot_goal) =
        (Vector::Map(each.data(), excess.rows()).array() - *limit) / goals.overshoot_unit();
  }
  return excess;
}

GoalSolver::Result GoalSolver::measured(const Parametrisation& family, const Matrix& theta) const {
  const Matrix excess = margin_excess(family, theta, range(0, problem_.draws.size()));
  Result result{.theta = theta,
                .excess = excess.row(worst_first(excess)[problem_.discarded]).maxCoeff(),
                .has_tail = nears_instability(excess.col(peak_goal))};
  for (const double noise : noise_excess(family, theta)) result.excess = std::max(result.excess, noise);
  return result;
}

std::optional<GoalSolver::Start> GoalSolver::start(const std::vector<const Parametrisation*>& families) {
  constexpr Index screened_on = 3;  // the centre and two draws
  constexpr std::size_t apart = 4;  // places in the list of starts, so that two lead to different optima
  constexpr double hopeless = 2.5;  // in log cost, behind the best start
  use(range(0, std::min(typical_draws, problem_.draws.size())));
  penalty_.weight = 1;
  std::vector<Start> starts;
  for (std::size_t k = 0; k < families.size(); ++k) {
    for (const LazyStart& lazy : families[k]->starts()) starts.push_back({k, lazy()});
  }
  std::vector<std::pair<double, std::size_t>> ranked(starts.size());
  for (const Index count : {std::min(screened_on, models_.size()), Index{1}}) {
    parallel_for(std::ssize(starts), [&](Index i) {
      ranked[i] = {screening_merit(*families[starts[i].family], range(0, count), starts[i].theta), i};
    });
    std::ranges::sort(ranked);
    if (!ranked.empty() && std::isfinite(ranked[0].first)) break;
  }
  if (ranked.empty()) return std::nullopt;
  const auto second = std::ranges::find_if(ranked, [&](const auto& other) {
    return std::max(other.second, ranked[0].second) - std::min(other.second, ranked[0].second) >= apart;
  });
  std::vector<Start> tried{starts[ranked[0].second]};
  if (second != ranked.end() && !(second->first > ranked[0].first + hopeless))
    tried.push_back(starts[second->second]);

  std::vector<std::optional<double>> merits(tried.size());
  std::vector<SideTask> tasks;
  tasks.reserve(tried.size());
  for (std::size_t i = 0; i < tried.size(); ++i)
    tasks.emplace_back([&, i](const Progress& progress) {
      merits[i] = with(progress).improve_start(*families[tried[i].family], tried[i].theta);
    });
  side_by_side(progress_, tasks);
  const auto best =
      std::ranges::min_element(merits, {}, [](const auto& merit) { return std::pair(!merit, merit); });
  return *best ? std::optional(tried[best - merits.begin()]) : std::nullopt;
}

// Draws that a start leaves unstable sit out, and return once they are stable. Given models cannot.
std::optional<double> GoalSolver::improve_start(const Parametrisation& family, Matrix& theta) {
  const Columns typical = chosen_;
  const ModelArray& required = problem_.cost.may_shed ? problem_.centre : problem_.draws;
  const Search search = stabilise(family, required, range(0, required.size()), theta, progress_);
  if (!search.success) return std::nullopt;
  use(stable_under(family, problem_.draws, typical, search.theta));
  if (!objective(family, {0}).stabilises(search.theta)) return std::nullopt;
  theta = descend(family, search.theta, soft, {1e-2, 8}).theta;
  theta = descend(family, theta, usual_stiffness, {1e-2, 8}).theta;
  use(typical);
  return screening_merit(family, range(0, models_.size()), theta);
}

GoalSolver GoalSolver::with(Progress progress) const {
  GoalSolver other = *this;
  other.progress_ = std::move(progress);
  return other;
}

GoalSolver::Result GoalSolver::try_out(const Parametrisation& family, const Matrix& theta, int steps) {
  const Descent descent = descend(family, theta, usual_stiffness, {1e-3, steps, 80, grid_fineness});
  Result result{descent.theta};
  if (!descent.value.stable()) return result;
  result.cost = descent.value.model_costs[0];
  result.excess = margin_excess(family, result.theta, chosen_).maxCoeff();
  for (const double noise : noise_excess(family, result.theta))
    result.excess = std::max(result.excess, noise);
  return result;
}

GoalSolver::Result GoalSolver::solve(const Parametrisation& family, Matrix theta) {
  constexpr int steps_in_a_round = 25;
  constexpr Index many_parameters = 10;
  const int budget = options_.max_iterations.value_or(300);
  const Index joining = theta.size() > many_parameters ? 2 * hard_draws : hard_draws;
  const double clearance = problem_.cost.may_shed ? clearance_of_draws : clearance_of_given;
  const Columns all = range(0, problem_.draws.size());
  Result best{theta};
  Descent descent{theta};
  std::vector<double> costs;
  int iterations = 0;
  int idle_rounds = 0;
  double least_excess = infinity;
  double stiffness = usual_stiffness;
  for (int round = 0; round <= max_exchanges; ++round) {
    const Matrix excess = margin_excess(family, theta, all);
    const Vector noise = noise_excess(family, theta);
    Columns kept = worst_first(excess);
    kept.erase(kept.begin(), kept.begin() + problem_.discarded);
    const Vector missed = excess(kept, Eigen::indexing::all).colwise().maxCoeff();
    std::erase_if(kept, [&](Index i) { return excess(i, peak_goal) == infinity; });
    Columns staying = chosen_;
    std::erase_if(staying, [&](Index i) { return std::ranges::count(kept, i) == 0; });

    if (round > 0) {
      const double worst = std::max(missed.maxCoeff(), noise.size() > 0 ? noise.maxCoeff() : -infinity);
      const Result now{theta,
                       descent.value.model_costs[0],
                       std::min(worst, 1e3),
                       {},
                       nears_instability(excess.col(peak_goal))};
      const bool first_to_keep = now.excess <= 0 && best.excess > 0;
      const bool better =
          first_to_keep || (now.merit() < best.merit() && (now.excess <= 0 || best.excess > 0));
      idle_rounds = first_to_keep || (better && now.merit() < best.merit() - 0.005) ? 0 : idle_rounds + 1;
      if (better) best = now;
      least_excess = std::min(least_excess, now.excess);

      // Each limit moves by what it is still missed. A miss on draws that were not in the objective is left
      // to those draws at first.
      bool settled = true;
      bool out_of_reach = false;
      const auto shift = [&](double& amount, double own, double overall) {
        if (own == -infinity) return;
        const double miss = round > 2 && overall < far_off ? std::max(own, overall) : own;
        settled = settled && overall <= 0 && (overall > -wasteful * clearance || amount <= 0);
        out_of_reach = out_of_reach || miss > far_off;
        if (miss <= far_off)
          amount = std::max(amount + miss + clearance, std::min(amount, 0.0) + (amount < 0 ? near_peak : 0));
        if (miss > far_off && stiffness == most_stiffness) amount = near_peak - miss;
      };
      const Vector own =
          staying.empty() ? missed : Vector(excess(staying, Eigen::indexing::all).colwise().maxCoeff());
      for (Index goal = 0; goal < missed.size(); ++goal)
        shift(penalty_.shifts[goal], own(goal), missed(goal));
      for (Index j = 0; j < noise.size(); ++j) shift(penalty_.noise_shifts(j), noise(j), noise(j));
      // A near miss is left to the shifts.
      const bool stalled =
          best.excess <= 0 ? idle_rounds >= 2 : idle_rounds >= 4 && least_excess > far_off / 2;
      best.record.converged =
          (settled && descent.converged) || stalled || (round == max_exchanges && iterations < budget);
      if (best.record.converged || iterations >= budget) break;
      if (out_of_reach) stiffness = std::min(5 * stiffness, most_stiffness);
    }

    for (Index i = 0; i < std::min(joining, std::ssize(kept)); ++i) {
      if (std::ranges::count(staying, kept[i]) == 0) staying.push_back(kept[i]);
    }
    if (std::ssize(staying) > most_chosen)
      staying.erase(staying.begin() + typical_draws, staying.end() - (most_chosen - typical_draws));
    use(std::move(staying));
    // The weight stops following the cost at the end, or a limit that is out of reach would drive both up for
    // ever.
    descent = descend(family, theta, round < 4 ? stiffness : 0,
                      {options_.tolerance.value_or(3e-4), std::min(steps_in_a_round, budget - iterations), 80,
                       grid_fineness});
    if (!descent.value.stable()) break;
    theta = descent.theta;
    iterations += descent.iterations;
    costs = descent.costs;
  }
  best.record.iterations = iterations;
  best.record.costs = std::move(costs);
  return best;
}

Matrix GoalSolver::close_tail(const Parametrisation& family, const Result& from) const {
  const Matrix& theta = from.theta;
  if (problem_.cost.pool.size == 0 || !from.has_tail) return theta;
  ExpectedCostProblem cost = problem_.cost;
  cost.terms = {std::make_shared<GoalPenalty>(penalty_)};
  ModelArray models = models_;
  const auto found = minimise_expected_cost(Restarted(family, theta), models, cost,
                                            {.tolerance = 1e-3, .max_iterations = 30, .progress = progress_});
  const bool moved = found.theta && models.size() > models_.size();
  return moved && measured(family, *found.theta).excess <= std::max(from.excess, 0.0) ? *found.theta : theta;
}

}  // namespace bayeslqr
