// The search for one gain that stabilises many models. Scaled units.
#pragma once

#include <vector>

#include "control/loop.hpp"
#include "support/progress.hpp"

namespace bayeslqr {

struct Search {
  Matrix K;  ///< Without success, where the search stalled.
  bool success = false;
  double shortfall = 0;  ///< There, the log of the largest spectral radius, roughly.
};

/// Shrinks every closed loop until K is stable on it, improves K, and lets the loops grow back. The search
/// is local: its failure does not prove that no gain exists.
Search stabilise(const Loop& loop, const ModelArray& models, const std::vector<Index>& wanted,
                 const Matrix& K, const Progress& progress);

/// A gain for as many as it can find, by moving K away from the edge of those that it stabilises already.
Matrix stabilise_most(const Loop& loop, const ModelArray& models, const std::vector<Index>& wanted, Matrix K,
                      const Progress& progress);

/// Those of `among` that K stabilises.
std::vector<Index> stable_under(const Loop& loop, const ModelArray& models, const std::vector<Index>& among,
                                const Matrix& K);

}  // namespace bayeslqr
