// Matrices, linear systems, errors, warnings and verdicts.
#pragma once

#include <Eigen/Core>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

namespace bayeslqr {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

/// s⁺ = As + Bv, with the output Cs + Dv. It may have no states.
struct StateSpace {
  Matrix A;
  Matrix B;
  Matrix C;
  Matrix D;
};

/// Bad input. The message names the place and the cure.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Thrown when Options::progress returns false.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

/// What to do about a warning.
struct Cure {
  std::string text;
  std::string flag;         ///< The option to give or to change, such as "--dt". It may be empty.
  bool needs_data = false;  ///< Then Design::next_log has the numbers of what to record.
};

/// Something that the user should know about the data or the result.
struct Warning {
  std::string code;                  ///< Stable, such as "weak-excitation".
  std::string message;               ///< What was found, then what to do.
  std::vector<std::string> columns;  ///< The states and inputs concerned.
  bool casts_doubt = false;          ///< Whether it keeps a design from being ok.
  Cure cure;                         ///< Its text ends the message.

  /// For `auto [code, message, columns, casts_doubt] = warning`.
  template <std::size_t I>
  auto& get() {
    return std::get<I>(std::tie(code, message, columns, casts_doubt));
  }
  template <std::size_t I>
  const auto& get() const {
    return std::get<I>(std::tie(code, message, columns, casts_doubt));
  }
};

enum class Status {
  ok,        ///< Converged, stable with the confidence asked for, and no check on the data casts doubt.
  doubtful,  ///< There is a gain, and `reason` says why not to trust it.
  no_gain,   ///< There is no gain, and `reason` says why.
};

/// "ok", "doubtful" or "no-gain".
std::string to_string(Status status);

/// How many models a gain leaves unstable: fresh draws from the whole posterior, or the models given.
struct Stability {
  Index samples = 0;
  Index unstable = 0;
  double probability = 0;
  std::optional<double> lower_bound;  ///< One-sided 95% Clopper–Pearson. None for given models.
};

/// What a step in one tracked state's reference does on the best fit. Shares are of the step.
struct StepFigures {
  std::string state;
  double size = 0;
  std::optional<double> rise_time;  ///< From 10% to 90% of the last value. None where the state hardly moves.
  std::optional<double> settling_time;  ///< Into 2% of it.
  double overshoot = 0;
  double worst_overshoot = 0;                ///< That the share Options::confidence of fresh plants keeps.
  std::optional<double> unshaped_overshoot;  ///< Of a PID whose set-point simply jumps.
  double steady_error = 0;                   ///< The most, on that share of the plants.
  Vector least_input;
  Vector most_input;
  bool limited = false;  ///< Whether the step reaches the inputs' limits.
};

/// What Options::move does on the best fit, in the law that will run. A time is absent where it is never
/// reached.
struct MoveFigures {
  std::string state;
  double from = 0;
  double to = 0;
  std::optional<double> rise_time;      ///< From 10% to 90% of the move.
  std::optional<double> settling_time;  ///< Into `band`, for good.
  double overshoot = 0;                 ///< As a share of the move,
  double overshoot_size = 0;            ///< and in the state's units.
  // The same, as the share Options::confidence of fresh plants keeps them.
  std::optional<double> worst_rise_time;
  std::optional<double> worst_settling_time;
  double worst_overshoot = 0;
  double worst_overshoot_size = 0;
  std::optional<double> cycle_period;  ///< Where it never settles.
  double band = 0;
  double settled = 0;  ///< The share of those plants on which it settles,
  double tripped = 0;  ///< and on which the firmware's watchdog stops it.
};

/// What a step load at the first input does to the first state, on the best fit.
struct LoadFigures {
  double size = 0;
  double peak_error = 0;
  double integrated_error = 0;          ///< Of its absolute value.
  std::optional<double> recovery_time;  ///< Until it stays under a tenth of the larger peak that is compared.
};

/// One loop, in parallel form: u = kp e + ki ∫e dt + kd de/dt, with e = x0 − y. The derivative passes through
/// a first-order filter. Times are in seconds, or in samples without a sample time.
struct Pid {
  double kp = 0;
  double ki = 0;
  double kd = 0;
  double filter_time = 0;

