// One controller, and what it does to each of a report's plants.
#pragma once

#include <algorithm>
#include <array>

#include "analysis/margins.hpp"
#include "control/compensator.hpp"
#include "control/state_space.hpp"
#include "write/report/evidence.hpp"

namespace bayeslqr::reporting {

/// A band's lower edge, its line and its upper edge.
inline constexpr std::array shown_shares{0.05, 0.5, 0.95};

inline plot::Style guide(std::string label = "") {
  return {.label = std::move(label), .colour = "#444", .size = 1, .dashed = true};
}

struct Candidate {
  Candidate(plot::Style style, const Design& design, const Evidence& evidence) : style(std::move(style)) {
    const SensedGain law = as_gain(design, evidence.signals);
    for (const Model& plant : evidence.plants) plants.push_back(with_sensing(plant, law.sensing).model);
    seen = with_sensing(evidence.plants[0], law.sensing).seen;
    K = law.K * seen;
  }

  [[nodiscard]] Index stable() const { return std::ranges::count_if(loops, &ClosedLoop::stable); }

  plot::Style style;
  std::vector<Model> plants;  ///< Their state ξ ends with the controller's.
  Matrix seen;                ///< The design's states less x0 are the first of seen · ξ.
  Matrix K;                   ///< On ξ.
  std::vector<ClosedLoop> loops;
  plot::Values costs;
  std::vector<Matrix> responses;
};

}  // namespace bayeslqr::reporting
