// A controller, judged on the rival models.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

/// A rival model on which a controller does badly.
struct Dissent {
  const RivalModel* rival;
  double probability;  ///< Of stability.

  /// Otherwise the loop only has a far higher peak than was asked for.
  [[nodiscard]] bool is_unstable() const { return probability < 0.5; }
};

/// From the least probable.
std::vector<Dissent> dissent_from(const Problem& problem, const ControlLaw& law);

/// None unless the loop is unstable on one.
std::optional<Warning> models_disagree(const std::vector<Dissent>& dissent);

}  // namespace bayeslqr
