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
  std::vector<PidTerms> inner;       ///< A cascade's other loops. `terms` are then the outermost one's.
  std::vector<NotchFilter> notches;  ///< Where they start.

  [[nodiscard]] const PidTerms& terms_in(Index loop) const {
    return loop > 0 && !inner.empty() ? inner[loop - 1] : terms;
  }
  /// Of one loop, without an integral that the structure has.
  [[nodiscard]] Index states(Index loop) const {
    return (terms_in(loop).derivative || form.filters_measurement ? averaged : 0) +
           (loop > 0 && !inner.empty() && terms_in(loop).integral ? 1 : 0);
  }
};

/// θ has the logarithms of those of the form's own |kp|, |ki|, |kd| and filter time that are free, for each
/// loop in turn. So the gains of a loop have one sign, which is the plant's. Each notch then has those of
/// tan(π hertz dt), its width and its depth.
class PidGain final : public Parametrisation {
 public:
  /// `base` has the structure's measurement filter. `signs` has one for each loop.
  PidGain(const SpectralLoop& base, PidFamily kind, Vector signs);

  Diagram law(const Matrix& theta) const override;
  Matrix gain(const Matrix& theta) const override;
  Matrix jacobian(const Matrix& theta) const override;
  double damping() const override { return 0.02; }  // a step changes a gain by at most about e³
  /// Td ≤ Ti, and a filter time of at most Td, as an engineer would set them.
  Matrix preferences() const override;
  Matrix bounds() const override;

  [[nodiscard]] Matrix parameters(const std::vector<Pid>& loops,
                                  const std::vector<NotchFilter>& notches) const;
  [[nodiscard]] Matrix parameters(const Diagram& law) const {
    return parameters(loops_in(law), notches_in(law));
  }
  [[nodiscard]] const Vector& signs() const { return signs_; }

 private:
  [[nodiscard]] Index entries() const;
  /// From weights on some of those entries.
  [[nodiscard]] Vector over_theta(const Vector& weights, Index first) const;

  PidFamily kind_;
  Vector signs_;
  Columns free_;  // among four entries for each loop, and three for each notch
  Vector units_;  // of the controller's own states
};

}  // namespace bayeslqr
