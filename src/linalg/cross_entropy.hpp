// The cross-entropy method (Rubinstein, 1999), for a few parameters whose merit has kinks and jumps.
#pragma once

#include <functional>

#include "bayeslqr/types.hpp"
#include "support/random.hpp"

namespace bayeslqr {

/// The point of least merit that it meets, from normal draws about `start` with these deviations. `merit` is
/// called from several threads.
Vector cross_entropy_search(const std::function<double(const Vector&)>& merit, const Vector& start,
                            const Vector& deviations, int generations, Random random);

}  // namespace bayeslqr
