// The figures of a move, from the simulator.
#pragma once

#include "control/simulator.hpp"

namespace bayeslqr {

/// What one plant did in a move. Times count the controller's steps, and are infinite where they are never
/// reached.
struct MoveOutcome {
  double rise_time;
  double settling_time;
  double overshoot;  ///< In the state's units.
  bool tripped;

  [[nodiscard]] bool completes() const { return std::isfinite(settling_time) && !tripped; }
};

/// One for each plant of the run. It has settled if it stays within the band through the last fifth of the
/// time.
std::vector<MoveOutcome> outcomes_of(const Trajectories& run, const Diagram& law, const Move& move,
                                     double band);

/// The period of a swing that is wider than the band and does not die away, through the first plant's last
/// half.
std::optional<double> cycle_period(const Trajectories& run, double band);

/// The centre's loop must be stable. `band` is for the recovery, and is 0 for a tenth of its own peak.
LoadFigures load_figures(const Simulator& simulator, const Diagram& law, const ModelArray& centre,
                         double size, double band = 0);

}  // namespace bayeslqr
