// The public Design, put together from the results of the three steps.
#pragma once

#include "design/compare.hpp"
#include "design/request.hpp"
#include "design/synthesise.hpp"

namespace bayeslqr {

/// What a job has produced. One that ended early has no law, and the reason is in its record.
struct Outcome {
  std::optional<Method> method;  ///< None for a given controller.
  std::optional<Fit> fit;
  std::optional<ProcessModel> motor;  ///< It describes the plant in place of the assessment's model.
  OperatingPoint point;
  OperatingConditions conditions;
  std::optional<Weights> weights;  ///< Where they are not the request's.
  std::optional<Diagram> law;
  SolverRecord record;
  std::optional<Assessment> assessment;
  std::optional<Comparison> comparison;
  Alternatives alternatives;
  std::optional<MoveFigures> move;
  std::vector<FeedForwardTerm> feedforward;
  std::optional<Levels> levels;
  std::optional<Schedule> schedule;
  ProcessModel actuators;  ///< From the Inference.
  std::string futility;    ///< Why more data would not help.
  std::vector<Warning> warnings;
  Cure safer{"A design by expected-cost may find a safer gain."};  ///< Than this law.
};

/// `log` is null for given models, and before the fit.
Design assemble(DesignRequest request, Outcome outcome, const ScaledLog* log);

}  // namespace bayeslqr
