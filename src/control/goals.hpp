// What a loop is required to achieve, and the measures of it.
#pragma once

#include <array>

#include "control/margins.hpp"
#include "control/sensor_noise.hpp"
#include "control/step_test.hpp"

namespace bayeslqr {

/// The limits that each draw must keep. All but the overshoot are in the same place as their row of
/// margin_goals.
enum LoopGoal : std::uint8_t { peak_goal, gain_goal, phase_goal, time_goal, overshoot_goal, loop_goals };

struct MarginGoalKind {
  const char* key;  ///< Of its option.
  bool is_upper_limit;
  double (*measure)(const Margins&);
};

/// Times count the controller's steps.
inline constexpr std::array margin_goals{
    MarginGoalKind{"max_sensitivity", true,
                   [](const Margins& m) { return std::max(m.sensitivity, m.complementary); }},
    MarginGoalKind{"gain_margin", false,
                   [](const Margins& m) { return 20 * std::log10(std::min(m.gain_up, 1 / m.gain_down)); }},
    MarginGoalKind{"phase_margin", false, [](const Margins& m) { return m.phase; }},
    MarginGoalKind{"response_time", false, [](const Margins& m) { return 1 / m.crossover; }}};

/// For margins_on_grid, so that a peak is good to about 0.2%.
inline constexpr int goal_grid_parts = 2;

/// Σ weights · log(|kp|, |ki|, |kd|, filter time) ≤ most, in one loop's own gains.
struct GainBound {
  Eigen::Vector4d weights;
  double most;
  Index loop = 0;
};

struct Goals {
  std::array<std::optional<double>, loop_goals> limits;
  Vector input_noise;             ///< The most at each input, in its own units. Empty for no limit.
  StepTest step;                  ///< The limit on the overshoot is for a PID's plain block, in this test.
  std::vector<GainBound> bounds;  ///< For a PID.

  [[nodiscard]] bool any() const {
    return input_noise.size() > 0 ||
           std::ranges::any_of(limits, [](auto limit) { return limit.has_value(); });
  }

  /// The logarithm of the factor by which a loop misses a limit. It is negative where the limit is kept, and
  /// infinite for an unstable loop.
  [[nodiscard]] double excess(std::size_t goal, const Margins& margins) const {
    if (!limits[goal]) return -infinity;
    if (margins.disk == 0) return infinity;
    const double ratio = std::log(margin_goals[goal].measure(margins) / *limits[goal]);
    return margin_goals[goal].is_upper_limit ? ratio : -ratio;
  }

  /// Whether the margins' crossings need not be found.
  [[nodiscard]] bool only_peaks() const {
    return !limits[gain_goal] && !limits[phase_goal] && !limits[time_goal];
  }
  /// In a unit with which it changes about as much as a peak's excess does.
  [[nodiscard]] Vector overshoot_excess(const Vector& overshoots) const {
    return (overshoots.array() - *limits[overshoot_goal]) / (0.3 + *limits[overshoot_goal]);
  }
};

/// Each input's variance, from U = SC and SensorNoise::at_nodes().
Vector input_variance(const Spectrum& U, const Matrix& shares);

/// The standard deviation of each input of the centre's loop, in the user's units.
Vector input_noise(const SpectralLoop& loop, const ModelArray& centre, const Matrix& K,
                   const SensorNoise& sensors);

}  // namespace bayeslqr
