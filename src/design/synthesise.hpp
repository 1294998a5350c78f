// From models to a controller, by the method that was asked for, where there are no goals.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

/// The costs that other kinds of controller reach, over a design's own, where they are worth telling.
struct Alternatives {
  std::optional<double> pi;       ///< About as low as a PID's.
  std::optional<double> dynamic;  ///< Far lower, and so are the next two.
  std::optional<double> cascade;
  std::optional<double> notch;
};

struct Synthesised {
  std::optional<Diagram> law;  ///< Without one, the record has the reason.
  SolverRecord record;
  Samples samples;  ///< Those that were given, then any violators from the pool.
  Columns served;   ///< Those of the given ones that were not left out.
  Alternatives alternatives;
};

/// The same as synthesise(), for a problem without goals.
Synthesised synthesise_freely(const Problem& problem, Samples samples, const Options& options,
                              const Diagram* start = nullptr);

/// The mean cost of a quick dynamic design over a static gain's `cost`, where it is far lower.
std::optional<double> dynamic_share(const Problem& problem, const Samples& samples, double cost,
                                    const Progress& progress);

/// Throws InputError where plain lags have too many outputs for a grid of frequencies, and this job needs
/// one.
void check_outputs(const Problem& problem, const Samples& samples, ControllerKind kind);

}  // namespace bayeslqr
