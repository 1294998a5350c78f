// From models to a controller, by the method that was asked for.
#pragma once

#include "design/model_source.hpp"
#include "synthesis/dynamic/dynamic.hpp"

namespace bayeslqr {

/// What every method and the verdict work from.
struct Problem {
  /// Throws InputError where it is too large.
  Problem(const ModelSource& source, const Design& design, Signals plant, Samples samples);

  Signals plant;
  Wiring wiring;
  StateSpace sensing;
  Weights weights;
  Samples samples;
  Loop loop;
  Sensed nominal;
  Synthesis lqr;  ///< On `nominal`, where the gain sees all of its state.
};

/// The design with its controller and the solver's record, or with the reason that there is none.
struct Synthesised {
  Design design;
  Columns served;  ///< The samples that were not shed.
};

/// Violators from the pool join the problem's samples. Throws InputError where the method cannot take them.
Synthesised synthesise(Problem& problem, const ModelSource& source, Design design, const Options& options);

/// With a static gain or none, and no verdict yet.
Design with_gain(Design design, Synthesis synthesis);

/// The design with the controller of its kind that is best for the centre alone. It may have none.
Design for_centre_alone(const Problem& problem, const ModelSource& source, Design design);

/// For a static design, the cost that a dynamic one reaches, where that is far lower.
std::optional<double> far_lower_dynamic_cost(const Problem& problem, const ModelSource& source,
                                             const Design& design, const Progress& progress);

}  // namespace bayeslqr
