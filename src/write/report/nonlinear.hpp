// The report's section on what is not linear.
#pragma once

#include "design/model_source.hpp"
#include "write/plot.hpp"

namespace bayeslqr::reporting {

/// For each input that has blocks: its curve, its gain and lag at each level, or its actuator's motion.
std::vector<plot::Plot> nonlinear_plots(const ModelSource& source, const Design& design);

}  // namespace bayeslqr::reporting
