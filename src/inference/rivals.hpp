// Other models of the plant that the log cannot reject. A controller is judged on these too, so that its
// verdict does not rest on one choice of model.
#pragma once

#include "inference/checks/checks.hpp"
#include "inference/driven_log.hpp"

namespace bayeslqr {

struct RivalModel {
  std::string name;  ///< Such as "a model with hidden states".
  Cure cure;         ///< What would settle which model is right.
  std::shared_ptr<const IdentifiedModel> model;
  Memory memory;          ///< The model's own, unless its inputs reach it in another way.
  double weight = 0;      ///< Its probability beside the chosen model, where the evidence tells that.
  double gain_doubt = 0;  ///< The standard deviation of a further factor's logarithm, at each input.
};

/// The chosen model with a hold at the smooth inputs if it has none, and without one if it has.
RivalModel other_hold(const std::shared_ptr<const IdentifiedModel>& chosen, const Columns& smooth_inputs);

/// The chosen model, fitted to each regime.
std::vector<RivalModel> models_of(const Regimes& regimes, const IdentifiedModel& chosen,
                                  const Options& options);

/// Those that the checks on the chosen model call for.
std::vector<RivalModel> rivals_for_misfits(const DrivenLog& driven,
                                           const std::shared_ptr<const IdentifiedModel>& chosen,
                                           const Misfits& misfits, const Options& options);

/// A bank that reaches to higher frequencies than the chosen model, unless the evidence rejects it.
std::optional<RivalModel> faster_rival(const DrivenLog& driven, const ModelChoice& choice,
                                       const IdentifiedModel& chosen, bool misfits, bool offset,
                                       const Options& options);

/// `linear`, where it predicts about as well as the model with friction or a dead zone.
std::optional<RivalModel> linear_rival(const std::shared_ptr<const IdentifiedModel>& linear,
                                       const IdentifiedModel& chosen);

}  // namespace bayeslqr
