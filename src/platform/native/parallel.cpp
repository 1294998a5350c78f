#include "support/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>

namespace bayeslqr {

void parallel_for(Index count, const std::function<void(Index)>& body) {
  if (count == 1) return body(0);
  // Isolation keeps a waiting thread from starting another outer task over its thread-local scratch.
  tbb::this_task_arena::isolate([&] { tbb::parallel_for(Index{0}, count, body); });
}

void parallel_tasks(Index count, const std::function<void(Index)>& body) {
  tbb::parallel_for(Index{0}, count, body);
}

void with_threads(int threads, const std::function<void()>& work) {
  threads = std::min(threads, tbb::info::default_concurrency());
  if (threads <= 0 || threads == tbb::this_task_arena::max_concurrency()) return work();
  tbb::task_arena(threads).execute(work);
}

}  // namespace bayeslqr