  // The rest follows from those, and from the loop's place. The ISA form is kc (e + ∫e dt / ti + td de/dt).
  std::string state;
  std::string input;
  double kc = 0;
  double ti = 0;  ///< Infinite without an integral.
  double td = 0;

  int averaged =
      1;  ///< Where it is more, the derivative is the mean over so many samples, and has no filter.

  // For Options::firmware.
  std::map<std::string, double> settings;  ///< Under its own names, and in its own units.
  std::string lines;                       ///< To paste.

  /// The b of kp (b r − y), for changes of r and y from x0. In an inner loop of a cascade, r is the output of
  /// the loop around it, which the derivative does not see.
  double setpoint_weight = 1;
  /// In its firmware or else in a plain PID block, whose derivative is of the measurement. None if it is
  /// unstable.
  std::optional<StepFigures> step;
};

/// (s² + 2 width depth ω s + ω²) / (s² + 2 width ω s + ω²), with ω = 2π hertz. It runs in Tustin's form, with
/// its centre kept in place.
struct NotchFilter {
  double hertz = 0;  ///< In cycles for each sample, without a sample time.
  double width = 0;  ///< Half the band that it takes out, as a share of its centre.
  double depth = 0;  ///< Its gain at the centre.
};

/// The path that a controller follows, for the tracked states' reference r. It has a row for each measured
/// state and then each input, which are added to x0 and u0. Its loop is the same for any r.
///
///     for jumps Δr:       e ← e + B Δr,   path = steady (r − r0) + C e,   e ← A e
///     for a planned move: path = steady (r − r0) + rate r′ + acceleration r″
struct Reference {
  std::vector<Index> tracked;  ///< Among the measured states, from 0. r0 is their part of x0.
  Matrix steady;
  Matrix rate;
  Matrix acceleration;
  Matrix A;
  Matrix B;
  Matrix C;
  Vector input_spread;  ///< In the log. Where it is empty, a jump is not slowed for the inputs' limits.
  std::vector<StepFigures> steps;

  /// A drive's input is inertia · acceleration + drag · speed. Times count the controller's steps.
  struct Drive {
    double inertia = 0;
    double drag = 0;
    double response_time = 0;
  };
  /// With one, and with limits on the input, r makes a long jump as a ramp that brakes in time.
  std::optional<Drive> drive;
  bool waits = false;  ///< Whether r stays where it is while an input is far past its limit.
};

/// How a controller changes with the level. Its other members in a Design are those at the operating point.
struct Schedule {
  /// Straightens the curve at one input: straight lines between these points turn the controller's output
  /// into the input to apply. The outer lines go on. It passes through u0 with a slope of 1.
  struct Output {
    std::string input;
    Vector output;
    Vector applied;
  };
  std::vector<Output> tables;
  /// A single PID's gains at these rising readings, with straight lines between them. Beyond the ends, they
  /// stay.
  Vector levels;
  Vector kp;
  Vector ki;
  Vector kd;
  Vector filter_time;
};

struct Goal {
  std::string name;  ///< Its flag, such as "max-sensitivity".
  double asked = 0;
  double reached = 0;  ///< By the share Options::confidence of fresh draws, or by all the given models.
  bool met = false;
  std::string input;              ///< For the noise, which has a goal at each input.
  bool of_exported_code = false;  ///< It holds only along the path of Design::reference.
};

/// The library's version, such as "0.2.0".
std::string version();

}  // namespace bayeslqr

template <>
struct std::tuple_size<bayeslqr::Warning> : std::integral_constant<std::size_t, 4> {};
template <std::size_t I>
struct std::tuple_element<I, bayeslqr::Warning>
    : std::tuple_element<I, std::tuple<std::string, std::string, std::vector<std::string>, bool>> {};
