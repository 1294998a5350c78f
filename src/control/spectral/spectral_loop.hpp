// A loop with a long memory, judged on a grid of frequencies. Only Θ differs between models, so their
// responses are one matrix product, and the work does not grow with the cube of the memory. sweep.hpp has the
// equations. Scaled units.
#pragma once

#include <memory>
#include <vector>

#include "control/service.hpp"
#include "control/spectral/memory_response.hpp"
#include "control/spectral/spectrum.hpp"

namespace bayeslqr {

/// The cost is the mean of x'Qx + u'Ru. Both are symmetric, Q ⪰ 0 and R ≻ 0.
struct Weights {
  Matrix Q;
  Matrix R;
};

/// A controller's own states, s⁺ = As + B x(fed) + steered · v. Its gain is then that of [u; v] = −K [x(fed);
/// s].
struct Dynamics {
  Columns fed;
  Matrix A;
  Matrix B;
  Matrix steered;
};

struct SpectralValue {
  BatchResult models;   ///< Each one's radius and cost.
  bool coarse = false;  ///< The grid no longer follows this gain's loops.

  // Weighted sums, at Depth::gradient where every model is stable.
  Matrix gradient;
  Matrix gauss_newton;  ///< Over K's entries, column after column. Empty where that would be too large.
  Matrix input_weight;  ///< The cost of white noise added to [u; v].
  Matrix covariance;    ///< Of [x(fed); s].
};

/// One loop along a grid.
struct LoopResponse {
  bool stable = false;
  ComplexVector characteristic;  ///< f, which is smooth where the sensitivity peaks.
  Spectrum sensitivity;          ///< At the plant's inputs.
};

class SpectralLoop {
 public:
  struct Grid;
  using GridPointer = std::shared_ptr<const Grid>;

  /// The memory's filter is lower triangular and stable, and each of its states follows one signal. `sensing`
  /// is from the states that the memory offers to x.
  SpectralLoop(const Memory& memory, const StateSpace& sensing, Service service);

  void set_dynamics(Dynamics dynamics) { dynamics_ = std::move(dynamics); }

  /// Which models are stable with every pole times `shrink`. The grid is refined for those that it cannot
  /// settle.
  [[nodiscard]] BatchResult screen(const ModelArray& models, const Selection& selection, const Matrix& K,
                                   double shrink = 1) const;

  /// A grid on which costs near K are good to about a hundredth, over fineness². It includes `coarser`, if
  /// any.
  [[nodiscard]] GridPointer grid_for(const ModelArray& models, const Selection& selection, const Matrix& K,
                                     double shrink, double fineness, GridPointer coarser = nullptr) const;

  /// On one grid, the cost is a smooth function of K, and this is its exact gradient.
  [[nodiscard]] SpectralValue evaluate(const Grid& grid, const ModelArray& models, const Selection& selection,
                                       const Matrix& K, const Weights& weights, Depth depth) const;

  struct Responses {
    std::vector<double> frequencies;
    std::vector<LoopResponse> loops;
  };
  /// On a grid that follows the first models, with each step then cut into so many parts.
  [[nodiscard]] Responses responses(const ModelArray& models, const Selection& selection, const Matrix& K,
                                    int parts) const;

 private:
  struct Closed;
  struct Swept;
  struct Tolerance {
    double bend;
    double turn;
  };

  [[nodiscard]] std::vector<double> first_frequencies(double fineness = 1) const;
  [[nodiscard]] GridPointer make_grid(std::vector<double> frequencies, double shrink) const;
  [[nodiscard]] Closed close(const Grid& grid, const Matrix& K) const;
  [[nodiscard]] Swept sweep_all(const Grid& grid, const Closed& closed, const Spectrum& W,
                                const ModelArray& models, const Selection& selection, Depth depth,
                                std::vector<LoopResponse>* responses = nullptr) const;
  /// Refines the grid until it follows each model to the tolerance, and returns their radii.
  std::vector<double> settle(GridPointer& grid, const ModelArray& models, const Columns& wanted,
                             const Matrix& K, Tolerance tolerance) const;
  void differentiate(const Grid& grid, const Closed& closed, const Swept& swept, const Matrix& K,
                     const Matrix& R, SpectralValue& value) const;

  std::shared_ptr<const MemoryResponse> memory_;
  StateSpace sensing_;
  Service service_;
  Dynamics dynamics_;
};

}  // namespace bayeslqr
