// Everything that a design can be asked for.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

enum class Method {
  expected_cost,    ///< The lowest mean cost over the models, by Newton's method.
  sequential_sdp,   ///< The same problem by Umenberger and Schön's Algorithm 1.
  common_lyapunov,  ///< Its convex relaxation.
  nominal,          ///< LQR for the least-squares model.
  worst_case,       ///< Dean et al.'s bound over norm balls around the least-squares model.
  h2_hinf,          ///< The nominal cost under worst_case's stability constraint.
  alternate_r,      ///< h2_hinf, improved by sequential SDPs.
  alternate_s,      ///< The nominal cost, with every model stable.
  lspi,             ///< Least-squares policy iteration, which fits no model.
};

enum class Sampler { exact, gibbs };

/// Where sequential_sdp and alternate_s get their first gain.
enum class Start { common_lyapunov, stabilising };

/// Where the robust methods get their bounds on ‖A − Â‖₂ and ‖B − B̂‖₂.
enum class Radii { bootstrap, posterior };

enum class ControllerKind {
  static_gain,  ///< A gain on the logged states, their rates and their integrals.
  dynamic,      ///< Output feedback with states of its own.
  pi,           ///< One loop for each input, on the state in the same place.
  pid,          ///< The same, with a filtered derivative.
  p,            ///< As pi and pid,
  pd,           ///< without the integral.
};

/// The b of u = kp (b r − y) + …
struct SetpointWeight {
  double value = 1;
  bool tuned = false;  ///< In place of the value, the highest that keeps Options::max_overshoot.

  bool operator==(const SetpointWeight&) const = default;
};

struct Design;

/// A Gaussian prior on Θ = [A B] of the one-lag model, over the logged states (rates included as columns).
struct Prior {
  Matrix mean;        ///< Shaped like Θ.
  Matrix std;         ///< Independent entries: shaped like Θ, or 1 × 1 for all.
  Matrix covariance;  ///< In place of std: the covariance of Θ's entries, row after row.
};

/// A square matrix here may also be 1 × 1 (times the identity), or one row or column (a diagonal).
/// An empty matrix or optional takes the default.
struct Options {
  // The posterior.
  Matrix noise_cov;                ///< Π, where it is known. Default: inferred.
  std::optional<Prior> prior;      ///< Default: flat.
  std::optional<Sampler> sampler;  ///< Default: exact where the posterior has a closed form.
  double confidence = 0.95;        ///< The region's mass, and the probability of stability that ok demands.
  std::optional<int> lags;         ///< Past samples that the model sees. Default: chosen from the data.
  std::optional<bool> offset;      ///< A constant term in the model. Default: where the data show one.

  // The cost, the mean of x'Qx + u'Ru.
  Matrix Q;          ///< Default: the identity.
  Matrix R;          ///< Default: the identity.
  Vector max_state;  ///< In place of Q, by Bryson's rule: Q = diag(1 / max_state²).
  Vector max_input;  ///< In place of R, likewise.

  // The controller.
  Vector setpoint;                    ///< The logged states' values to hold.
  std::vector<std::string> integral;  ///< States, by name or number from 1, that get a state NAME_integral.

  // The method.
  Method method = Method::expected_cost;
  std::optional<Index> samples;       ///< Models in the mean cost. Default: 1000, or 100 for SDP methods.
  Index pool = 50000;                 ///< Models that expected_cost screens, to close the unstable tail.
  Index validate = 10000;             ///< Fresh models for the verdict.
  std::optional<double> tolerance;    ///< The relative change in cost at which to stop. Default: by method.
  std::optional<int> max_iterations;  ///< Default: by method.
  bool hull = false;                  ///< sequential_sdp: prove the models' convex hull stable.
  Start start = Start::common_lyapunov;
  std::optional<Radii> radii;  ///< Default: the bootstrap where Π is known, as in the paper.
  double radii_scale = 1.0;    ///< Multiplies the radii. The paper's pendulum uses 0.01.

  // The run. Neither threads nor progress changes the result.
  std::uint64_t seed = 0;
  int threads = 0;  ///< 0 uses every core.
  /// Called often, one call at a time, with the stage and the fraction of it that is done. Returning
  /// false ends the work with Interrupted.
  std::function<bool(std::string_view stage, double done)> progress;

