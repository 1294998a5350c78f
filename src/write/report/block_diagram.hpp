// The controller's blocks and their wiring, as a picture.
#pragma once

#include "bayeslqr/design.hpp"

namespace bayeslqr::reporting {

/// Empty unless the design has a cascade, a notch or feed-forward.
std::string block_diagram(const Design& design);

}  // namespace bayeslqr::reporting
