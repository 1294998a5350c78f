// The one simulator: any diagram, with its limits, around a batch of plants under their operating conditions.
// The plant joins the diagram's program, and each SIMD lane holds one plant.
#pragma once

#include "control/conditions.hpp"
#include "control/control_law.hpp"
#include "control/diagram/machine.hpp"
#include "control/memory.hpp"

namespace bayeslqr {

/// What happens at step 0, to a loop that rests at its operating point.
struct Scenario {
  Columns states;             ///< The entries of the controller's x that are recorded, before the inputs.
  Vector jump;                ///< In each reference. It may be empty,
  Vector load;                ///< and so may this step at each input.
  double longest = infinity;  ///< The steps after which any run ends.
};

/// A jump in the first reference, from rest at another level than the operating point, with noisy sensors and
/// with whatever stands between the inputs and the linear plant. All is in the user's units.
struct Move {
  double from = 0;
  double to = 0;
  Vector noise;   ///< The standard deviation of each of the plant's logged states. It may be empty,
  Vector counts;  ///< and so may the sizes to which they are then rounded.
  std::uint64_t seed = 0;
  Vector start_input;  ///< From which the controller takes over. Default: that which holds each plant.
  /// Once a sample, turns the applied inputs into the linear plant's departures from rest, given the
  /// departures of its logged states. A copy has its own memory. It is null for a linear plant.
  std::function<void(Vector& u, const Vector& y)> actuators;
};

/// Departures from the operating point, in the user's units.
struct Trajectories {
  Vector steps;                 ///< Those that were recorded. They grow further apart.
  std::vector<Matrix> signals;  ///< Each has a row for each of those, and a column for each plant.
  Vector tripped;               ///< After a move: above 0 for each plant on which a watchdog stopped it.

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

  /// Records the state that moves and the inputs, at evenly spaced steps.
  [[nodiscard]] Trajectories run(const Diagram& law, const Move& move, const ModelArray& plants,
                                 Index steps) const;

  /// The departures of a plant's logged states and then its inputs, at rest where the first tracked state is
  /// at this level and the others are at x0.
  [[nodiscard]] Vector rest_at(const Diagram& law, double level, const ModelArray& plants, Index plant) const;

  /// Of `wanted` plants, those that can be run for so many steps in about a tenth of a second.
  [[nodiscard]] Index affordable(const Diagram& law, Index steps, Index wanted) const;

  /// One step of the controller and a plant.
  [[nodiscard]] Program closed_loop(const Diagram& law) const;

  [[nodiscard]] Columns measured(const Diagram& law) const { return measured_by(law.structure, signals_); }

 private:
  class Run;
  class MoveRun;
  /// Appends one sample of the plant, under these departures of its inputs.
  void write_plant(Program& program, const Expression& applied) const;
  /// The controller's whole step, after `read` has set its readings.
  [[nodiscard]] static Program controller_after(const Diagram& law,
                                                const std::function<void(Program&)>& read);
  /// Gives each lane one of the plants from `first` on, and returns how many there were.
  Index load_plants(Machine& machine, const ModelArray& plants, Index first) const;

  const Memory& memory_;
  const Signals& signals_;
  Index period_;
  Index line_;         // the longest delay, in whole samples
  Matrix regressors_;  // z, from [ξ; u]
  Matrix advance_;     // each of ξ⁺, from [those before it; ξ; u; y⁺]
  Matrix resting_;     // ξ at rest, from [y; u]
};

}  // namespace bayeslqr
