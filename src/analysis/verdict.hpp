// How likely a gain is to be stable, and whether to trust it.
#pragma once

#include <optional>
#include <vector>

#include "analysis/closure.hpp"
#include "inference/belief.hpp"
#include "synthesis/model_stream.hpp"

namespace bayeslqr {

/// Each controller's stability on the same fresh draws.
std::vector<Stability> sampled_stability(const std::vector<Closure>& closures, const ModelStream& draws,
                                         const Progress& progress);

/// A controller's record on some models.
struct Record {
  Stability stability;
  std::optional<double> mean_cost;  ///< None where any is unstable.
};
Record record_on(const Closure& closure, const ModelArray& models, const Selection& selection);

/// Adds the small-gain radius r: K stabilises every model with ‖Π̂^−½ (Θ − Θ̂) U'‖₂ < r. Not under a user's
/// prior, nor with a stated delay, drift or period.
Design::Guarantees proved(Design::Guarantees guarantees, const Belief& belief, const Closure& closure,
                          double confidence);

/// A plant that was logged under a smooth input seems half a sample quicker than it is under a held one, and
/// its fit at high frequencies is wild. Adds a warning where an input was smooth, and either there is no gain
/// or that half sample would undo the verdict.
void check_smooth_inputs(const Belief& belief, const Service& service, Design& design,
                         const Options& options);

/// A sentence that names the warnings which cast doubt, or nothing.
std::string doubt_from(const std::vector<Warning>& warnings);

/// Sets the status of a design that has a gain, and adds to its reason.
Design pronounced(Design design, double confidence);

}  // namespace bayeslqr
