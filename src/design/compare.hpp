// The present tuning beside a design, on the same plants.
#pragma once

#include "design/assess.hpp"

namespace bayeslqr {

struct Comparison {
  Diagram law;
  Assessment assessment;
  double cost_ratio;     ///< The median over the samples of its cost over the design's.
  double design_better;  ///< The share of the samples on which the design costs less.
  bool has_levels = false;
  std::optional<MoveFigures> move;
  std::optional<LoadFigures> load;         ///< Its own,
  std::optional<LoadFigures> design_load;  ///< and the design's.
};

/// Both costs weigh only the states that both controllers have, over so many samples. The present tuning
/// meets `theirs`, which are the problem's plants without any table that the design has.
Comparison compare(const Problem& problem, const Diagram& design, Diagram present, const Plants& theirs,
                   Index count, const Options& options);

/// For the loop that ran in the log, where its margin is so thin that it oscillates.
std::optional<Warning> check_ringing(const Comparison& present);

}  // namespace bayeslqr
