// Dead times at every time scale that a log spans, and the sample time at which a model can hold them.
#pragma once

#include "inference/transitions.hpp"

namespace bayeslqr {

/// The log at a longer sample time, with a warning that says so, where its dead times take more states than a
/// model has. That time divides the controller's `period`, if there is one. Throws InputError for a bad log.
std::optional<Data> at_slower_rate(const Data& data, std::optional<double> period);

/// A dead time that the log shows, and that is beyond these transitions' memory.
std::optional<Warning> check_dead_times(const Data& data, const Transitions& transitions);

}  // namespace bayeslqr
