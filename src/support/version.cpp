#include "bayeslqr/types.hpp"

namespace bayeslqr {

std::string version() { return BAYESLQR_VERSION; }

}  // namespace bayeslqr
