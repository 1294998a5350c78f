// LQR for one model.
#pragma once

#include <vector>

#include "bayeslqr/models.hpp"
#include "synthesis/synthesis.hpp"

namespace bayeslqr {

Synthesis nominal_lqr(const Model& model, const Weights& weights);

/// Gains from which to search for a robust one: `lqr` unless it is empty, then a bolder and a gentler LQR.
/// A bold gain covers doubt about A, and a gentle one covers delay and doubt about B.
std::vector<Matrix> lqr_starts(const Model& model, const Weights& weights, const Matrix& lqr);

}  // namespace bayeslqr
