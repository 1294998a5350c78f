#include "synthesis/goals/goal_solver.hpp"

#include <numbers>
#include <tuple>

#include "support/side_by_side.hpp"
#include "support/statistics.hpp"
#include "synthesis/stabilise.hpp"

namespace bayeslqr {
namespace {

constexpr Index typical_draws = 7;
constexpr Index hard_draws = 5;  // that join the working set in a round, and as many again for a large family
constexpr Index most_chosen = 64;
constexpr int max_exchanges = 14;
constexpr double grid_fineness = 1.5;

// Penalties. At the first, a miss of 1% counts as much as 10% of the cost. It is raised while a goal is
// missed.
constexpr double first_penalty = 10;
constexpr double most_penalty = 1000;
// A preference gives way where each doubling of its ratio lowers the cost by an eighth.
constexpr double preference_penalty = 0.2;

// The excess that is aimed for is this far below 0, so that fresh draws keep the goal too.
constexpr double clearance_of_draws = 0.002;
constexpr double clearance_of_given = 2e-4;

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

/// Results that keep the goals come first, then those that have converged, and then the merit decides.
std::tuple<bool, bool, double> rank_of(const GoalSolver::Result& result, double bonus = 0) {
  return {result.excess > 0, !result.record.converged,
          std::log(result.cost) + first_penalty * std::clamp(result.excess, 0.0, 1e3) - bonus};
}

/// A loop's distance from instability is 1 over its peak. Of a thousand draws the worst is 3.2 standard
/// deviations out. Where it has lost less than half of the median's distance, no pool will hold an unstable
/// one.
bool nears_instability(const Vector& peak_excess) {
  return !(peak_excess.maxCoeff() - quantile({peak_excess.begin(), peak_excess.end()}, 0.5) <
           std::numbers::ln2);
}

}  // namespace

/// Each excess, as in Goals::excess.
struct GoalSolver::Measures {
  Matrix excess;  ///< A row for each draw, and a column for each group of GoalConstraints.
  Columns kept;   ///< The draws that are not discarded, from the hardest.