  // A controller with states of its own.
  ControllerKind controller = ControllerKind::static_gain;
  std::optional<int> order;  ///< Its states, without the integrals. Default: the fewest that serve.

  // What the loop will meet, and the log did not. Times are in seconds, and need a sample time.
  /// The standard deviation of a load at each input. Default: a tenth of the input's spread in the log, where
  /// the model is a filter bank, and otherwise none.
  Vector disturbance;
  std::optional<double> disturbance_time;  ///< The load's correlation time. Default: white.
  Vector delay;                            ///< One value, or the least and the most.
  double gain_drift = 0;  ///< Each input's effect is 1 / (1 + this) to 1 + this times the log's.
  std::optional<double> control_period;  ///< A whole multiple of the log's sample time.

  // Nonlinearities at the inputs. Default: modelled where the evidence is clear.
  std::optional<bool> friction;
  std::optional<bool> dead_zone;

  /// An option at its default gives way to that of a FittedPlant, or of the design in verify(). Those named
  /// here do not: {"gain_drift"} judges a design without its drift.
  std::vector<std::string> stated;

  // Goals, at each input. The margins are for the share `confidence` of the plants that fit the log. With a
  // goal or a PID, and no weights, the cost is the integrated squared error after a step load.
  std::optional<double> max_sensitivity;  ///< The peak of |S| and of |T|. Default: 1.6 for pi and pid.
  std::optional<double> gain_margin;      ///< In dB, both ways.
  std::optional<double> phase_margin;     ///< In degrees.
  /// The standard deviation that sensor noise may give each input. Default: without weights, a twentieth of
  /// the input's range in the log.
  Vector max_input_noise;
  std::optional<double> response_time;  ///< The least 1 / crossover, with that in rad/s.

  /// The present tuning, to judge beside the result. It may hold only K, or only `pid`.
  std::shared_ptr<const Design> compare;

  /// Whether the logged inputs varied smoothly between samples, where a controller will hold them. Default:
  /// those that look smooth.
  std::optional<bool> smooth_input;

  // References.
  std::vector<std::string> track;       ///< States whose reference changes. Default: those of pi and pid.
  std::optional<double> max_overshoot;  ///< Of a step in a reference, as a share of it. Default: 0.05.
  Vector step;       ///< The step that is shown. Default: about each state's spread in the log.
  Vector input_min;  ///< The inputs' limits, for that step and as the exports' default.
  Vector input_max;
  /// Designs for this firmware's own PID, such as "klipper". Bare gains to verify or compare are then its own
  /// too.
  std::string firmware;
  /// With one, exported code runs the PID as a plain block does, and shapes no path.
  std::optional<SetpointWeight> setpoint_weight;

  // Plants that are not linear. Default: each is modelled where the evidence is clear.
  std::optional<bool> curve;       ///< A gain or a lag that changes with the level.
  std::optional<bool> stiction;    ///< Stiction and backlash.
  std::optional<bool> rate_limit;  ///< A limit on an input's rate, or on the acceleration.
  /// The lowest and the highest level at which the goals must hold, in a row for each controlled state.
  /// Default: near the set-point, or else all of the log's.
  Matrix range;
  bool schedule = false;  ///< The controller may change with the level.

  // The move.
  /// FROM and TO: from rest at FROM, the first controlled state's set-point jumps to TO. Default: for a
  /// printer's firmware, from cold to the set-point.
  Vector move;
  Vector max_overshoot_size;         ///< In that state's units. Default: from cold, 1% of the move.
  std::optional<double> full_power;  ///< The log's value for a heater's full power.

  // Structures, for one input.
  /// Two or three of "p", "pi", "pd" and "pid", from the outermost loop, on the first states in order.
  std::vector<std::string> cascade;
  Index notch = 0;  ///< So many are tuned, between a PID or a cascade and the input.
  /// A row of hertz, width and depth for each notch of the bare gains that are verified, or else compared.
  Matrix notch_settings;
  std::vector<std::string> feedforward;  ///< The exogenous signals that the controller reads.
};

/// The command line's spellings, such as "expected-cost".
std::string to_string(Method method);

/// The inverse of to_string. Throws InputError, listing the names.
Method method_named(std::string_view name);

}  // namespace bayeslqr
