// A sensor that drops out gives a value such as 65535, which would swamp any fit. Those readings are known by
// their size alone.
#pragma once

#include "inference/scaled_log.hpp"

namespace bayeslqr {

struct Dropout {
  Index rollout;
  Index first;
  Index state;
  Vector change;  ///< Moves each of its readings to the line between their neighbours.
};

/// Each run of readings outside the sensor's working band that is of one value, or has at most `short_run`.
std::vector<Dropout> dropouts_of(const ScaledLog& log, Index short_run);

}  // namespace bayeslqr
