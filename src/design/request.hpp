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
  Columns tracked;
  double max_overshoot = 0;
  std::vector<Warning> warnings;  ///< On the options.
};

/// `view` is what the controller has before its integrals.
DesignRequest request_for(const Subject& subject, const Signals& view, const Options& options, Task task);

/// Adds what is tracked, and any firmware's law. `given` is the controller to verify, or null for one that is
/// designed.
void request_reference(DesignRequest& request, const Design* given);

/// What the options say that the loop will meet. `dt` is the log's sample time, or else the controller's.
OperatingConditions conditions_of(const Options& options, const std::vector<std::string>& inputs,
                                  std::optional<double> dt);

/// The request whose structure is exactly this design's, under the plant's names, and with its conditions.
DesignRequest request_to_verify(const Subject& subject, const Design& given, const Options& stated);

/// Options::compare, under the plant's names, to run as the request's controller does.
ControlLaw law_to_compare(const ModelSource& source, const DesignRequest& request, const Design& given);

/// Under Options::firmware, gains without names are that firmware's own settings.
Design as_typed(Design given, const Options& options, const ModelSource& source);

/// The controller of a design, with the structure of its request_to_verify().
ControlLaw law_to_verify(const DesignRequest& request, const Design& given);

}  // namespace bayeslqr
