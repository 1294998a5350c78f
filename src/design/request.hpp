// The options, checked against the plant and completed with their defaults. All throw InputError.
#pragma once

#include <string>
#include <vector>

#include "control/service.hpp"
#include "control/wiring.hpp"
#include "options/checks.hpp"

namespace bayeslqr {

/// A log or a set of models, as far as it is known before any fit.
struct Subject {
  Signals signals;
  bool from_log = false;
  LogOptions log;
  std::vector<Source> sources;
  Columns state_columns;
};

Settings settings_of(const Subject& subject, const Options& options);

/// A design without a gain, but with its states (integrals included), inputs, wiring, weights and settings.
/// `view` is what the controller has before its integrals.
Design blank_design(const Subject& subject, const Signals& view, const Options& options, Task task);

/// What the options say that the loop will meet. Its load is the stated one alone.
Service service_of(const Options& options, const Signals& plant);

/// The set-point of the logged states, or an empty vector.
Vector setpoint_of(const Design& blank, const Options& options);

/// Why no gain can serve these integrals, or nothing.
std::string integral_obstacle(const Design& blank);

struct Verification {
  Signals view;
  Options options;
};

/// What makes a blank design with exactly this controller's wiring, under the plant's names.
Verification request_to_verify(const Design& given, const Signals& plant, Options options);

}  // namespace bayeslqr
