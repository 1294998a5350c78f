// The present tuning beside a design, on the same plants.
#pragma once

#include "design/assess.hpp"

namespace bayeslqr {

struct Comparison {
  Diagram law;
  Assessment assessment;
  double cost_ratio;     ///< The median over the samples of its cost over the design's.
  double design_better;  ///< The share of the samples on which the design costs less.
};

/// Both costs weigh only the states that both controllers have.
Comparison compare(const Problem& problem, const Diagram& design, Diagram present, const Samples& samples,
                   const Options& options);

}  // namespace bayeslqr
