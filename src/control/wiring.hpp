// What a controller derives from its measurements. Rates and integrals become a linear system here, and
// nowhere else.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/design.hpp"
#include "control/layout.hpp"

namespace bayeslqr {

struct Wiring {
  Index measured = 0;
  Rates rates;
  std::vector<Index> integrals;
  std::optional<double> dt;
};

Wiring wiring_of(const Design& design);

inline bool is_dynamic(const Design& design) { return design.K.size() == 0 && design.controller; }
inline bool has_controller(const Design& design) { return design.K.size() > 0 || design.controller; }

/// Whether its rates and integrals are of states that it has.
bool fits(const Wiring& wiring);

/// From y − x0 to [y; rates; integrals] − x0. Its states are the rates' filters, then the integrals.
StateSpace sensing_of(const Wiring& wiring);

/// The S with which s = Sy has each filter at rest, and each integral at zero.
Matrix resting_state(const StateSpace& sensing);

/// The names that a plant's log, or its models, give.
struct Signals {
  std::vector<std::string> states;  ///< The logged states, then their rates.
  std::vector<std::string> inputs;
  std::optional<double> dt;
  Rates rates;

  [[nodiscard]] Index logged() const { return std::ssize(states) - std::ssize(rates.of); }
};

/// The plant's states that a design measures: those of its names, or else as many as it has, in order.
/// Throws InputError where that is in doubt.
Columns measured_by(const Design& design, const Signals& plant);

/// From the plant's states to the design's. A rate that the plant has already is not derived again.
StateSpace connect(const Design& design, const Signals& plant);

}  // namespace bayeslqr
