// LQR for one model.
#pragma once

#include <functional>
#include <vector>

#include "control/state_space.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

Synthesis nominal_lqr(const Model& model, const Weights& weights);

/// Computed only if it is needed. It may turn out empty.
using LazyGain = std::function<Matrix()>;

/// Gains from which to search for a robust one: `lqr`, then a bolder and a gentler LQR. A bold gain covers
/// doubt about A, and a gentle one covers delay and doubt about B. The arguments must outlive the result.
std::vector<LazyGain> lqr_starts(const Model& model, const Weights& weights, const Matrix& lqr);

/// The gain on what is seen that best imitates the whole state's LQR, in its own closed loop. `units` are
/// those of what is seen. Empty where there is no LQR.
Matrix projected_lqr(const Sensed& plant, const Weights& weights, const Vector& units);

}  // namespace bayeslqr
