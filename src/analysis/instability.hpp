// Why a given controller is unstable.
#pragma once

#include "analysis/closed_loop.hpp"

namespace bayeslqr {

/// The warning `unstable`, for a loop that is so on the one model of `centre`. `plant` names that model.
Warning explain_instability(const ClosedLoop& closed, const ModelArray& centre, std::optional<double> dt,
                            std::string_view plant);

}  // namespace bayeslqr
