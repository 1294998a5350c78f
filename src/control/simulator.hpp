// The one simulator: any diagram, with its limits, around a batch of plants under their operating conditions.
// The plant joins the diagram's program, and each SIMD lane holds one plant.
#pragma once

#include "control/conditions.hpp"
#include "control/control_law.hpp"
#include "control/memory.hpp"

namespace bayeslqr {

/// What happens at step 0, to a loop that rests at its operating point.
struct Scenario {
  Columns states;  ///< The entries of the controller's x that are recorded, before the inputs.
  Vector jump;     ///< In each reference. It may be empty,
  Vector load;     ///< and so may this step at each input.
};

/// Departures from the operating point, in the user's units.
struct Trajectories {
  Vector steps;                 ///< Those that were recorded. They grow further apart.
  std::vector<Matrix> signals;  ///< Each has a row for each of those, and a column for each plant.

  /// For a plot: a quarter more than the first plant's signals take to stay within 3% of their last values.
  [[nodiscard]] Index steps_to_show() const;
};

class Simulator {
 public:
  /// The memory and the signals must outlive it. Of the conditions, it reads the delay and the period.
  Simulator(const Memory& memory, const Signals& signals, const OperatingConditions& conditions);

  /// Up to at least this step. An unstable loop may give values that are not finite.
  [[nodiscard]] Trajectories run(const Diagram& law, const Scenario& scenario, const ModelArray& plants,
                                 Index steps) const;

  /// One plant, until it diverges or rests: through the last half of the time, no signal has moved by this
  /// share of its range. Where it must `arrive`, each integral must also have removed its error by as much.
  [[nodiscard]] Trajectories until_rest(const Diagram& law, const Scenario& scenario,
                                        const ModelArray& plants, Index plant, double share,
                                        bool arrive) const;

  /// Of `wanted` plants, those that can be run for so many steps in about a tenth of a second.
  [[nodiscard]] Index affordable(const Diagram& law, Index steps, Index wanted) const;

  [[nodiscard]] Columns measured(const Diagram& law) const { return measured_by(law.structure, signals_); }

 private:
  class Run;
  [[nodiscard]] Program closed_loop(const Diagram& law) const;

  const Memory& memory_;
  const Signals& signals_;
  Index period_;
  Index line_;         // the longest delay, in whole samples
  Matrix regressors_;  // z, from [ξ; u]
  Matrix advance_;     // each of ξ⁺, from [those before it; ξ; u; y⁺]
};

}  // namespace bayeslqr
