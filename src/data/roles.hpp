// Which columns of a sheet are the states, the inputs, the time and the rollout.
#pragma once

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

struct Roles {
  /// The signals, which are the states, the inputs and the exogenous ones, then any rollout and time.
  std::vector<Request> requests;
  std::vector<std::string> states;  ///< As the options spell them, or else as the sheet does.
  std::vector<std::string> inputs;
  std::vector<std::string> exogenous;
  Index setpoints =
      0;  ///< So many of the last of those are logged set-points, which are read in the same way.
  std::optional<Index> time;  ///< Positions in `requests`.
  std::optional<Index> rollout;
  std::string time_unit;     ///< As the header gives it.
  std::vector<Index> rated;  ///< Rates::of.
  struct Wrapped {
    Index signal;
    std::optional<double> size;
  };
  std::vector<Wrapped> unwrapped;
  std::vector<Index> shifts;  ///< For each signal, in samples.

  [[nodiscard]] Index signals() const {
    return std::ssize(states) + std::ssize(inputs) + std::ssize(exogenous);
  }
  [[nodiscard]] bool is_state(Index signal) const { return signal < std::ssize(states); }
  [[nodiscard]] const std::string& name(Index signal) const;
};

/// Throws InputError.
Roles assign_roles(const Sheet& sheet, const LogOptions& options);

/// Some columns of a sheet, and their time: the one named if the sheet has it, or else the usual one.
Roles with_own_time(const Sheet& sheet, const std::vector<Request>& signals, const std::string& time);

}  // namespace bayeslqr
