// The options, checked against the plant and completed with their defaults. All throw InputError.
#pragma once

#include "bayeslqr/design.hpp"
#include "control/control_law.hpp"
#include "control/goals.hpp"
#include "design/model_source.hpp"
#include "options/checks.hpp"

namespace bayeslqr {

struct DesignRequest {
  Settings settings;
  ControllerStructure structure;
  Weights weights;
  Vector setpoint;                 ///< Of the measured states, or empty.
  OperatingConditions conditions;  ///< Its load is the stated one alone.
  bool step_load = false;          ///< The cost is that of a step load, whose weights follow from the fit.
  Goals goals;                     ///< Without the default limit on noise, which follows from the log too.
  bool limits_noise = false;       ///< Whether that default applies.
  Columns tracked;
  double max_overshoot = 0;
  bool shapes =
      true;  ///< Whether exported code gets a path. Else it runs a PID as its firmware or a plain block does.
  std::vector<Warning> warnings;  ///< On the options.
  bool is_design = false;         ///< Else the controller is given.
};

/// With the cycle of an input that is a switch as the default control period.
Options on_switch(Options options, const Subject& subject);
/// The samples of delay that such a switch may add.
double switch_delay(const Subject& subject, const OperatingConditions& conditions);

/// With the kind of controller that a cascade, a notch or a firmware implies, and then on_switch.
Options with_implied_options(Options options, const Subject& subject);

DesignRequest request_to_design(const Subject& subject, const Options& options);

/// What the options say that the loop will meet. `dt` is the log's sample time, or else the controller's.
OperatingConditions conditions_of(const Options& options, const std::vector<std::string>& inputs,
                                  std::optional<double> dt);

struct GivenController {
  DesignRequest request;
  Diagram law;  ///< With the request's structure, and any operating point and reference of its own.
};

/// The K of u = −Kx, on all of the plant's states and the options' integrals.
GivenController request_to_verify(const Subject& subject, const Matrix& K, const Options& options);

/// A design's controller, under the plant's names and with its own conditions. Under Options::firmware, gains
/// without names are that firmware's own settings, whose scale needs the `source`.
GivenController request_to_verify(const Subject& subject, const ModelSource* source, const Design& given,
                                  const Options& stated);

/// Options::compare, likewise, to run as the request's controller does.
Diagram law_to_compare(const ModelSource& source, const DesignRequest& request, const Design& given);

}  // namespace bayeslqr
