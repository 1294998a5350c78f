#pragma once

#include <algorithm>
#include <chrono>
#include <vector>

/// The median seconds that `work` takes, over at least three calls and a fifth of a second.
template <typename Work>
double median_seconds(const Work& work) {
  using Clock = std::chrono::steady_clock;
  std::vector<double> seconds;
  double total = 0;
  while (seconds.size() < 3 || total < 0.2) {
    const auto start = Clock::now();
    work();
    seconds.push_back(std::chrono::duration<double>(Clock::now() - start).count());
    total += seconds.back();
  }
  std::ranges::sort(seconds);
  return seconds[seconds.size() / 2];
}
