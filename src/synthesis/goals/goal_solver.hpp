// The lowest cost at which a share of the draws keeps the goals.
//
// This chance constraint is met by the scenario approach, with the worst draws discarded (Campi and Garatti,
// 2011). Only a working set is in the objective: the centre, a few typical draws, and the hardest of those
// that are kept. After each descent all the draws are measured, the working set is renewed, and each penalty
// is shifted by what its goal is still missed.
#pragma once

#include "synthesis/expected_cost.hpp"
#include "synthesis/goals/penalty.hpp"
#include "synthesis/minimise.hpp"

namespace bayeslqr {

struct GoalProblem {
  Goals goals;
  SensorNoise sensors;
  ModelArray centre;
  ModelArray draws;
  Index discarded = 0;  ///< So many draws may miss the margins.
  ExpectedCostProblem cost;
};

/// It keeps its working set and its shifts, so that it goes on well from one family to a similar one. Each
/// family must have a SpectralLoop.
class GoalSolver {
 public:
  /// Reads the options tolerance, max_iterations and progress. Both arguments must outlive it.
  GoalSolver(const GoalProblem& problem, const Options& options);

  struct Result {
    Matrix theta;
    double cost = infinity;    ///< The centre's.
    double excess = infinity;  ///< The largest, as in Goals::excess.
    SolverRecord record;
    bool has_tail = true;  ///< Whether some of the pool may be unstable.

    /// Lower is better. A miss of 1% counts as much as 10% of cost.
    [[nodiscard]] double merit() const { return std::log(cost) + 10 * std::max(excess, 0.0); }
  };

  /// A copy, for another thread.
  [[nodiscard]] GoalSolver with(Progress progress) const;

  struct Start {
    std::size_t family;
    Matrix theta;
  };
  /// The best of the families' starts, roughly optimised. None where no stabilising one is found.
  [[nodiscard]] std::optional<Start> start(const std::vector<const Parametrisation*>& families);

  /// Where the goals cannot be met, the nearest to them.
  [[nodiscard]] Result solve(const Parametrisation& family, Matrix theta);

  /// A few steps on the present working set, and the excess on that alone.
  [[nodiscard]] Result try_out(const Parametrisation& family, const Matrix& theta, int steps);

  /// Adds the pool's violators to the cost, as minimise_expected_cost does, unless that loses a goal.
  [[nodiscard]] Matrix close_tail(const Parametrisation& family, const Result& from) const;

  /// The excess over all the draws, but for those that may be discarded, and the tail. It has no cost.
  [[nodiscard]] Result measured(const Parametrisation& family, const Matrix& theta) const;

 private:
  [[nodiscard]] Objective objective(const Parametrisation& family, const Columns& models) const;
  [[nodiscard]] Descent descend(const Parametrisation& family, const Matrix& theta, double stiffness,
                                Stop stop);
  [[nodiscard]] double screening_merit(const Parametrisation& family, const Columns& models,
                                       const Matrix& theta) const;
  [[nodiscard]] Vector noise_excess(const Parametrisation& family, const Matrix& theta) const;
  [[nodiscard]] Matrix margin_excess(const Parametrisation& family, const Matrix& theta,
                                     const Columns& draws) const;
  /// Gives its merit, or none where it cannot be stabilised.
  [[nodiscard]] std::optional<double> improve_start(const Parametrisation& family, Matrix& theta);
  void use(Columns draws);

  const GoalProblem& problem_;
  const Options& options_;
  Progress progress_;
  GoalPenalty penalty_;
  Columns chosen_;     // of the draws
  ModelArray models_;  // the centre, then those
};

}  // namespace bayeslqr