  [[nodiscard]] Vector largest(const Columns& draws) const {
    return excess(draws, Eigen::indexing::all).colwise().maxCoeff();
  }
  [[nodiscard]] Result result(const Matrix& theta) const {
    return {.theta = theta,
            .excess = largest(kept).maxCoeff(),
            .has_tail = nears_instability(excess.col(peak_goal))};
  }
};

GoalSolver::GoalSolver(const GoalProblem& problem, const Options& options)
    : problem_(problem),
      options_(options),
      progress_(options.progress),
      clearance_(problem.cost.may_shed ? clearance_of_draws : clearance_of_given),
      penalty_(first_penalty) {
  constraints_.goals = problem.goals;
  constraints_.sensors = problem.sensors;
  constraints_.simulator = problem.simulator;
  constraints_.tightening.setConstant(loop_goals + problem.goals.input_noise.size(), clearance_);
}

void GoalSolver::use(Columns draws) {
  chosen_ = std::move(draws);
  models_ = problem_.centre.followed_by(problem_.draws.chosen(chosen_));
  constraints_.models = models_.size();
}

ConstrainedDescent GoalSolver::descend(const Parametrisation& family, const Batch& batch, const Matrix& theta,
                                       Stop stop) const {
  const Matrix preferences = family.preferences();
  const Index groups = constraints_.tightening.size();
  const Matrix bounds = family.bounds();
  Vector penalties = Vector::Constant(groups + preferences.cols() + bounds.cols(), penalty_);
  penalties.segment(groups, preferences.cols()).setConstant(preference_penalty);
  const auto constraints = [&](const Batch& on_grid, const Matrix& point) {
    Constraints all = constraints_.in_frequency(family, on_grid, point);
    all.append(constraints_.in_time(family, on_grid, point));
    if (preferences.size() > 0)
      all.append({(preferences.transpose() * point.reshaped()).array() + clearance_of_draws, preferences,
                  range(groups, preferences.cols())});
    if (bounds.cols() > 0) {
      const auto normals = bounds.topRows(point.size());
      all.append({normals.transpose() * point.reshaped() - bounds.bottomRows(1).transpose(), normals,
                  range(groups + preferences.cols(), bounds.cols())});
    }
    return all;
  };
  ConstrainedDescent found =
      minimise_constrained({family, batch, QuadraticCost{family.loop().scaled(problem_.cost.weights)}},
                           constraints, penalties, theta, stop, progress_);
  found.largest.conservativeResize(groups);
  return found;
}

/// On the first models of the working set, and without the overshoot, which is slow to find for a slow loop.
double GoalSolver::screening_merit(const Parametrisation& family, Index count, const Matrix& theta) const {
  constexpr double mild = 3;  // a penalty at which a bold start, which a few steps would mend, can still win
  const Loop& loop = family.loop();
  const Matrix K = family.gain(theta);
  Batch batch{&models_, Selection::first(count)};
  if (loop.screen(batch, K).unstable > 0) return infinity;
  batch.grid = loop.grid_for(batch, K, 1);
  const double cost = loop.evaluate(batch, K, {loop.scaled(problem_.cost.weights)}, Depth::cost).cost;
  if (!std::isfinite(cost)) return infinity;
  return std::log(cost) + mild * constraints_.in_frequency(loop, batch, K, {})
                                     .largest(constraints_.tightening.size())
                                     .cwiseMax(0)
                                     .sum();
}

GoalSolver::Measures GoalSolver::measure(const Parametrisation& family, const Matrix& theta) const {
  const Goals& goals = problem_.goals;
  const Matrix K = family.gain(theta);
  const Index count = problem_.draws.size();
  const auto margins = margins_on_grid(spectral_of(family), {&problem_.draws, Selection::first(count)}, K,
                                       goal_grid_parts, goals.only_peaks());
  Measures found{Matrix::Constant(count, constraints_.tightening.size(), -infinity), range(0, count)};
  Columns stable;
  for (Index i = 0; i < count; ++i) {
    const Margins least = least_of(margins[i]);
    for (Index goal = 0; goal < overshoot_goal; ++goal) found.excess(i, goal) = goals.excess(goal, least);
    if (margins[i].empty()) found.excess(i, peak_goal) = infinity;
    if (!margins[i].empty()) stable.push_back(i);
  }
  if (goals.limits[overshoot_goal]) {
    found.excess.col(overshoot_goal) = goals.overshoot_excess(
        goals.step.overshoots(*problem_.simulator, goals.step.plain_block(family.law(theta)), problem_.draws,
                              stable, range(0, family.loop().inputs())));
  }
  const Vector worst = found.excess.rowwise().maxCoeff();
  std::ranges::stable_sort(found.kept, std::greater(), [&](Index i) { return worst(i); });
  found.kept.erase(found.kept.begin(), found.kept.begin() + problem_.discarded);
  if (goals.input_noise.size() > 0) {
    const Vector noise = input_noise(spectral_of(family), problem_.centre, K, problem_.sensors);
    found.excess.rightCols(noise.size()).rowwise() =
        noise.cwiseQuotient(goals.input_noise).array().log().matrix().transpose();
  }
  return found;
}

GoalSolver::Result GoalSolver::measured(const Parametrisation& family, const Matrix& theta) const {
  return measure(family, theta).result(theta);
}

Columns GoalSolver::hardest_first(const Parametrisation& family, const Matrix& theta) const {
  return measure(family, theta).kept;
}

std::optional<GoalSolver::Start> GoalSolver::start(const std::vector<const Parametrisation*>& families) {
  constexpr Index screened_on = 3;  // the centre and two draws
  constexpr std::size_t apart = 4;  // places in the list of starts, so that two lead to different optima
  constexpr double hopeless = 2.5;  // in log cost, behind the best start
  use(range(0, std::min(typical_draws, problem_.draws.size())));
  std::vector<Start> starts;
  for (std::size_t k = 0; k < families.size(); ++k) {
    for (const LazyStart& lazy : families[k]->starts()) starts.push_back({k, lazy()});
  }
  std::vector<std::pair<double, std::size_t>> ranked(starts.size());
  for (const Index count : {std::min(screened_on, models_.size()), Index{1}}) {
    parallel_for(std::ssize(starts), [&](Index i) {
      ranked[i] = {screening_merit(*families[starts[i].family], count, starts[i].theta), i};
    });
    std::ranges::sort(ranked);
    if (!ranked.empty() && std::isfinite(ranked[0].first)) break;
  }
  if (ranked.empty()) return std::nullopt;
  const auto second = std::ranges::find_if(ranked, [&](const auto& other) {
    return starts[other.second].family != starts[ranked[0].second].family ||
           std::max(other.second, ranked[0].second) - std::min(other.second, ranked[0].second) >= apart;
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
  const ConstrainedDescent descent = descend(family, working_set(), search.theta, {1e-2, 12});
  if (!descent.value.stable()) return std::nullopt;
  theta = descent.theta;
  if (chosen_.size() < typical.size()) return infinity;
  return descent.merit;
}

GoalSolver GoalSolver::with(Progress progress) const {
  GoalSolver other = *this;
  other.progress_ = std::move(progress);
  return other;
}

GoalSolver::Result GoalSolver::try_out(const Parametrisation& family, const Matrix& theta, int steps) const {
  const ConstrainedDescent descent = descend(family, working_set(), theta, {1e-3, steps, 0, grid_fineness});
  if (!descent.value.stable()) return {descent.theta};
  return {descent.theta, descent.value.model_costs[0], descent.largest.maxCoeff()};
}

// The optimiser sees only its grid of frequencies, and its working set. Each limit is tightened by what the
// finer measure finds beyond that.
void GoalSolver::tighten(const ConstrainedDescent& descent, const Vector& excess) {
  constexpr double most = 0.05;  // a larger gap is no matter of the grid
  for (Index group = 0; group < excess.size(); ++group) {
    double& amount = constraints_.tightening(group);
    const double gap = excess(group) - (descent.largest(group) - amount);
    if (std::isfinite(gap)) amount = clearance_ + std::clamp(gap, 0.0, most);
  }
}

GoalSolver::Result GoalSolver::solve(const Parametrisation& family, Matrix theta) {
  constexpr int steps_in_a_round = 25;
  constexpr Index many_parameters = 10;
  constexpr double worthwhile = 0.005;  // a fall in merit
  const int budget = options_.max_iterations.value_or(300);
  const Index joining = theta.size() > many_parameters ? 2 * hard_draws : hard_draws;
  Result best{theta};
  ConstrainedDescent descent;
  int iterations = 0;
  for (int round = 0, idle_rounds = 0; round <= max_exchanges; ++round) {
    const Measures all = measure(family, theta);
    Columns hardest = all.kept;
    std::erase_if(hardest, [&](Index i) { return all.excess(i, peak_goal) == infinity; });
    Columns staying = chosen_;
    std::erase_if(staying, [&](Index i) { return std::ranges::count(hardest, i) == 0; });
    if (round > 0) {
      Result now = all.result(theta);
      now.cost = descent.value.model_costs[0];
      now.record = {.converged = descent.converged, .costs = descent.costs};
      idle_rounds = rank_of(now) < rank_of(best, worthwhile) ? 0 : idle_rounds + 1;
      if (rank_of(now) < rank_of(best)) best = now;
      const bool is_feasible = descent.largest.maxCoeff() < clearance_ / 2;
      // No draw that was discarded since, and no tightening, holds the controller back.
      const bool is_tight =
          (now.excess > -3 * clearance_ && (staying.size() == chosen_.size() || idle_rounds > 0)) ||
          descent.largest.maxCoeff() < -clearance_;
      const bool has_ended =
          best.excess <= 0 ? idle_rounds >= 2 : idle_rounds >= 3 && penalty_ == most_penalty;
      if ((now.excess <= 0 && descent.converged && is_tight) || (has_ended && best.record.converged) ||
          iterations >= budget || round == max_exchanges)
        break;
      if (!is_feasible && descent.converged) penalty_ = std::min(10 * penalty_, most_penalty);
      // In the first rounds, what other draws miss is mended by bringing them in.
      if (!staying.empty()) tighten(descent, all.largest(round > 2 ? hardest : staying));
    }
    for (Index i = 0; i < std::min(joining, std::ssize(hardest)); ++i) {
      if (std::ranges::count(staying, hardest[i]) == 0) staying.push_back(hardest[i]);
    }
    if (std::ssize(staying) > most_chosen)
      staying.erase(staying.begin() + typical_draws, staying.end() - (most_chosen - typical_draws));
    use(std::move(staying));
    descent = descend(family, working_set(), theta,
                      {options_.tolerance.value_or(3e-4), std::min(steps_in_a_round, budget - iterations), 0,
                       grid_fineness});
    if (!descent.value.stable()) break;
    theta = descent.theta;
    iterations += descent.iterations;
  }
  best.record.iterations = iterations;
  return best;
}

// The violators are brought in under a quadratic penalty. The goals are then restored, and they stay stable.
Matrix GoalSolver::close_tail(const Parametrisation& family, const Result& from) const {
  constexpr double stiffness = 300;         // at which a limit is exceeded by a few thousandths
  constexpr double violator_weight = 1e-3;  // in the cost, which keeps it off the edge
  const Matrix& theta = from.theta;
  if (problem_.cost.pool.size == 0 || !from.has_tail) return theta;
  ExpectedCostProblem cost = problem_.cost;
  const auto term = std::make_shared<GoalConstraints>(constraints_);
  term->weight = stiffness * from.cost;
  cost.terms = {term};
  ModelArray models = models_;
  const auto found = minimise_expected_cost(Restarted(family, theta), models, cost,
                                            {.tolerance = 1e-3, .max_iterations = 30, .progress = progress_});
  if (!found.theta || models.size() == models_.size()) return theta;
  Batch batch{&models, Selection::of(stable_under(family, models, range(0, models.size()), *found.theta))};
  for (Index k = 0; k < batch.selection.size(); ++k)
    batch.selection.weights[k] = (batch.selection.models[k] < models_.size() ? 1 : violator_weight) /
                                 static_cast<double>(models_.size());
  const Matrix restored = descend(family, batch, *found.theta, {1e-3, 10, 0, grid_fineness}).theta;
  return measured(family, restored).excess <= std::max(from.excess, 0.0) ? restored : theta;
}

}  // namespace bayeslqr
