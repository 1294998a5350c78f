// The lowest cost at which a share of the draws keeps the goals.
//
// This chance constraint is met by the scenario approach, with the worst draws discarded (Campi and Garatti,
// 2011), and by an exchange method. Only a working set is given to the constrained optimiser: the centre, a
// few typical draws, and the hardest of those that are kept. After each solve, all the draws are measured and
// the working set is renewed.
#pragma once

#include "synthesis/expected_cost.hpp"
#include "synthesis/goals/constraints.hpp"

namespace bayeslqr {

struct GoalProblem {
  Goals goals;
  SensorNoise sensors;
  ModelArray centre;
  ModelArray draws;
  Index discarded = 0;  ///< So many draws may miss the goals.
  ExpectedCostProblem cost;
  std::shared_ptr<const Simulator> simulator;
};

/// It keeps its working set, so that it goes on well from one family to a similar one. Each family must have
/// a SpectralLoop.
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
  [[nodiscard]] Result try_out(const Parametrisation& family, const Matrix& theta, int steps) const;

  /// Adds the pool's violators to the cost, as minimise_expected_cost does, unless that loses a goal.
  [[nodiscard]] Matrix close_tail(const Parametrisation& family, const Result& from) const;

  /// The excess over all the draws, but for those that may be discarded, and the tail. It has no cost.
  [[nodiscard]] Result measured(const Parametrisation& family, const Matrix& theta) const;

  /// The draws that are not discarded.
  [[nodiscard]] Columns hardest_first(const Parametrisation& family, const Matrix& theta) const;

 private:
  struct Measures;
  [[nodiscard]] Measures measure(const Parametrisation& family, const Matrix& theta) const;
  [[nodiscard]] ConstrainedDescent descend(const Parametrisation& family, const Batch& batch,
                                           const Matrix& theta, Stop stop) const;
  [[nodiscard]] Batch working_set() const { return {&models_, Selection::first(models_.size())}; }
  [[nodiscard]] double screening_merit(const Parametrisation& family, Index count, const Matrix& theta) const;
  /// Gives its merit, or none where it cannot be stabilised.
  [[nodiscard]] std::optional<double> improve_start(const Parametrisation& family, Matrix& theta);
  void tighten(const ConstrainedDescent& descent, const Vector& excess);
  void use(Columns draws);

  const GoalProblem& problem_;
  const Options& options_;
  Progress progress_;
  GoalConstraints constraints_;
  double clearance_;
  double penalty_;
  Columns chosen_;     // of the draws
  ModelArray models_;  // the centre, then those
};

}  // namespace bayeslqr
