// All that the core asks of a machine, in standard C++ alone: one thread, and the address space as its
// memory.
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {

void parallel_for(Index count, const std::function<void(Index)>& body) {
  for (Index i = 0; i < count; ++i) body(i);
}

void parallel_tasks(Index count, const std::function<void(Index)>& body) { parallel_for(count, body); }

void with_threads(int /*threads*/, const std::function<void()>& work) { work(); }

double usable_memory() { return static_cast<double>(Eigen::NumTraits<Index>::highest()); }

}  // namespace bayeslqr
