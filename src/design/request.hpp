// The options, checked against the plant and completed with their defaults. All throw InputError.
#pragma once

#include <string>
#include <vector>

#include "bayeslqr/design.hpp"
#include "control/loop.hpp"
#include "options/methods.hpp"

namespace bayeslqr {

/// The options whose range does not depend on the plant.
void check_ranges(const Options& options);

bool uses_sdp(Method method);

Settings settings_of(const Options& options, const LogOptions& log, const std::vector<Source>& sources);

/// A design without a gain, but with its states (integrals included), inputs, wiring and weights.
Design blank_design(std::vector<std::string> states, std::vector<std::string> inputs,
                    std::optional<double> dt, const Rates& rates, const Options& options);

inline Wiring wiring_of(const Design& design) { return {design.rates, design.dt, design.integrals}; }
inline Weights weights_of(const Design& design) { return {design.Q, design.R}; }

/// The set-point of the logged states, or an empty vector.
Vector setpoint_of(const Design& blank, const Options& options);

/// Why no gain can serve these integrals, or nothing.
std::string integral_obstacle(const Design& blank);

/// Copies a method's gain, its progress and its reason.
void adopt(Design& design, Synthesis synthesis);

/// `options` with the integrals of a controller that is to be verified on a plant like `blank`.
Options options_to_verify(const Design& controller, const Design& blank, Options options);

}  // namespace bayeslqr
