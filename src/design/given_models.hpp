// A user's own set of plants, checked and put in the kernel's form.
#pragma once

#include <string>
#include <vector>

#include "bayeslqr/models.hpp"
#include "control/loop.hpp"

namespace bayeslqr {

class GivenModels {
 public:
  /// Throws InputError unless the models are finite and agree in shape.
  explicit GivenModels(const ModelSet& set);

  [[nodiscard]] const std::vector<std::string>& states() const { return states_; }
  [[nodiscard]] const std::vector<std::string>& inputs() const { return inputs_; }
  [[nodiscard]] const Model& mean() const { return mean_; }

  /// With every noise_cov filled in.
  [[nodiscard]] Model model(Index i) const;

  /// The same in the loop's units, which follow the reach of the noise and the inputs.
  [[nodiscard]] const ModelArray& scaled() const { return scaled_; }
  [[nodiscard]] ModelArray& scaled() { return scaled_; }
  [[nodiscard]] Loop loop(const std::vector<Index>& integrals) const;

 private:
  const ModelSet* set_;
  std::vector<std::string> states_;
  std::vector<std::string> inputs_;
  Model mean_;
  Vector scale_;  // of [x; u]
  ModelArray scaled_;
};

}  // namespace bayeslqr
