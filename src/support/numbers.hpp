#pragma once

#include <limits>

namespace bayeslqr {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double empty_cell = std::numeric_limits<double>::quiet_NaN();

}  // namespace bayeslqr
