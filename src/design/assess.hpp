// The third step: how a controller does on the plants that fit the log. The summary, the JSON and the
// report's tables all show these figures.
#pragma once

#include "analysis/loop_margins.hpp"
#include "analysis/step_figures.hpp"
#include "analysis/verdict.hpp"
#include "design/dissent.hpp"
#include "support/side_by_side.hpp"

namespace bayeslqr {

struct Assessment {
  struct Rival {
    Diagram law;
    Performance performance;
  };

  Performance performance;
  std::optional<Rival> least_squares;  ///< LQR for the nominal model.
  std::optional<Rival> centre;         ///< The same kind of controller, designed for the posterior's centre.
  std::optional<MarginSummary> margins;
  Certificate certificate;
  Vector input_noise;
  std::vector<Goal> goals;
  std::vector<JudgedStep>
      plain_steps;  ///< For each loop of a PID that is stable, as its firmware or a plain block runs it.
  std::optional<ProcessModel> plant;
  std::vector<Resonance> resonances;
  std::vector<Dissent> dissent;
  std::vector<Warning> warnings;
};

enum class Role {
  optimised,  ///< The expected-cost method found it on the samples.
  given,
  rival,  ///< It needs no rivals, proofs or warnings of its own.
};

/// Costs are over the samples that are `served`. Whatever those are, a log's verdict is on fresh draws from
/// its own posterior. Other work may share the threads `meanwhile`.
Assessment assess(const Problem& problem, const Diagram& law, const Samples& samples, const Columns& served,
                  const Options& options, Role role, const SideTask& meanwhile = {});

}  // namespace bayeslqr
