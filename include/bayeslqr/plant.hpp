// A log, fitted once for any number of designs.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "bayeslqr/options.hpp"

namespace bayeslqr {

/// The posterior's centre: ξ⁺ = Aξ + Bu + offset + w. ξ is the logged states and their rates, then the
/// model's memory. With one lag there is no memory.
struct Fit {
  int lags = 1;  ///< Samples of the states and inputs that the model sees, the present one included.
  Index transitions = 0;
  std::vector<std::string> states;  ///< The names of ξ, such as "theta[-2]".
  Matrix A;
  Matrix B;
  Matrix noise_cov;
  Vector offset;               ///< Empty without one.
  double spectral_radius = 0;  ///< Of A.
  std::string basis = "lags";  ///< Or "filters": then `lags` counts each signal's terms, and the dead time.

  // In the model above, u stands for u − clip(u, ±dead_zone) − friction ∘ sign(speed). Each of these has a
  // row for each input, or is empty where none was found.
  Vector dead_zone;
  Vector friction;
  Matrix friction_speed;  ///< speed[t] = this · [y[t]; y[t] − y[t−1]], for the logged states y.
};

/// A value for the best fit, and the interval that holds 95% of the draws.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
};

/// u = kS sign(v) + kV v + kA a + kG g, for the speed v and the acceleration a.
struct Motor {
  Estimate kS;
  Estimate kV;
  Estimate kA;
  Estimate kG;
  std::string measures = "position";  ///< Or "speed".
  std::string gravity = "constant";   ///< g is 1. For "cosine", it is the cosine of the position, in radians.
};

/// The plant at rest at one value of an input, where its response changes with the level.
struct Level {
  std::string state;
  std::string input;
  std::optional<double> state_value;  ///< None where the plant has no rest of its own.
  double input_value = 0;
  Estimate gain;                ///< Over that at the operating point.
  std::optional<Estimate> lag;  ///< The main one, where it changes too.
};

/// An actuator that stays until its input is `band` away, and then slips by `jump`. Backlash has no jump.
struct Stiction {
  std::string input;
  Estimate band;
  Estimate jump;
};

struct RateLimit {
  std::string input;
  std::string signal;  ///< Whose rate is limited: that input or, as under a limit on a current, a state.
  Estimate rate;       ///< For each second, or for each sample without a sample time.
};

/// A pair of lightly damped poles, which makes a sharp peak.
struct Resonance {
  Estimate hertz;  ///< In cycles for each sample, without a sample time.
  Estimate damping;
};

/// Adds gain (1 + lead s) / (1 + lag s) e^(−delay s) times a logged signal's departure from `rest`. Times are
/// in seconds, and the delay is a whole number of the controller's steps.
struct FeedForwardTerm {
  std::string signal;
  std::string input;  ///< To which it is added, as Pid::input names them.
  double rest = 0;    ///< At which u0 holds the set-point.
  Estimate gain;
  Estimate lead;
  Estimate lag;
  Estimate delay;
  /// The expected error after a step in the signal, over that of feedback alone, in root mean square.
  std::optional<double> error_share;
};

/// A single loop's plant as gain · e^(−dead_time s) / Π (1 + time_constant s). One that integrates has slope
/// / s in place of the gain. It has neither where only its last three members are known.
struct ProcessModel {
  std::optional<Estimate> gain;
  std::optional<Estimate> slope;
  std::vector<Estimate> time_constants;  ///< Falling.
  Estimate dead_time;
  std::optional<Motor> motor;  ///< Where its constants describe the log.
  // What is not linear. The members above are then for small changes at the operating point.
  std::vector<Level> levels;
  std::vector<Stiction> stiction;
  std::vector<RateLimit> rate_limit;
  std::vector<Resonance> resonances;  ///< Rising.
};

/// What it takes to repeat a run.
struct Settings {
  std::string version;
  Options options;  ///< Without threads and progress.
  LogOptions log;
  std::vector<Source> sources;
  // From verify(): the keys of the design's own operating conditions that held, and of those that were
  // replaced.
  std::vector<std::string> inherited;
  std::vector<std::string> replaced;
};

/// The posterior over the plant, and the warnings on its log. It owns its data and never changes, so copies
/// are cheap and threads may share it.
class FittedPlant {
 public:
  [[nodiscard]] Status status() const;  ///< no_gain where the log cannot identify the plant.
  [[nodiscard]] std::string reason() const;
  [[nodiscard]] const std::optional<Fit>& model() const;
  [[nodiscard]] const std::vector<Warning>& warnings() const;
  [[nodiscard]] const Settings& settings() const;

 private:
  friend struct ModelSource;
  FittedPlant() = default;
  std::shared_ptr<const struct ModelSource> source_;
};

/// Reads the options on the posterior, `samples` and `seed`, and leaves the others to design() and verify().
/// Throws InputError for bad input. A log that cannot identify the plant is a result, not an error.
FittedPlant fit(Data data, const Options& options = {});

}  // namespace bayeslqr
