// PID controllers as a parametrisation.
#pragma once

#include "control/goals.hpp"
#include "control/spectral/spectral_loop.hpp"
#include "synthesis/parametrisation.hpp"

namespace bayeslqr {

/// What the loops of a family have in common.
struct PidFamily {
  ControllerStructure structure;
  OperatingPoint point;
  PidTerms terms;
  PidForm form;
  double setpoint_weight = 1;
  int averaged = 1;  ///< Where it is more, there is no filter time.
  std::vector<GainBound> bounds;

  [[nodiscard]] Index states() const { return terms.derivative || form.filters_measurement ? averaged : 0; }
};

/// θ has a column for each loop, with the logarithms of those of the form's own |kp|, |ki|, |kd| and filter
/// time that are free. So the gains of a loop have one sign, which is the plant's.
class PidGain final : public Parametrisation {
 public:
  /// `base` has the structure's measurement filter. `signs` has one for each loop.
  PidGain(const SpectralLoop& base, PidFamily kind, Vector signs);

  /// A family for each choice of signs that the centre suggests and each kind of derivative, with starts from
  /// slow loops to fast ones.
  static std::vector<PidGain> for_plant(const SpectralLoop& base, const PidFamily& kind,
                                        const ModelArray& centre);

  Diagram law(const Matrix& theta) const override;
  Matrix gain(const Matrix& theta) const override;
  Matrix jacobian(const Matrix& theta) const override;
  double damping() const override { return 0.02; }  // a step changes a gain by at most about e³
  /// Td ≤ Ti, and a filter time of at most Td, as an engineer would set them.
  Matrix preferences() const override;
  Matrix bounds() const override;

  [[nodiscard]] Matrix parameters(const std::vector<Pid>& loops) const;
  [[nodiscard]] const Vector& signs() const { return signs_; }

 private:
  PidFamily kind_;
  Vector signs_;
  Columns free_;  // among kp, ki, kd and the filter time
};

}  // namespace bayeslqr
