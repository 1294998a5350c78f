// Steps that do not depend on each other, shared among the threads.
#pragma once

#include <atomic>
#include <vector>

#include "support/parallel.hpp"
#include "support/progress.hpp"

namespace bayeslqr {

using SideTask = std::function<void(const Progress&)>;

/// The calling thread starts with the first task, and only that thread's progress is passed on. The others
/// learn from theirs when the work was interrupted.
inline void side_by_side(const Progress& progress, const std::vector<SideTask>& tasks) {
  static thread_local char own_thread = 0;
  std::atomic<bool> goes_on = true;
  const Progress shared = [&, caller = &own_thread](std::string_view stage, double done) {
    if (&own_thread == caller && goes_on && progress) goes_on = progress(stage, done);
    return goes_on.load();
  };
  // Each thread takes the next task, so the order of the list is the order in which they start.
  std::atomic<std::size_t> next = 1;
  parallel_tasks(std::ssize(tasks), [&](Index i) { tasks[i == 0 ? 0 : next++](shared); });
}

}  // namespace bayeslqr
