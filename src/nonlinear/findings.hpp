// What the blocks of a log are, in the user's terms.
#pragma once

#include "nonlinear/proposal.hpp"

namespace bayeslqr {

/// Adds the actuators' stiction and limits to a plant's description, and a warning for each. There is also
/// one for each kind that was asked for, and not found.
void describe_actuators(const std::vector<InputBlocks>& blocks, const ScaledLog& log, const Options& options,
                        ProcessModel& plant, std::vector<Warning>& warnings);

/// Whether an input's gain or lag changes with the level.
bool varies(const InputBlocks& blocks);

/// The 95% interval of a positive function of the fit.
Estimate estimate_of(const InputBlocks& blocks, const std::function<double(const SmallFit&)>& positive);

}  // namespace bayeslqr
