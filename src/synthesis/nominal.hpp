// LQR for one model.
#pragma once

#include <functional>
#include <vector>

#include "bayeslqr/models.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

Synthesis nominal_lqr(const Model& model, const Weights& weights);

/// Computed only if it is needed. It may turn out empty.
using LazyGain = std::function<Matrix()>;

/// Gains from which to search for a robust one: `lqr`, then a bolder and a gentler LQR. A bold gain covers
/// doubt about A, and a gentle one covers delay and doubt about B. The arguments must outlive the result.
std::vector<LazyGain> lqr_starts(const Model& model, const Weights& weights, const Matrix& lqr);

}  // namespace bayeslqr
