// What a model remembers of the past: a known linear filter of the logged states y and the inputs u,
//     y⁺ = Θz + w,   z = Cξ + Du,   ξ⁺ = Aξ + Bu + Gy⁺.
// Its state ξ starts with y and its rates. Only Θ and the noise differ between models. Scaled units.
#pragma once

#include <vector>

#include "bayeslqr/models.hpp"
#include "control/structure.hpp"
#include "linalg/batch/batch.hpp"

namespace bayeslqr {

struct Memory {
  Layout layout;
  StateSpace filter;
  Matrix injection;                ///< G.
  Vector units;                    ///< Of ξ.
  Vector scale;                    ///< The units of [x; u].
  Index offered = 0;               ///< The first so many of ξ are what a controller may read.
  bool delay_line = true;          ///< Beyond the rates, ξ is plain lags.
  std::vector<std::string> names;  ///< Of ξ, beyond x.

  // Disturbances that never die out. They are no part of ξ, since no controller can move their poles.
  struct Drift {
    double zero;
    double pole;
    [[nodiscard]] double power_at(std::complex<double> z) const {
      return std::norm(z - zero) / std::norm(z - pole);
    }
  };
  std::optional<Drift> drift;  ///< In a cost, w passes through (q − zero) / (q − pole).
  struct Hum {
    double frequency;  ///< In radians for each sample.
    Vector variance;   ///< At each logged state.
  };
  std::vector<Hum> hum;  ///< Tones in the sensors' noise.
  Vector counts;         ///< Each sensor's resolution, or 0. Empty where none is known.

  /// A draw as a state-space model in the user's units.
  [[nodiscard]] Model open_loop(const Matrix& theta, const Matrix& noise) const;
  [[nodiscard]] std::vector<Model> open_loops(const ModelArray& draws) const;
};

/// Plain lags: ξ is z without u[t].
Memory lag_memory(const Layout& layout, const Vector& scale, const Rates& rates = {},
                  std::optional<double> dt = {});

/// For a model of inputs that varied smoothly between samples, where a controller will hold them. A hold is
/// e^(−iω/2) sin(ω/2) / (ω/2), and (0.4 q + 0.8) / (q + 0.2) agrees with that up to the terms in ω².
Memory with_hold(const Memory& memory, const Columns& inputs, const Signals& signals);

/// Both memories side by side, with the first one's units and disturbances. Its z is the first's, then the
/// second's.
Memory joined(const Memory& first, const Memory& second);

}  // namespace bayeslqr
