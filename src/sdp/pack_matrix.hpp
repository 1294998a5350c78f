// Storage for panels.
#pragma once

#include <algorithm>
#include <vector>

#include "sdp/packs.hpp"

namespace bayeslqr::sdp {

/// A panel that owns its packs. They start at zero.
class PackMatrix : public Panel {
 public:
  PackMatrix() = default;
  PackMatrix(Index height, Index width) { reshape(height, width); }
  PackMatrix(PackMatrix&&) = default;
  PackMatrix& operator=(PackMatrix&&) = default;

  /// Keeps the storage where it is large enough, and with it whatever values it held.
  PackMatrix& reshape(Index height, Index width) {
    constexpr Index overrun = 2;  // SchurRow asks for this.
    if (std::ssize(packs_) < height * width + overrun) packs_.resize(height * width + overrun);
    static_cast<Panel&>(*this) = {packs_.data(), height, width, width};
    return *this;
  }

  PackMatrix& set_zero() {
    std::fill_n(data, rows * cols, Pack{});
    return *this;
  }

 private:
  std::vector<Pack> packs_;
};

}  // namespace bayeslqr::sdp
