// Every number that a running controller needs, checked and with the defaults filled in.
#pragma once

#include "bayeslqr/export.hpp"
#include "control/rate_filter.hpp"

namespace bayeslqr {

struct ControlLaw {
  /// Throws InputError.
  ControlLaw(const Design& design, const InputLimits& limits);

  Index first_integral() const { return measured + std::ssize(rated); }
  bool limited() const { return min.array().isFinite().any() || max.array().isFinite().any(); }

  Matrix K;
  Vector x0;
  Vector u0;
  Vector min;  ///< Infinite where there is no limit.
  Vector max;
  std::vector<std::string> states;
  std::vector<std::string> inputs;
  std::vector<Index> rated;
  std::vector<Index> integrated;
  Index measured;
  double dt;  ///< 1 where it is unknown.
  RateFilter filter;
};

}  // namespace bayeslqr
