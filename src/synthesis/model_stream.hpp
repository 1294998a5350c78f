#pragma once

#include <algorithm>
#include <functional>

#include "linalg/batch/batch.hpp"

namespace bayeslqr {

/// More models than are kept at once.
struct ModelStream {
  Index size = 0;
  std::function<ModelArray(Index first, Index count)> draw;

  /// Calls visit(models, fraction done before them) on a few megabytes at a time, until it returns false.
  template <typename Visit>
  void for_each_chunk(const Visit& visit) const {
    Index count = 256;
    for (Index first = 0; first < size;) {
      const ModelArray models = draw(first, std::min(count, size - first));
      if (!visit(models, static_cast<double>(first) / static_cast<double>(size))) return;
      first += models.size();
      const Index entries = models.rows() * (models.rows() + models.regressors());
      count = 256 * std::clamp<Index>(4096 / entries, 1, 16);
    }
  }
};

}  // namespace bayeslqr
