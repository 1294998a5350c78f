// The last step: a reference for the finished loop, and how the loop follows it.
#pragma once

#include "analysis/reference_response.hpp"
#include "design/assemble.hpp"

namespace bayeslqr {

struct Followed {
  ControlLaw law;  ///< With its reference, and its firmware's settings.
  std::optional<Goal> overshoot;
  std::vector<Warning> warnings;

  void add_to(Outcome& outcome) const;
};

/// A law that has a reference keeps it. It reads only the outcome's method and motor. Throws InputError for a
/// state in
/// --track that no steady input can hold.
Followed follow(ControlLaw law, const Outcome& outcome, const Problem& problem, const DesignRequest& request);

/// The steps that a simulation of this response needs: until it has settled, with the inputs within their
/// limits.
Vector steps_to_simulate(const Vector& all, const StepFigures& figures, double dt);

}  // namespace bayeslqr
