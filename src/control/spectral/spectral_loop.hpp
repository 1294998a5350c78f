// A loop with a long memory, judged on a grid of frequencies. Only Θ differs between models, so their
// responses are one matrix product, and the work does not grow with the cube of the memory. sweep.hpp has the
// equations. Scaled units.
#pragma once

#include <functional>

#include "control/loop.hpp"
#include "control/spectral/memory_response.hpp"
#include "control/spectral/spectrum.hpp"

namespace bayeslqr {

/// A controller's own states, s⁺ = As + B x(fed) + steered · v. Its gain is then that of [u; v] = −K [x(fed);
/// s].
struct Dynamics {
  Columns fed;
  Matrix A;
  Matrix B;
  Matrix steered;
};

/// One loop along a grid. Node k + 1 is at frequency k.
struct LoopResponse {
  bool stable = false;
  ComplexVector characteristic;  ///< f, which is smooth where the sensitivity peaks.
  Spectrum load;                 ///< H, from a load at the inputs to y.
  Spectrum sensitivity;          ///< S = I + CH, at the plant's inputs.
  Spectrum at_readings;          ///< I + HC, where the loop is broken at any.
};

/// Loops along a grid, with the controller's response C from y to u. A change in the gain gives dC = −L dK
/// seen.
struct Linearised {
  std::vector<double> frequencies;
  Spectrum C;
  Spectrum L;
  Spectrum seen;
  std::vector<LoopResponse> loops;
};

class SpectralLoop final : public Loop {
 public:
  /// Responses are this far inside the unit circle, so that an integrator is not on it, and counts as
  /// unstable.
  static constexpr double inset = 1e-8;

  /// The memory's filter must be lower triangular and stable, and each of its states must follow one signal.
  SpectralLoop(const Memory& memory, const StateSpace& filter, OperatingConditions conditions);

  /// The same around a controller that has states of its own.
  [[nodiscard]] std::shared_ptr<SpectralLoop> with_dynamics(Dynamics dynamics) const;

  /// Every grid will have this one.
  void include_frequency(double frequency) { included_ = frequency; }

  /// Its margins are wanted at these of the logged states too, which a cascade's outer loops read.
  void break_at(Columns readings) { readings_ = std::move(readings); }
  [[nodiscard]] const Columns& readings() const { return readings_; }

  bool exact() const override { return false; }
  BatchResult screen(const Batch& batch, const Matrix& K) const override;
  /// On one grid, the cost is a smooth function of K, and this gives its exact gradient.
  CostValue evaluate(const Batch& batch, const Matrix& K, const QuadraticCost& cost,
                     Depth depth) const override;
  GridPointer grid_for(const Batch& batch, const Matrix& K, double fineness) const override;
  double avoidable(const Batch& batch, const Weights& weights, double cost) const override;

  /// Those of a grid that follows the batch's loops, with each step cut into so many parts.
  [[nodiscard]] std::vector<double> frequencies_for(const Batch& batch, const Matrix& K, int parts) const;

  [[nodiscard]] GridPointer make_grid(std::vector<double> frequencies, double discount) const;

  /// The frequencies rise from 0 to π. `stable` holds only for those of frequencies_for().
  [[nodiscard]] std::vector<LoopResponse> responses(const Batch& batch, const Matrix& K,
                                                    const std::vector<double>& frequencies) const;

  /// The same, without keeping them. Several threads call `visit`, with each loop's place in the batch.
  using Visit = std::function<void(Index, LoopResponse)>;
  void for_each_response(const Batch& batch, const Matrix& K, const std::vector<double>& frequencies,
                         const Visit& visit) const;

  /// Whether the first model's loop may be unstable under a delay of a part of a sample, though it seems
  /// stable.
  [[nodiscard]] bool rests_on_whole_samples(const ModelArray& models, const Matrix& K) const;

  /// On the batch's grid.
  [[nodiscard]] Linearised linearised(const Batch& batch, const Matrix& K) const;

 private:
  using Grid = FrequencyGrid;
  struct Closed;
  struct Swept;
  struct Tolerance {
    double bend;
    double turn;
  };

  [[nodiscard]] std::vector<double> first_frequencies(Depth depth, double fineness = 1) const;
  [[nodiscard]] Closed close(const Grid& grid, const Matrix& K) const;
  [[nodiscard]] Swept sweep_all(const Grid& grid, const Closed& closed, const Spectrum& W,
                                const ModelArray& models, const Selection& selection, Depth depth,
                                const Visit& visit = {}) const;
  /// Refines the grid until it follows each model to the tolerance, and returns their radii.
  std::vector<double> settle(GridPointer& grid, const ModelArray& models, const Columns& wanted,
                             const Matrix& K, Tolerance tolerance) const;
  void differentiate(const Grid& grid, const Closed& closed, const Swept& swept, const Matrix& K,
                     const Matrix& R, CostValue& value) const;

  std::shared_ptr<const MemoryResponse> memory_;
  Matrix feedthrough_;  // from the newest y to x
  OperatingConditions conditions_;
  std::optional<Memory::Drift> drift_;
  Dynamics dynamics_;
  double included_ = 0;
  Columns readings_;
};

}  // namespace bayeslqr
