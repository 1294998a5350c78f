// A plant that is not linear, as linear plants at several levels.
#pragma once

#include "control/diagram/diagram.hpp"
#include "design/model_source.hpp"

namespace bayeslqr {

/// The plant for small changes at one level, or in one regime. Its model has the chosen one's memory.
struct LocalPlant {
  std::shared_ptr<const IdentifiedModel> model;
  Vector gain;       ///< A factor on each input's coefficients in that model,
  Vector fast_gain;  ///< and in a model with the chosen one's lag, so that it agrees at high frequencies.
  Vector doubt;      ///< The standard deviation of their logarithms.
};

/// The source must outlive it. Inputs are those that are applied, and not the linear model's.
class Levels {
 public:
  /// The plant rests at the logged states y, under the inputs u. Reads the options range, setpoint, schedule,
  /// seed and confidence. Throws InputError for a range that does not fit.
  Levels(const ModelSource& source, Vector y, Vector u, const Options& options);

  /// Those that stand for the whole range and for each regime, with the operating point's first. None for a
  /// linear plant. The controller's output passes through these tables.
  [[nodiscard]] std::vector<LocalPlant> over_range(const std::vector<Schedule::Output>& tables) const;
  /// Those where a single loop's state rests at this value.
  [[nodiscard]] std::vector<LocalPlant> at_state(double state,
                                                 const std::vector<Schedule::Output>& tables) const;

  /// Those that a controller's own gains meet: the operating point's where it has gains for each level.
  [[nodiscard]] std::vector<LocalPlant> met_by(const std::optional<Schedule>& schedule) const {
    if (!schedule) return over_range({});
    return schedule->levels.size() > 0 ? at_state(y_(0), schedule->tables) : over_range(schedule->tables);
  }

  /// A row for each of the first states that the verdict covers only in part.
  [[nodiscard]] Matrix state_range() const;
  /// One for each input that has a curve.
  [[nodiscard]] std::vector<Schedule::Output> straightening() const;
  /// A single loop's states, between which gains may be interpolated. They rise, and include y. None where no
  /// lag varies.
  [[nodiscard]] Vector schedule_points() const;

  [[nodiscard]] std::vector<Level> described() const;
  /// On what varies, and on a range that the log does not cover.
  [[nodiscard]] std::vector<Warning> warnings(bool is_scheduled) const;

 private:
  /// An input whose gain or lag varies, and its range.
  struct Varying {
    Index input;
    const InputBlocks* blocks;
    double low;
    double high;
  };

  /// None where the plant has no rest of its own.
  [[nodiscard]] std::optional<double> state_at(const Varying& own, double input) const;
  [[nodiscard]] double input_at(const Varying& own, double state) const;
  [[nodiscard]] Rest rest_at(const Varying& own, double input,
                             const std::vector<Schedule::Output>& tables = {}) const;
  [[nodiscard]] std::vector<double> extremes(const Varying& own,
                                             const std::vector<Schedule::Output>& tables) const;
  [[nodiscard]] LocalPlant local(const Vector& inputs, const std::vector<Schedule::Output>& tables) const;
  void set_lag(LocalPlant& plant, double factor) const;
  [[nodiscard]] std::vector<LocalPlant> with_regimes(std::vector<LocalPlant> plants) const;

  const ModelSource& source_;
  Vector y_;
  Vector u_;
  Options options_;
  std::vector<Varying> varying_;
};

}  // namespace bayeslqr
