// A few weighted models whose mean cost stands in for that of many.
#pragma once

#include <vector>

#include "synthesis/minimise.hpp"

namespace bayeslqr {

/// The costliest of `all` at their own weights, and some of the others to speak for the rest.
Selection stand_ins(const Selection& all, const std::vector<double>& costs);

/// As minimise. Among very many models, some are always near instability, and they make the steps short.
/// Those steps are taken on stand-ins, tilted to have the gradient of the whole, so the whole is solved only
/// a few times.
Descent minimise_many(const MeanCost& objective, const Matrix& K, const Stop& stop, Secants& secants,
                      const Progress& progress);

}  // namespace bayeslqr
