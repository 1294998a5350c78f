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
std::vector<Record> records_on(const Loop& loop, const ModelArray& models, const Selection& selection,
                               const Weights& weights, const std::vector<Matrix>& gains);

/// Adds the small-gain radius r: K stabilises every model with ‖Π̂^−½ (Θ − Θ̂) U'‖₂ < r. Not under a user's
/// prior.
Design::Guarantees proved(Design::Guarantees guarantees, const Belief& belief, const Loop& loop,
                          const Matrix& K, double confidence);

/// A plant that was logged under a smooth input seems half a sample quicker than it is under a held one, and
/// its fit at high frequencies is wild. Adds a warning where an input was smooth, and either there is no gain
/// or that half sample would undo the verdict.
void check_smooth_inputs(const Belief& belief, const StateSpace& sensing, Design& design,
                         const Options& options);

/// A sentence that names the warnings which cast doubt, or nothing.
std::string doubt_from(const std::vector<Warning>& warnings);

/// Sets the status of a design that has a gain, and adds to its reason.
Design pronounced(Design design, double confidence);

}  // namespace bayeslqr
