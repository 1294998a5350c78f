#include "synthesis/goals/constrained.hpp"

#include <utility>

#include "linalg/dense.hpp"

namespace bayeslqr {
namespace {

// Damping is relative to the Gauss–Newton matrix's diagonal.
constexpr double first_damping = 0.03;
constexpr double slight_damping = 0.01;  // at which the model is asked whether anything is left to gain
constexpr double least_damping = 1e-6;
constexpr double most_damping = 1e6;
constexpr int max_grid_changes = 20;

/// The problem near one θ.
struct Iterate {
  Matrix theta;
  CostValue value;
  Constraints constraints;
  double merit = infinity;

  [[nodiscard]] Vector gradient() const { return value.gradient.reshaped() / value.cost; }
  [[nodiscard]] Matrix curvature(double damping) const {
    Matrix H = gauss_newton_matrix(value) / value.cost;
    // The 1 limits the step where the cost hardly bends, as for the pole of a state that nothing reads.
    H.diagonal().array() += damping * (H.diagonal().array() + 1);
    return H;
  }
  [[nodiscard]] Matrix moved(const Vector& step) const {
    return theta + step.reshaped(theta.rows(), theta.cols());
  }
};

double penalty_for(const Constraints& constraints, const Vector& penalties) {
  return penalties.dot(constraints.largest(penalties.size()).cwiseMax(0));
}

/// The places of at most so many values above the floor, from the largest.
Columns largest_above(const Vector& values, double floor, Index most) {
  Columns places = range(0, values.size());
  std::erase_if(places, [&](Index i) { return !(values(i) > floor); });
  const auto end = places.begin() + std::min(most, std::ssize(places));
  std::ranges::partial_sort(places, end, {}, [&](Index i) { return std::pair(-values(i), i); });
  return {places.begin(), end};
}

}  // namespace

Constraints Constraints::chosen(const Columns& some) const {
  Constraints part{values(some), jacobian(Eigen::indexing::all, some)};
  for (const Index i : some) part.groups.push_back(groups[i]);
  return part;
}

void Constraints::append(const Constraints& more) {
  const Index count = more.values.size();
  if (count == 0) return;
  values.conservativeResize(values.size() + count);
  values.tail(count) = more.values;
  jacobian.conservativeResize(more.jacobian.rows(), values.size());
  jacobian.rightCols(count) = more.jacobian;
  groups.insert(groups.end(), more.groups.begin(), more.groups.end());
}

Vector Constraints::largest(Index count) const {
  Vector found = Vector::Constant(count, -infinity);
  for (Index i = 0; i < values.size(); ++i) found(groups[i]) = std::max(found(groups[i]), values(i));
  return found;
}

// An active-set method on the dual. Each group also gets the constraint 0, so that its multipliers λ ≥ 0 sum
// to its penalty. With H = LL', δ = −L⁻ᵀ L⁻¹ (g + Jλ), and a group's active constraints are level with each
// other. It works on a short list, which the others join where a solution breaks them most.
Vector solve_subproblem(const Vector& g, const Matrix& H, const Constraints& constraints,
                        const Vector& penalties) {
  constexpr double accuracy = 1e-8;
  constexpr double rounding = 1e-12;  // tells apart constraints that are all but the same
  constexpr Index joining_at_once = 32;
  const Index n = g.size();
  const Index count = penalties.size();
  const std::optional<Matrix> root = cholesky(H);
  if (!root) return Vector::Constant(n, NAN);
  const Matrix whiten = inverse_lower(*root);
  const Vector slope = product(whiten, g);
  Constraints listed{Vector::Zero(count), Matrix::Zero(n, count), range(0, count)};  // times L⁻¹
  Columns known;
  Columns active = range(0, count);
  Vector multipliers = penalties;
  Vector step;
  for (Index pass = 0; pass < 30 * (n + count); ++pass) {
    const Index size = std::ssize(active);
    const Matrix A = listed.jacobian(Eigen::indexing::all, active);
    Matrix system = padded(product(A.transpose(), A), size + count);
    system.diagonal().head(size).array() += rounding * (system.diagonal().head(size).array() + 1);
    for (Index k = 0; k < size; ++k)
      system(k, size + listed.groups[active[k]]) = system(size + listed.groups[active[k]], k) = 1;
    Vector right(size + count);
    right << listed.values(active) - product(A.transpose(), slope), penalties;
    const Vector solution = solve(system, right);
    const Vector change = solution.head(size) - multipliers;
    if (Index blocking = 0; (solution.head(size).array() < 0).any()) {
      const Vector shares =
          (solution.head(size).array() < 0).select(-multipliers.array() / change.array(), infinity);
      multipliers += shares.minCoeff(&blocking) * change;
      multipliers = multipliers(without(range(0, size), {blocking})).eval();
      active.erase(active.begin() + blocking);
      continue;
    }
    multipliers = solution.head(size);
    const Vector whitened = -(slope + product(A, multipliers));
    step = product(whiten.transpose(), whitened);
    const auto beyond = [&](const Constraints& some, const Vector& along, const Columns& exempt) {
      Vector by = some.values + product(some.jacobian.transpose(), along) - solution.tail(count)(some.groups);
      by(exempt).setZero();
      return by;
    };
    Index joining = 0;
    if (!(beyond(listed, whitened, active).maxCoeff(&joining) > accuracy)) {
      if (constraints.values.size() == 0) break;
      const Columns more = largest_above(beyond(constraints, step, known), accuracy, joining_at_once);
      if (more.empty()) break;
      known.insert(known.end(), more.begin(), more.end());
      joining = listed.values.size();
      Constraints others = constraints.chosen(more);
      others.jacobian = product(whiten, others.jacobian);
      listed.append(others);
    }
    active.push_back(joining);
    multipliers.conservativeResizeLike(Vector::Zero(size + 1));
  }
  return step;
}

ConstrainedDescent minimise_constrained(Objective objective, const ConstraintFunction& constraints,
                                        const Vector& penalties, const Matrix& theta, const Stop& stop,
                                        const Progress& progress) {
  // Where the cost alone is above `bar`, the merit is left infinite.
  const auto at = [&](const Matrix& point, double bar) {
    Iterate found{point, point.allFinite() ? objective.at(point) : CostValue()};
    if (!(std::log(found.value.cost) < bar)) return found;
    found.constraints = constraints(objective.batch(), point);
    found.merit = std::log(found.value.cost) + penalty_for(found.constraints, penalties);
    return found;
  };
  // A step, and the fall in merit that the model predicts for it.
  const auto planned = [&](const Iterate& from, double damping) {
    const Vector step =
        solve_subproblem(from.gradient(), from.curvature(damping), from.constraints, penalties);
    Constraints ahead{from.constraints.values, {}, from.constraints.groups};
    if (ahead.values.size() > 0) ahead.values += product(from.constraints.jacobian.transpose(), step);
    return std::pair(step, penalty_for(from.constraints, penalties) - penalty_for(ahead, penalties) -
                               step.dot(from.gradient() + product(from.curvature(0), step) / 2));
  };

  objective.fix_grid(theta, stop.fineness);
  Iterate now = at(theta, infinity);
  ConstrainedDescent result{{.costs = {now.value.cost}}};
  std::vector<double> merits{now.merit};
  int grid_changes = 0;
  bool has_failed = false;
  for (double damping = first_damping; now.value.stable() && !result.converged &&
                                       result.iterations < stop.max_iterations && damping < most_damping;) {
    tick(progress, "Meeting the goals", static_cast<double>(result.iterations) / stop.max_iterations);
    const auto [step, predicted] = planned(now, damping);
    result.converged = std::abs(predicted) <= stop.tolerance &&
                       (damping <= slight_damping || planned(now, slight_damping).second <= stop.tolerance);
    if (result.converged) break;
    Iterate next = at(now.moved(step), now.merit);
    if (next.merit < infinity && now.merit - next.merit < predicted / 2 && !next.value.coarse) {
      // The constraints bend, so a good step may leave them. A second-order correction goes back to them.
      const Vector back = solve_subproblem(0 * step, now.curvature(damping), next.constraints, penalties);
      if (Iterate other = back.isZero(0) ? Iterate() : at(next.moved(back), next.merit);
          other.merit < next.merit)
        next = std::move(other);
    }
    const double fall = now.merit - next.merit;
    if (!(fall > 0)) {
      damping *= 6;
      has_failed = true;
    } else if (next.value.coarse) {
      if (++grid_changes > max_grid_changes) break;
      objective.refine_grid(next.theta);
      now = at(now.theta, infinity);
      damping *= 2;
    } else {
      damping = std::max(damping * (fall > 0.7 * predicted ? 0.2 : (fall < 0.3 * predicted ? 2 : 0.8)),
                         least_damping);
      now = std::move(next);
      result.costs.push_back(now.value.cost);
      merits.push_back(now.merit);
      // Either this step gained little and a longer one nothing, or the last few followed a long, flat
      // valley.
      constexpr int window = 4;
      ++result.iterations;
      result.converged = (std::exchange(has_failed, false) && predicted <= stop.tolerance) ||
                         (result.iterations >= window &&
                          merits[result.iterations - window] - now.merit < 10 * stop.tolerance);
    }
  }
  result.merit = now.merit;
  result.theta = std::move(now.theta);
  result.value = std::move(now.value);
  result.largest = now.constraints.largest(penalties.size());
  return result;
}

}  // namespace bayeslqr
