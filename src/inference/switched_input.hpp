// An input that is a switch with a fixed cycle, whose share of each cycle is what a controller sets.
#pragma once

#include "bayeslqr/data.hpp"

namespace bayeslqr {

struct Switching {
  std::string input;
  double cycle;  ///< In seconds.
};

/// The slowest such input. None without a sample time.
std::optional<Switching> find_switching(const Data& data);

}  // namespace bayeslqr
