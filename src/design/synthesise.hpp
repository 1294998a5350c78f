// From models to a gain, by the method that was asked for.
#pragma once

#include "control/state_space.hpp"
#include "design/model_source.hpp"
#include "synthesis/expected_cost.hpp"

namespace bayeslqr {

/// What every method and the verdict work from.
struct Problem {
  Problem(const ModelSource& source, const Design& design, const Signals& plant, Samples samples);

  StateSpace sensing;
  Weights weights;
  Samples samples;
  Loop loop;
  Sensed nominal;
  Synthesis lqr;  ///< On `nominal`, where the gain sees all of its state.
};

/// Violators from the pool join the problem's samples. Throws InputError where the method cannot take them.
ExpectedCostResult synthesise(Problem& problem, const ModelSource& source, const Design& design,
                              const Options& options);

/// The gain that is best for the posterior's centre alone, sought from K. Empty where none is found.
Matrix centre_gain(const Problem& problem, const Belief& belief, const Matrix& K);

}  // namespace bayeslqr
