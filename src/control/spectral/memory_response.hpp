// A model's memory as functions of frequency.
#pragma once

#include <vector>

#include "control/memory.hpp"
#include "control/spectral/spectrum.hpp"

namespace bayeslqr {

/// Signals are counted along [y; u].
class MemoryResponse {
 public:
  explicit MemoryResponse(const Memory& memory);

  [[nodiscard]] Index outputs() const { return outputs_; }
  [[nodiscard]] Index inputs() const { return std::ssize(regressors_) - outputs_; }
  [[nodiscard]] const Columns& regressors_of(Index signal) const { return regressors_[signal]; }

  struct Values {
    std::vector<Matrix> regressors;  ///< For each signal, its regressors' responses over z, split.
    Spectrum offered;                ///< From y to the states that a controller may read.
  };
  [[nodiscard]] Values at(const ComplexVector& z, Index length) const;

  /// The fastest that any signal's regressors turn, in radians for each of frequency.
  [[nodiscard]] double turning_rate(double frequency) const;
  [[nodiscard]] double slowest_pole() const { return slowest_pole_; }

 private:
  Index outputs_;
  Index offered_;
  std::vector<SparseEntry> below_diagonal_;  // of the filter's A, by row
  std::vector<SparseEntry> read_;            // its C, which has at most one entry in each row
  Vector poles_;
  Vector from_inputs_;  // the sums of the rows of B, G and D, since each has one signal
  Vector from_outputs_;
  Vector through_;
  Columns state_signals_;
  std::vector<Columns> regressors_;
  double slowest_pole_;
};

}  // namespace bayeslqr
