// The assessment draw by draw, for plots. Poles take n³ work, so a large loop gets fewer of them.
#pragma once

#include "analysis/closed_loop.hpp"
#include "control/margins.hpp"
#include "control/simulator.hpp"

namespace bayeslqr {

/// What the controllers in one plot share.
struct ResponseAxes {
  Index states = 0;                 ///< Responses to a load are of so many of x,
  Index inputs = 0;                 ///< and then of u.
  Vector load;                      ///< The step at each input.
  Index steps = 0;                  ///< The first controller chooses how many,
  std::vector<double> frequencies;  ///< and these, which are in radians for each of its steps.
};

/// A row for each frequency, and one matrix for each of some evenly spaced draws.
struct FrequencyResponses {
  std::vector<ComplexMatrix> load;         ///< Column i · inputs + j is from a load at input j to state i.
  std::vector<ComplexMatrix> sensitivity;  ///< Column j is S at input j, with the other loops closed.
};

struct Responses {
  std::vector<double> costs;  ///< Of every draw. Infinite where it is unstable.
  Index unstable = 0;
  std::vector<ComplexVector> poles;           ///< Unstable draws come first, and fill up to half of it.
  std::vector<std::vector<Margins>> margins;  ///< From margins_of_draws.
  Trajectories loaded;
};

/// Without `axes`, only the costs and the poles.
Responses responses_of(const Simulator& simulator, const Diagram& law, const ClosedLoop& closed,
                       const ModelArray& draws, ResponseAxes* axes);

/// Up to half the sample rate, evenly spaced in their logarithm.
std::vector<double> bode_frequencies(double lowest);

/// For the first of the logged states and the inputs. Under a gain of zero, `load` is the plant's response.
FrequencyResponses frequency_responses(const ClosedLoop& closed, const ModelArray& draws,
                                       const std::vector<double>& frequencies, Index states, Index inputs);

}  // namespace bayeslqr
