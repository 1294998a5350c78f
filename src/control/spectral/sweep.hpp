// One model's loop on a grid of frequencies. This is the boundary of the SIMD code: only plain pointers cross
// it.
//
// The model is (I − P_y) y = P_u (a u + d) + w, where a is the actuator's delay and hold, and u = Cy. With
//     M = I − P_y − P_u a C,   f = χ det M,   Y = M⁻¹ (Π + P_u D P_u*) M⁻*,   v = tr WY,
// the loop's poles are the zeros of f, which is analytic outside the unit circle and 1 at infinity. So the
// loop is stable where f does not wind around 0 (Nyquist's criterion), and its cost is the mean of v over the
// circle (Parseval's theorem).
//
// Between nodes, f and v |f|² are taken as linear. A segment of width h on which f turns by θ then adds
//     h (θ / sin θ) (v₀ |f₀| + v₁ |f₁|) / (|f₀| + |f₁|),
// which grows without bound exactly as a pole crosses the circle, however coarse the grid.
#pragma once

#include <cstddef>

#include "linalg/batch/lanes.hpp"

namespace bayeslqr {

/// A real series has `length` numbers, one for each node. A complex one is its real series, then its
/// imaginary one, and a matrix is its entries' series, column after column. The first and last nodes mirror
/// their neighbours' neighbours about 0 and π.
struct SweepProblem {
  Depth depth;  ///< Stability, cost or gradient.
  std::ptrdiff_t outputs;
  std::ptrdiff_t inputs;
  std::ptrdiff_t nodes;
  std::ptrdiff_t length;  ///< sweep_length(nodes).
  std::ptrdiff_t
      aliases;  ///< The model's samples in one of the controller's. Each is a frequency that folds here.
  const double* step;  ///< To the next node.
  const double* C;
  const double* chi;  ///< The controller's characteristic polynomial, in 1/z.
  const double* W;
  const double* load_shape;   ///< A real series for each alias. Null without a load.
  const double* load;         ///< Each input's variance.
  const double* noise_shape;  ///< Likewise for each alias, a factor on Π. Null for white noise.
  bool needs_H;               ///< Even below Depth::gradient.
  bool separate_loops;        ///< C is 0 off its diagonal.
};

/// Room for whole vectors of any width, and for reading two nodes ahead.
constexpr std::ptrdiff_t sweep_length(std::ptrdiff_t nodes) { return (nodes + 17) / 8 * 8; }

struct SweepModel {
  /// Entry (i, j) of [P_y P_u] at alias l is the complex series number (j · signal_stride + i · aliases + l).
  const double* response;
  std::ptrdiff_t signal_stride;
  const double* actuator;  ///< A complex series for each alias, or null for 1.
  const double* noise;
  double weight;
};

struct SweepResult {
  bool stable;
  double margin;  ///< Roughly, from the circle to the nearest pole.
  double bend;    ///< The most that f strays from a chord, over that chord's distance from 0.
  double turn;    ///< The longest chord, likewise.
  double cost;
};

/// Real series of the largest bend² and turn² so far, then at Depth::gradient complex weighted sums. With
/// H = M⁻¹P_u a, and q a node's weight in the cost, the cost changes by Re Σ (tr dC slope + tr dW Y + phase
/// dlog χ).
struct SweepSums {
  double* bend;
  double* turn;
  double* Y;  ///< Σ q Y.
  double* slope;
  double* phase;
  double* density;  ///< Σ q v, which weighs the next two.
  double* H;
  double* HWH;
};

/// `scratch` holds sweep_scratch() numbers. Afterwards it starts with f and H, where that is needed.
SweepResult sweep(const SweepProblem& problem, const SweepModel& model, const SweepSums& sums,
                  double* scratch);

constexpr std::ptrdiff_t sweep_scratch(std::ptrdiff_t outputs, std::ptrdiff_t inputs, std::ptrdiff_t length) {
  const std::ptrdiff_t widest = outputs > inputs ? outputs : inputs;
  return (7 + 2 * outputs * (outputs + inputs)) * length + 8 * 16 * widest * widest;
}

}  // namespace bayeslqr
