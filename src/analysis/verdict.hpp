// How likely a gain is to be stable, and whether to trust it.
#pragma once

#include <optional>
#include <vector>

#include "analysis/closed_loop.hpp"
#include "inference/identified_model.hpp"
#include "synthesis/model_stream.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

/// Each controller's stability on the same fresh draws. Where there are levels, so many in a row are one
/// draw, which must be stable at them all.
std::vector<Stability> sampled_stability(const std::vector<ClosedLoop>& loops, const ModelStream& draws,
                                         Index levels, const Progress& progress);

struct Performance {
  Stability stability;
  std::optional<double> mean_cost;  ///< None where any model is unstable.
  std::vector<double> model_costs;  ///< Infinite for each that is unstable.
};
Performance performance_on(const ClosedLoop& closed, const ModelArray& models, const Columns& which);

/// By the small-gain theorem, the controller stabilises every model with ‖Π̂^−½ (Θ − Θ̂) U'‖₂ < radius.
struct Certificate {
  std::optional<double> radius;
  std::optional<bool> covers_region;  ///< With Π known.
};
/// Empty under a user's prior, and with a delay, drift or period, which it does not cover.
Certificate certify(const IdentifiedModel& identified, const ClosedLoop& closed, double confidence);

/// Whether the lower bound reaches the confidence or, for given models, all are stable.
bool is_surely_stable(const Stability& stability, double confidence);

/// A sentence that names the warnings which cast doubt, or nothing.
std::string doubt_from(const std::vector<Warning>& warnings);

/// Why a controller is not ok, or nothing. `cure` is for too low a probability of stability. `advised` gives
/// a cure its numbers.
std::string doubts_on(const SolverRecord& solver, const Stability& stability,
                      const std::vector<Warning>& warnings, double confidence, const Cure& cure,
                      const std::function<Cure(Cure)>& advised);

}  // namespace bayeslqr
