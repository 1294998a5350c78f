// The cross-entropy method (Rubinstein, 1999), for a few parameters whose merit has kinks and jumps.
#pragma once

#include <functional>

#include "bayeslqr/types.hpp"
#include "support/random.hpp"

namespace bayeslqr {

/// A point's merit. Where that is above the bar, any value above the bar will do. Several threads call it.
using Merit = std::function<double(const Vector& point, double bar)>;

/// The point of least merit that it meets, from normal draws about `start` with these deviations.
Vector cross_entropy_search(const Merit& merit, const Vector& start, const Vector& deviations,
                            int generations, Random random);

}  // namespace bayeslqr
