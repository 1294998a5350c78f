// A controller, judged on the rival models.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

struct Dissent {
  const RivalModel* rival;
  double probability;  ///< Of stability.
};

/// The rivals on which the loop is more likely unstable than not, or on which that risk times the rival's
/// weight is more than `confidence` allows. Those that it was `designed_for` must reach the confidence
/// itself. Those with a weight come first, and then the least stable.
std::vector<Dissent> dissent_from(const Problem& problem, const Diagram& law, double confidence,
                                  const std::vector<const RivalModel*>& designed_for = {});

Warning models_disagree(const Dissent& dissent);

}  // namespace bayeslqr
