#include "support/limits.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/memory_groups.hpp"

namespace bayeslqr {
namespace {

// The least of the machine's memory, the container's share and the process's own limit.
double usable_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  bytes = std::min(bytes, control_group_memory());
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  return bytes;
}

}  // namespace

void require_memory(double bytes, std::string_view job, std::string_view cure) {
  constexpr double always_fits = 32e6;
  if (bytes < always_fits) return;
  if (const double usable = usable_memory(); bytes > 0.9 * usable) {
    refuse("{} needs about {:.1f} GB of memory, and there are {:.1f} GB. {}", job, bytes / 1e9, usable / 1e9,
           cure);
  }
}

}  // namespace bayeslqr
