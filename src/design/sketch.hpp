// A design that is quick enough to follow a slider.
#pragma once

#include "bayeslqr/design.hpp"

namespace bayeslqr {

/// As design(), but on few draws and without rivals, so its status is no verdict. It starts from `last`,
/// which may be null, where that is the same kind of controller for this plant.
Design sketch(const FittedPlant& plant, const Options& options, const Design* last);

}  // namespace bayeslqr
