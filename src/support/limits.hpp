// The largest jobs that are accepted. docs/limits.md states them for users.
#pragma once

#include <string_view>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

inline constexpr Index max_model_states = 512;  // memory included
inline constexpr Index max_inputs = 128;
inline constexpr Index max_loops = 16;   // PIDs that are tuned together
inline constexpr Index max_cascade = 3;  // loops
inline constexpr Index max_notches = 4;
inline constexpr Index max_order = 64;             // of a dynamic controller
inline constexpr Index max_delay = 256;            // in the log's samples,
inline constexpr Index max_period = 64;            // and so is this
inline constexpr Index max_spectral_outputs = 32;  // for plain lags on a grid of frequencies
inline constexpr Index max_rows = 200'000'000;
inline constexpr Index max_samples = 10'000'000;
inline constexpr Index max_streamed_samples = 1'000'000'000;  // the pool and the validation

/// In bytes. It is defined in src/platform.
double usable_memory();

/// Throws InputError, naming the job and the cure, if this process cannot have so many bytes.
void require_memory(double bytes, std::string_view job, std::string_view cure);

}  // namespace bayeslqr
