// The H∞ norm of a discrete-time system.
#pragma once

#include <optional>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// An upper bound on ‖C (zI − F)⁻¹ G‖∞ whose bounded-real certificate has been checked. It is within 1e-6
/// of the norm unless rounding hides so thin a margin. None where F is unstable or no bound can be checked.
std::optional<double> hinf_norm(const Matrix& F, const Matrix& G, const Matrix& C);

}  // namespace bayeslqr
