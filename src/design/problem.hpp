// What synthesis and assessment both work from: the plants that the loop will meet, and the cost.
#pragma once

#include "analysis/closed_loop.hpp"
#include "control/firmware.hpp"
#include "control/goals.hpp"
#include "design/levels.hpp"
#include "synthesis/model_stream.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

struct Samples {
  Memory memory;
  ModelArray models;  ///< None where no draw is stabilisable.
  bool is_centre = false;
};

/// A source's models under some operating conditions: each has its own delay, and its own gain at each input.
/// The source must outlive it, and must have models.
struct Plants {
  const ModelSource& source;
  OperatingConditions conditions;
  std::vector<const RivalModel*> rivals;  ///< Where there are any, they share a quarter of the draws.
  std::shared_ptr<const Memory> joined_memory;
  bool is_known = false;  ///< Every draw is the centre, as after an endless log. The conditions still vary.
  std::vector<LocalPlant>
      levels;  ///< Where there are any, the draws take them in turn. The centre is at the first.

  /// The share of all the draws that leaves at least `confidence` of them at each level.
  [[nodiscard]] double share(double confidence) const {
    return 1 - (1 - confidence) / std::max(1.0, static_cast<double>(levels.size()));
  }
  /// At other levels.
  [[nodiscard]] Plants at(std::vector<LocalPlant> others) const {
    return {source, conditions, rivals, joined_memory, is_known, std::move(others)};
  }

  /// The same, with draws from these rivals among them.
  [[nodiscard]] Plants with(std::vector<const RivalModel*> others) const;

  [[nodiscard]] const Memory& memory() const;

  /// For that rival's own memory.
  [[nodiscard]] ModelArray draws_of(const RivalModel& rival, Index count) const;

  /// One model: the posterior's centre, or the mean of the given ones, with the middle delay.
  [[nodiscard]] Samples centre() const;

  /// The models of the mean cost. A log's can be those of the one-lag model, whatever it calls for.
  [[nodiscard]] Samples samples(Index count, bool one_lag = false) const;

  /// Fresh draws from the whole posterior. A given set has none. This must outlive the stream.
  [[nodiscard]] ModelStream stream(Purpose purpose, Index size) const;

  /// The same, where each draw meets every level in turn.
  [[nodiscard]] ModelStream at_each_level(Purpose purpose, Index size) const;

  /// The first of such a stream, or all of a given set.
  [[nodiscard]] ModelArray draws(Purpose purpose, Index count) const {
    return source.given ? samples(0).models : stream(purpose, count).draw(0, count);
  }

  /// The models on which margins are counted, and that the report plots.
  [[nodiscard]] ModelArray inspected() const;

  /// The least-squares model with one lag, or the mean of the given ones, under no conditions.
  [[nodiscard]] Model nominal() const;
};

/// The move that the loop must make, in the law that will run.
struct MoveGoal {
  Index state = 0;  ///< The first that is tracked.
  double from = 0;
  double to = 0;
  double band = 0;                       ///< About `to`, within which it has settled.
  std::optional<double> most_overshoot;  ///< In the state's units.
  bool is_share = false;                 ///< Whether that was asked for as a share of the move.
  bool is_cold = false;                  ///< The heater is off before it.
  Vector min;                            ///< The inputs' limits, as LimitBlock takes them.
  Vector max;
  const Firmware* firmware = nullptr;
  double full_power = 1;
  std::optional<Schedule> schedule;
};

struct Problem {
  /// Throws InputError where the structure does not fit the plant.
  Problem(Plants plants, ControllerStructure structure, OperatingPoint point, Weights weights,
          Goals goals = {});

  /// A static gain with this structure and operating point.
  [[nodiscard]] Diagram with_gain(Matrix K) const {
    return control_law(GainBlock(std::move(K)), structure, point);
  }

  // Around models of this memory, which must outlive the result.
  [[nodiscard]] ClosedLoop closed(const Diagram& law, const Memory& memory) const {
    return {law, weights, plants.source.subject.signals, memory, plants.conditions};
  }
  [[nodiscard]] Simulator simulator(const Memory& memory) const {
    return {memory, plants.source.subject.signals, plants.conditions};
  }

  /// The linear model's input at the operating point, which is u0 past any blocks, dead zone and friction.
  [[nodiscard]] Vector linear_input() const;

  Plants plants;
  ControllerStructure structure;
  OperatingPoint point;
  Weights weights;
  Goals goals;
  StateSpace filter;       ///< The measurement filter, from the plant's states.
  AugmentedPlant nominal;  ///< From one of the controller's steps to the next.
  bool state_feedback;     ///< Whether a gain sees all of the nominal model's state.
  bool is_sketch = false;  ///< Goals and paths are then kept on few draws.
  Synthesis lqr;           ///< For the nominal model, with state feedback and weights.
  std::optional<MoveGoal> move;
};

/// The plant's logged states at x0, with 0 for those that the controller does not measure.
Vector resting_states(const ControllerStructure& structure, const Vector& x0, const Signals& plant);

}  // namespace bayeslqr
