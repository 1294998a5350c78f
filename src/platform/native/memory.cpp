#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "platform/native/memory_groups.hpp"
#include "support/limits.hpp"

namespace bayeslqr {

// The least of the machine's memory, the container's share and the process's own limit.
double usable_memory() {
  // Readers ask again and again, and these are slow to find.
  static const double machine =
      std::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
               control_group_memory());
  double bytes = machine;
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  return bytes;
}

}  // namespace bayeslqr
