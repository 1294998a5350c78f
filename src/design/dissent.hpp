// A controller, judged on the rival models.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

/// A rival model on which a controller does badly.
struct Dissent {
  const RivalModel* rival;
  double probability;  ///< Of stability.

  bool casts_doubt;  ///< Otherwise the loop only has a far higher peak than was asked for.
};

/// A rival casts doubt where the loop is more likely unstable than not, or where that risk times its weight
/// is more than `confidence` allows. Those come first, from the least probable.
std::vector<Dissent> dissent_from(const Problem& problem, const ControlLaw& law, double confidence);

/// None unless one casts doubt.
std::optional<Warning> models_disagree(const std::vector<Dissent>& dissent);

}  // namespace bayeslqr
