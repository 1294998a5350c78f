// One model without feedback, (I − P_y) y = P_u u + w, at some frequencies. Scaled units.
#pragma once

#include "control/spectral/memory_response.hpp"

namespace bayeslqr {

class ModelResponse {
 public:
  /// The frequencies are in radians for each sample.
  ModelResponse(const Memory& memory, const Matrix& theta, const Vector& frequencies);

  /// The y that each column of w gives, at the frequency with this number.
  [[nodiscard]] ComplexMatrix to_errors(Index k, const ComplexMatrix& errors) const;

  /// The same for a unit of each input.
  [[nodiscard]] ComplexMatrix to_inputs(Index k) const;

 private:
  /// Columns of [P_y P_u].
  [[nodiscard]] ComplexMatrix terms(Index k, Index first, Index count) const;

  Index outputs_;
  std::vector<Matrix> columns_;  // the real parts at each frequency, then the imaginary ones
};

}  // namespace bayeslqr
