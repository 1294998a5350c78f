// A user's own set of plants, checked and put in the kernel's form.
#pragma once

#include <string>
#include <vector>

#include "bayeslqr/models.hpp"
#include "control/memory.hpp"

namespace bayeslqr {

/// Throws InputError unless the models are finite and agree in shape.
Signals signals_of(const ModelSet& set);

class GivenModels {
 public:
  /// Throws InputError. The set must outlive it.
  explicit GivenModels(const ModelSet& set);

  [[nodiscard]] const Signals& signals() const { return signals_; }
  [[nodiscard]] const Model& mean() const { return mean_; }

  /// With every noise_cov filled in.
  [[nodiscard]] Model model(Index i) const;

  /// The same in the loop's units, which follow the reach of the noise and the inputs.
  [[nodiscard]] const ModelArray& scaled() const { return scaled_; }
  [[nodiscard]] const Memory& memory() const { return memory_; }

 private:
  const ModelSet* set_;
  Signals signals_;
  Model mean_;
  Memory memory_;
  ModelArray scaled_;
};

}  // namespace bayeslqr
