// A step in each set-point in turn, and its overshoot.
#pragma once

#include "control/pid.hpp"
#include "control/simulator.hpp"

namespace bayeslqr {

/// For Simulator::until_rest, where the last value counts.
inline constexpr double at_rest = 0.003;

struct StepTest {
  Vector sizes;  ///< For each of the plant's states.
  Vector min;    ///< The inputs' limits, as LimitBlock takes them.
  Vector max;
  PidForm form;               ///< In which a PID's gains will run, where no exported code shapes the step.
  double longest = infinity;  ///< As in Scenario.

  /// With those limits. Throws InputError unless they hold u0.
  [[nodiscard]] Diagram limited(const Diagram& law) const { return law.with(LimitBlock(law, min, max)); }
  [[nodiscard]] Diagram plain_block(const Diagram& law) const { return limited(form.running(law)); }

  /// For the law's reference j. It records that state.
  [[nodiscard]] Scenario scenario(const Simulator& simulator, const Diagram& law, Index j) const;

  /// The steps within which plants like the first have had their overshoot.
  [[nodiscard]] Index horizon(const Simulator& simulator, const Diagram& law, const ModelArray& plants,
                              Index j) const;

  /// Longer, where others of these stable plants still move by then. A path may fit the first so well that it
  /// never shows the loop's slow modes.
  [[nodiscard]] Index horizon_of_most(const Simulator& simulator, const Diagram& law,
                                      const ModelArray& plants, Index j) const;

  /// The state over the step's size, with a column for each plant. A limit may add overshoot or hide it, so a
  /// law with limits has a second response, without them.
  [[nodiscard]] std::vector<Matrix> responses(const Simulator& simulator, const Diagram& law,
                                              const ModelArray& plants, Index j, Index steps) const;

  /// The worst of those responses for each plant, and infinite where it is not among the `stable`.
  [[nodiscard]] Vector overshoots(const Simulator& simulator, const Diagram& law, const ModelArray& plants,
                                  const Columns& stable, const Columns& references) const;
};

/// How far each entry is beyond where the state will rest: 1 with an integral, and else its own last value. A
/// draw that rests short of the reference would otherwise hide a swing that the true plant makes in full.
Matrix beyond_rest(const Matrix& responses, bool has_integral);

/// For each plant, the most that any of these responses is beyond it.
Vector overshoots_in(const std::vector<Matrix>& responses, bool has_integral);

/// Whether the state of reference j has an integral.
bool has_integral(const Diagram& law, Index j);

/// Whether any input reached the limits.
bool reaches_limits(const Trajectories& run, const Diagram& law);

}  // namespace bayeslqr
