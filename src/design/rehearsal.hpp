// A problem's move, run in a controller's whole law on its plants, with their nonlinear blocks and their
// sensors.
#pragma once

#include "analysis/move_figures.hpp"
#include "design/problem.hpp"

namespace bayeslqr {

struct JudgedMove {
  MoveFigures figures;
  std::optional<Goal> goal;  ///< On its overshoot.
  std::optional<Warning> failure;
};

/// The problem must have a move, and must outlive it. A PID runs in its firmware or as a plain block. Any
/// other controller runs as its exported code does, and needs its path.
class Rehearsal {
 public:
  explicit Rehearsal(const Problem& problem);

  /// These are for the inputs past any blocks, and so have no levels of their own.
  [[nodiscard]] ModelArray draws(Purpose purpose, Index count) const { return plants_.draws(purpose, count); }
  /// Of those, on which the move must succeed.
  [[nodiscard]] double share(double confidence) const {
    return plants_.source.given ? 1 : plants_.share(confidence);
  }

  /// The best fit, until it has clearly settled or keeps swinging, and for at most about so many steps.
  [[nodiscard]] Trajectories on_best_fit(const Diagram& law, Index most_steps = 1U << 16U) const;
  [[nodiscard]] Trajectories run(const Diagram& law, const ModelArray& plants, Index steps) const {
    return simulator_.run(running(law), move_, plants, steps);
  }
  [[nodiscard]] std::vector<MoveOutcome> outcomes(const Diagram& law, const ModelArray& plants,
                                                  Index steps) const;

  /// On fresh draws. One on which the linear loop is unstable neither settles nor keeps the overshoot.
  [[nodiscard]] JudgedMove judge(const Diagram& law, double confidence, bool is_designed) const;

 private:
  [[nodiscard]] Diagram running(const Diagram& law) const;
  void add_actuators();
  [[nodiscard]] std::optional<Warning> failure(const MoveFigures& figures, double share,
                                               bool is_designed) const;

  const Problem& problem_;
  const MoveGoal& goal_;
  Plants plants_;
  Simulator simulator_;
  ModelArray centre_;
  Move move_;
};

}  // namespace bayeslqr
