#pragma once

#include "control/loop.hpp"
#include "synthesis/paper/methods.hpp"

namespace bayeslqr {

inline bool needs_radii(Method method) {
  return method == Method::worst_case || method == Method::h2_hinf || method == Method::alternate_r;
}

/// Runs one of the SDP methods. `problem` has its models without integrals and its radii unscaled; `loop` and
/// `scaled_models` are the same plants, for the search for a stabilising start.
Synthesis solve_by_sdp(PaperProblem problem, const Wiring& wiring, const Loop& loop,
                       const ModelArray& scaled_models, const Options& options);

}  // namespace bayeslqr
