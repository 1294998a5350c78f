// How likely a gain is to be stable, and whether to trust it.
#pragma once

#include <optional>
#include <vector>

#include "bayeslqr/design.hpp"
#include "control/loop.hpp"
#include "inference/belief.hpp"
#include "synthesis/model_stream.hpp"

namespace bayeslqr {

// Gains and weights here are in the user's units.

/// Each gain's stability on the same fresh draws.
std::vector<Stability> sampled_stability(const Loop& loop, const ModelStream& draws,
                                         const std::vector<Matrix>& gains, const Progress& progress);

/// A gain's exact record on some models.
struct Record {
  Stability stability;
  std::optional<double> mean_cost;  ///< None where any is unstable.
};
Record record_on(const Loop& loop, const ModelArray& models, const Selection& selection,
                 const Weights& weights, const Matrix& K);

/// The small-gain radius r: K stabilises every model with ‖Π̂^−½ (Θ − Θ̂) U'‖₂ < r. Only under the flat prior.
void prove_radius(const Belief& belief, const Loop& loop, double confidence, Design& design);

/// A sentence that names the warnings which cast doubt, or nothing.
std::string doubt_from(const std::vector<Warning>& warnings);

/// Sets the status of a design that has a gain, and adds to its reason.
void pronounce(Design& design, double confidence);

}  // namespace bayeslqr
