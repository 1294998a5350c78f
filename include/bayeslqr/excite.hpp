// The signal to add to the inputs in the next run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/plant.hpp"

namespace bayeslqr {

struct ExciteOptions {
  Vector amplitude;                ///< The largest size, for all the inputs or for each. It is required.
  std::optional<double> duration;  ///< In seconds. Default: as long as is likely to be enough.
  // A log has its own.
  std::optional<double> dt;
  std::vector<std::string> inputs;  ///< Default: u, or u1, u2, … for several amplitudes.
  /// The signal visits these in turn, for equal times, and is then the whole input. A level has a column for
  /// each input, or one for all. Default: it is about 0.
  Matrix levels;
};

/// A random signal that holds each of its levels for about three response times.
struct Excitation {
  std::vector<std::string> inputs;
  double dt = 1;  ///< 1 for a log without a sample time.
  double duration = 0;
  double response_time = 0;
  Vector amplitude;
  Matrix signal;  ///< A row for each sample, and a column for each input.
  std::vector<Warning> warnings;
  Matrix levels;  ///< A row for each, and a column for each input. It may be empty.
};

// These throw InputError.

/// Without a log. It needs ExciteOptions::dt and Options::response_time, and reads Options::seed.
Excitation excite(const ExciteOptions& signal, const Options& options);

/// For the loop that design() gives with these options. Where it gives none, for the log's own motion.
Excitation excite(const FittedPlant& plant, const ExciteOptions& signal, const Options& options = {});

}  // namespace bayeslqr
