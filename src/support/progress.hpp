#pragma once

#include <string_view>

#include "bayeslqr/options.hpp"

namespace bayeslqr {

using Progress = decltype(Options::progress);

/// Reports progress, and throws Interrupted if asked to stop. Not for use inside parallel_for.
inline void tick(const Progress& progress, std::string_view stage, double done) {
  if (progress && !progress(stage, done)) throw Interrupted();
}

}  // namespace bayeslqr
