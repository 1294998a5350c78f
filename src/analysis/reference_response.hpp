// How a loop follows a jump in its reference. The path acts as a load d = u_ff − C y_ff at the inputs, so the
// plants' responses are found once, for any number of paths. Everything is in the user's units.
#pragma once

#include "analysis/closed_loop.hpp"
#include "control/realisation.hpp"
#include "control/spectral/step_transform.hpp"

namespace bayeslqr {

class ReferenceResponse {
 public:
  /// The first of the plants is the centre. Unstable loops are left out. `measured` is from measured_by().
  ReferenceResponse(const ClosedLoop& closed, const ControlLaw& law, Columns measured,
                    const ModelArray& plants);

  /// Whether the centre's loop is stable. Nothing else may be called unless it is.
  [[nodiscard]] bool stable() const { return !loops_.empty(); }
  [[nodiscard]] Index plants() const { return std::ssize(loops_); }
  [[nodiscard]] const std::vector<double>& frequencies() const { return frequencies_; }
  [[nodiscard]] const Vector& steps() const { return transform_.steps(); }

  /// One plant without feedback, from the inputs to the measured states, at the frequency with this number.
  [[nodiscard]] ComplexMatrix plant(Index draw, Index frequency) const;

  /// From tracked state j's reference to `signal`, which counts the measured states and then the inputs. It
  /// has a row for each frequency, and a column for each of the first `count` plants.
  [[nodiscard]] ComplexMatrix transfer(const Reference& reference, Index j, Index signal, Index count) const;

  /// The same from a load at one input, for every plant. At that input itself, it is the sensitivity.
  [[nodiscard]] ComplexMatrix load_transfer(Index input, Index signal) const;
  [[nodiscard]] Matrix load_step(Index input, Index signal) const {
    return transform_(load_transfer(input, signal));
  }

  /// transfer() for a step of 1, with a row for each of steps().
  [[nodiscard]] Matrix step(const Reference& reference, Index j, Index signal, Index count) const {
    return transform_(transfer(reference, j, signal, count));
  }

 private:
  Index measured_;
  std::vector<double> frequencies_;
  StepTransform transform_;
  ComplexVector z_;
  Spectrum to_load_;             // [−C I]
  std::vector<Spectrum> loops_;  // [H; S]
};

/// The same in time, with the law's limits, for a step of `size` from rest on one of the plants. The result
/// has a row for each of the steps, and a column for each measured state and each input, as departures from
/// the start.
Matrix simulated_step(const ClosedLoop& closed, const std::shared_ptr<const Realisation>& law,
                      const Columns& measured, const ModelArray& plants, Index draw, Index j, double size,
                      const Vector& steps);

/// The times of a response to a step of 1, in the units of `times`, and its overshoot.
StepFigures figures_of(const Vector& times, const Vector& response);

}  // namespace bayeslqr
