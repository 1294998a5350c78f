// What a report is drawn from, in the user's units.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "analysis/responses.hpp"
#include "bayeslqr/design.hpp"
#include "write/report/bands.hpp"

namespace bayeslqr::reporting {

/// More states, or inputs, than this are not plotted one by one.
inline constexpr Index most_signals = 12;
inline constexpr Index most_loops = 2;  ///< In the Bode plots.

inline plot::Style guide(std::string label = "") {
  return {.label = std::move(label), .colour = "#444", .size = 1, .dashed = true};
}

/// One controller, and what it does to each plant.
struct Candidate : Responses {
  plot::Style style;
  std::vector<ComplexMatrix> sensitivity;
};

/// A step in one tracked state's reference, under one controller.
struct ReferenceStep {
  plot::Style style;
  Trajectories run;  ///< Of that state, and then the inputs.
};

/// A stretch of one logged signal, with what the model makes of it. NaN breaks a curve.
struct Trace {
  std::string name;
  plot::Values logged;
  plot::Values predicted;    ///< Empty for an input, and without a model.
  plot::Values wild_times;   ///< In samples,
  plot::Values wild;         ///< and the readings there. `logged` has the estimates in their place.
  plot::Values correlation;  ///< Of its residuals, at lags 1, 2, …
  plot::Values
      one_lag_correlation;  ///< The same for least squares with one lag, where that is another model.
};

struct PlotData {
  Signals signals;
  Index plants = 0;  ///< Draws from the whole posterior, or some of the models given.
  Index given = 0;   ///< How many models were given. 0 for a posterior.
  /// The design's controller, then its rival. Where neither exists, the open loop, with its poles alone.
  std::vector<Candidate> candidates;
  ResponseAxes axes;
  std::vector<std::vector<ReferenceStep>>
      reference_steps;  ///< For each tracked state, with the design's first.
  Vector lowest;        ///< Of each of the plant's states and inputs in the log. Empty for given models.
  Vector highest;
  std::vector<ComplexMatrix> plant;  ///< FrequencyResponses::load, without feedback.

  std::vector<plot::Plot> nonlinear;

  plot::Values time;  ///< Of the traces, in samples.
  std::vector<Trace> traces;
  bool is_whole = false;  ///< Whether a prediction runs through its whole rollout.
  Index horizon = 0;      ///< Each prediction runs for so many steps.
  Index residuals = 0;    ///< How many went into each correlation.
};

/// A plot with a band for each controller.
struct BandPlot {
  struct Curve {
    plot::Style style;
    plot::Values along;
    Band band;
  };

  std::string title;
  std::string along;  ///< The axis' label.
  bool is_logarithmic = false;
  std::optional<double> guide;  ///< A level to mark.
  std::vector<Curve> curves;
};

/// Each loop's move or step, its response to a load and its Bode plot, on few plants and quickly.
std::vector<BandPlot> tuning_plots(const FittedPlant& plant, const Design& design);

PlotData gather(const Data& data, const Design& design);
PlotData gather(const FittedPlant& plant, const Design& design);
PlotData gather(const ModelSet& models, const Design& design);
/// Only the traces, and what is not linear.
PlotData gather_fit(const FittedPlant& plant, const Design& design);

}  // namespace bayeslqr::reporting
