// PI and PID controllers as a parametrisation.
#pragma once

#include "control/pid.hpp"
#include "control/spectral/spectral_loop.hpp"
#include "synthesis/parametrisation.hpp"

namespace bayeslqr {

/// What the loops of a family have in common.
struct PidFamily {
  bool derivative = true;
  PidForm form;
  int averaged = 1;  ///< Where it is more, there is no filter time.

  [[nodiscard]] bool tunes_filter() const { return derivative && !form.filter_time && averaged == 1; }
  [[nodiscard]] Index parameters() const { return tunes_filter() ? 4 : (derivative ? 3 : 2); }
  [[nodiscard]] Index states() const { return derivative || form.filters_measurement ? averaged : 0; }
};

/// θ has a column for each loop, with the logarithms of the form's own |kp| and |ki| and, in a PID, of |kd|
/// and any free filter time. So the gains of a loop have one sign, which is the plant's.
class PidGain final : public Parametrisation {
 public:
  /// `base` has the structure's measurement filter, with the integrals of the first states. `signs` has one
  /// for each loop.
  PidGain(const SpectralLoop& base, ControllerStructure structure, Vector signs, const PidFamily& kind);

  /// A family for each choice of signs that the centre suggests, with starts from slow loops to fast ones.
  static std::vector<PidGain> for_plant(const SpectralLoop& base, const ControllerStructure& structure,
                                        const ModelArray& centre, const PidFamily& kind);

  Matrix gain(const Matrix& theta) const override;
  Matrix jacobian(const Matrix& theta) const override;
  double damping() const override { return 0.02; }  // a step changes a gain by at most about e³

  [[nodiscard]] std::vector<Pid> loops(const Matrix& theta) const;
  [[nodiscard]] Matrix parameters(const std::vector<Pid>& loops) const;
  [[nodiscard]] const Vector& signs() const { return signs_; }

 private:
  ControllerStructure structure_;
  Vector signs_;
  PidFamily kind_;
};

}  // namespace bayeslqr
