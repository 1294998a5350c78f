// What a report is drawn from, in the user's units.
#pragma once

#include <string>
#include <vector>

#include "control/wiring.hpp"
#include "write/plot.hpp"

namespace bayeslqr::reporting {

/// More states, or inputs, than this are not plotted one by one.
inline constexpr Index most_signals = 12;

/// A stretch of one logged signal, with what the model makes of it. NaN breaks a curve.
struct Trace {
  std::string name;
  plot::Values logged;
  plot::Values predicted;    ///< Empty for an input, and without a model.
  plot::Values correlation;  ///< Of its residuals, at lags 1, 2, …
  plot::Values
      one_lag_correlation;  ///< The same for least squares with one lag, where that is another model.
};

struct Evidence {
  /// Draws from the whole posterior, or some of the models given, as the controller will meet them.
  std::vector<Model> plants;
  Signals signals;
  Vector disturbance;  ///< A typical size for each input.
  Index given = 0;     ///< How many models were given. 0 for a posterior.

  plot::Values time;  ///< Of the traces, in samples.
  std::vector<Trace> traces;
  Index horizon = 0;    ///< Each prediction runs for so many steps.
  Index residuals = 0;  ///< How many went into each correlation.
};

Evidence gather(const Data& data, const Design& design);
Evidence gather(const ModelSet& models, const Design& design);

}  // namespace bayeslqr::reporting
