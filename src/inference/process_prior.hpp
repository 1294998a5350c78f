// A short log of a single loop, such as one pulse, leaves a filter bank free to have resonances at the
// frequencies that the input lacks. Most such plants are a few lags and a dead time. So a prior that the
// plant is near some model of that kind competes with the bank's own, and the evidence decides.
#pragma once

#include "inference/model_choice.hpp"

namespace bayeslqr {

/// The bank's regression with that prior's rows too. None for any other log, or where the evidence is against
/// it.
std::optional<Regression> with_process_prior(const Fitted& bank);

}  // namespace bayeslqr
