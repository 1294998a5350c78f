// Which nonlinear blocks a log gets. A small model proposes them, and the evidence of the full model decides,
// since a drift or a further lag can pass for a block in a small one.
#pragma once

#include "control/input_nonlinearity.hpp"
#include "inference/derived_log.hpp"
#include "inference/driven_log.hpp"
#include "inference/model_choice.hpp"
#include "nonlinear/proposal.hpp"

namespace bayeslqr {

/// A model of a log, with the blocks and the friction that it allows for.
struct Modelled {
  std::vector<InputBlocks> blocks;           ///< For each input. It is empty where none has any.
  std::shared_ptr<const DerivedLog> undone;  ///< The log past those blocks, or null.
  std::shared_ptr<const DrivenLog> linear;   ///< That log,
  ModelChoice linear_choice;                 ///< and its model.
  InputNonlinearity nonlinearity;            ///< The dead zones and the friction that it shows.
  std::shared_ptr<const DrivenLog> driven;   ///< The same with those, which may be `linear`,
  ModelChoice choice;                        ///< and its model.
};

/// Adds what the log shows to a linear model of it. Reads the options on the posterior.
Modelled with_nonlinearities(const ScaledLog& log, Modelled plain, const std::optional<Motor>& motor,
                             const Options& options, bool offset);

/// Under feedback without excitation, a valve that sticks still shows. Its cycle is too regular to tell its
/// band from the plant, so no model is kept.
Columns sticking_inputs(const ScaledLog& log, Modelled plain, const Options& options, bool offset);

}  // namespace bayeslqr
