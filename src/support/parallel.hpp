// Threads. Work is split by index and never by thread, and sums are taken in index order afterwards, so
// the number of threads changes no result. These are defined in src/platform.
#pragma once

#include <functional>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// Calls body(0) … body(count − 1), in any order and on any thread.
void parallel_for(Index count, const std::function<void(Index)>& body);

/// The same for a few long tasks, which a thread helps with once its own have ended. So the caller must hold
/// no lock and no thread-local scratch.
void parallel_tasks(Index count, const std::function<void(Index)>& body);

/// Runs `work` with at most this many threads in its parallel loops. 0 keeps the present limit.
void with_threads(int threads, const std::function<void()>& work);

}  // namespace bayeslqr
