// The kinds of PID, and the forms in which firmware runs one. A Pid always has the gains of PidBlock.
#pragma once

#include <array>

#include "control/control_law.hpp"
#include "support/numbers.hpp"

namespace bayeslqr {

struct PidTerms {
  ControllerKind kind;
  const char* title;
  bool integral;
  bool derivative;
};

inline constexpr std::array pid_kinds{PidTerms{ControllerKind::p, "P controller", false, false},
                                      PidTerms{ControllerKind::pi, "PI", true, false},
                                      PidTerms{ControllerKind::pd, "PD", false, true},
                                      PidTerms{ControllerKind::pid, "PID", true, true}};

inline bool is_pid(ControllerKind kind) { return std::ranges::count(pid_kinds, kind, &PidTerms::kind) > 0; }
inline const PidTerms& terms_of(ControllerKind kind) {
  return *std::ranges::find(pid_kinds, kind, &PidTerms::kind);
}
const PidTerms& terms_with(bool integral, bool derivative);
/// Those that any of the loops has.
const PidTerms& terms_of(const std::vector<Pid>& loops);

/// A firmware's own gains, in parallel form and in the log's units.
struct OwnGains {
  double kp = 0;
  double ki = 0;
  double kd = 0;
  double filter_time = 0;
  int averaged = 1;
  double setpoint_weight = 1;
};

/// How some firmware runs a PID. Each such law equals PidBlock's, with other gains. The default is the plain
/// PID block of a PLC, whose derivative is of the measurement.
struct PidForm {
  double present_share = 0;           ///< Of the present error in the integral: 1, or ½ for trapezoids.
  bool derivative_of_error = false;   ///< Else a jump in the set-point gives the derivative no kick.
  std::optional<double> filter_time;  ///< Where it cannot be tuned.
  bool filters_measurement = false;   ///< That filter acts on all three terms, and not on the set-point.
  bool averages = false;              ///< The derivative's filter is a moving average.
  double longest_filter = infinity;   ///< Where other parts of the firmware read through that filter too.

  /// Whether it can have this loop's filter.
  [[nodiscard]] bool can_run(const Pid& loop) const;
  [[nodiscard]] Pid equivalent(const OwnGains& own, double dt) const;
  /// For an inner loop of a cascade.
  [[nodiscard]] Pid inner(const OwnGains& own, double dt) const;
  [[nodiscard]] OwnGains own(const Pid& loop, double dt) const;
  /// The same loops, with one of its own set-point weights for each.
  [[nodiscard]] Diagram weighted(const Diagram& law, const std::vector<double>& weights) const;
  /// The same loops, with what this form does to a jump in their set-points.
  [[nodiscard]] Diagram running(const Diagram& law) const;
};

/// The state that each loop controls, which is the one in the same place as its input.
inline Columns controlled_states(Index loops) { return range(0, loops); }

/// The structure with the integrals of these measured states, and no others.
ControllerStructure integrating(ControllerStructure structure, const Columns& states);

/// More loops than inputs are a cascade. The structure gets the integral of each ki that is not 0, but for
/// those of inner loops. The loops get the structure's names, and the ISA form.
Diagram pid_law(std::vector<Pid> loops, const ControllerStructure& structure, OperatingPoint point = {},
                const std::vector<NotchFilter>& notches = {});

/// The terms of each loop in Options::cascade. Throws InputError.
std::vector<PidTerms> cascade_of(const Options& options);

}  // namespace bayeslqr
