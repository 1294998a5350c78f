// The figures of a step in one reference, from the simulator.
#pragma once

#include "control/step_test.hpp"

namespace bayeslqr {

struct JudgedStep {
  StepFigures figures;
  Vector resting_input;  ///< That would hold the new reference, whatever the limits are.
};

/// The plants on which a step is counted.
struct StepPlants {
  const ModelArray& centre;  ///< Its loop must be stable.
  const ModelArray& draws;
  Columns stable;    ///< The other draws count as an infinite overshoot. Any beyond the last are ignored.
  double share;      ///< Of the draws, that keeps the worst figures,
  Index levels = 1;  ///< at each of so many levels, which the draws take in turn.
};

/// For the law's reference j, with the law's own limits.
JudgedStep judge_step(const Simulator& simulator, const StepTest& test, const Diagram& law, Index j,
                      const StepPlants& plants);

}  // namespace bayeslqr
