// The PIDs that ran while a log was taken, from their readings, set-points and outputs.
#pragma once

#include "bayeslqr/data.hpp"

namespace bayeslqr {

/// One for each input. Without logged set-points there are none. Nor are there where an input does not follow
/// such a law, and a warning then says so. Throws InputError for set-points that do not fit the rollouts.
std::vector<Pid> recover_tuning(const Data& data, std::vector<Warning>& warnings);

}  // namespace bayeslqr
