// What the methods return.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "control/loop.hpp"

namespace bayeslqr {

struct SolverRecord {
  std::string reason;  ///< Why there is no gain, or why it has not converged. Whole sentences.
  bool converged = false;
  int iterations = 0;
  std::vector<double> costs;    ///< The method's own objective, from the first stabilising gain on.
  std::optional<double> bound;  ///< The last SDP's optimal value.
  Matrix hull;                  ///< A common Lyapunov matrix P, where one was asked for.
  Cure cure;                    ///< It follows the reason.
};

/// A static gain in the user's units.
struct Synthesis : SolverRecord {
  Matrix K;  ///< Empty where there is no gain.

  [[nodiscard]] bool has_gain() const { return K.size() > 0; }
};

inline Synthesis no_gain(std::string reason, Cure cure = {}) {
  return {{.reason = std::move(reason), .cure = std::move(cure)}};
}

}  // namespace bayeslqr
