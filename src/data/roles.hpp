// Which columns of a sheet are the states, the inputs, the time and the rollout.
#pragma once

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

struct Roles {
  /// The states, then the inputs, then the time and the rollout where there are such.
  std::vector<Request> requests;
  std::vector<std::string> states;  ///< As the options spell them, or else as the sheet does.
  std::vector<std::string> inputs;
  std::optional<Index> time;  ///< Positions in `requests`.
  std::optional<Index> rollout;
  std::string time_unit;     ///< As the header gives it.
  std::vector<Index> rated;  ///< Rates::of.
};

/// Throws InputError.
Roles assign_roles(const Sheet& sheet, const LogOptions& options);

}  // namespace bayeslqr
