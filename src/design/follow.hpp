// The last step: a reference for the finished loop, and how the loop follows it.
#pragma once

#include "design/assemble.hpp"
#include "design/rehearsal.hpp"

namespace bayeslqr {

struct Followed {
  Diagram law;  ///< With its reference, and its firmware's settings.
  std::optional<Goal> overshoot;
  std::vector<Warning> warnings;
  std::optional<JudgedMove> move;

  void add_to(Outcome& outcome) const;
};

/// A law that has a reference keeps it. It reads the outcome's method, motor and schedule and, unless the
/// request shapes a path, its assessment. Throws InputError for a state in --track that no steady input can
/// hold.
Followed follow(Diagram law, const Outcome& outcome, const Problem& problem, const DesignRequest& request);

}  // namespace bayeslqr
