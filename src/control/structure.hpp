// What a controller measures, and the rates and integrals that it derives. They become a linear system, the
// measurement filter, here and nowhere else.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/data.hpp"
#include "control/layout.hpp"

namespace bayeslqr {

/// The controller works on x = [y; rates; integrals], where y is what it measures.
struct ControllerStructure {
  Index measured = 0;  ///< The size of y.
  Rates rates;         ///< The controller's own. Their cutoff need not be that of the log's rates.
  std::vector<Index> integrals;
  std::optional<double> dt;
  std::vector<std::string> states;  ///< The names of x. A bare matrix has none.
  std::vector<std::string> inputs;
  bool projected_integrals = false;  ///< See Design.
};

/// The names that a plant's log, or its models, give.
struct Signals {
  std::vector<std::string> states;  ///< The logged states, then their rates.
  std::vector<std::string> inputs;
  std::optional<double> dt;
  Rates rates;

  [[nodiscard]] Index logged() const { return std::ssize(states) - std::ssize(rates.of); }
};

/// Whether its rates and integrals are of states that it has.
bool fits(const ControllerStructure& structure);

/// From y − x0 to x − x0. Its states are the rates' filters, then the integrals.
StateSpace measurement_filter(const ControllerStructure& structure);

/// The same from a plant's states. A rate that the plant has already is not derived again.
StateSpace measurement_filter(const ControllerStructure& structure, const Signals& plant);

/// The S with which s = Sy has each rate's filter at rest, and each integral at zero.
Matrix resting_state(const StateSpace& filter);

/// A row for each of `ours` and a column for each of `theirs`, with a 1 where the names are the same.
Matrix shared_states(const std::vector<std::string>& ours, const std::vector<std::string>& theirs);

/// The plant's states that a controller measures: those of its names, or else as many as it has, in order.
/// Throws InputError where that is in doubt.
Columns measured_by(const ControllerStructure& structure, const Signals& plant,
                    std::string_view flag = "--gain");

}  // namespace bayeslqr
