// Results as JSON, prose, code and a web page.
#pragma once

#include <string>
#include <string_view>

#include "bayeslqr/design.hpp"
#include "bayeslqr/excite.hpp"

namespace bayeslqr {

/// Format bayeslqr-design/1, or /2 for a dynamic controller, or /3 where that would lose something.
std::string to_json(const Design& design);

/// Format bayeslqr-models/1. An identification is a model set with more keys.
std::string to_json(const ModelSet& models);
std::string to_json(const Identification& identification);

/// All but the signal itself, which to_csv() gives after a column of the time.
std::string to_json(const Excitation& excitation);
std::string to_csv(const Excitation& excitation);

// The inverses. `origin` names the text in messages. They throw InputError, also for a newer format.
Design design_from_json(std::string_view text, const std::string& origin = "JSON");
ModelSet models_from_json(std::string_view text, const std::string& origin = "JSON");
Identification identification_from_json(std::string_view text, const std::string& origin = "JSON");
Prior prior_from_json(std::string_view text, const std::string& origin = "JSON");

/// A few lines for a person.
std::string summary(const Design& given);
std::string summary(const FittedPlant& plant);
std::string summary(const Identification& identification);
std::string summary(const Excitation& excitation);

}  // namespace bayeslqr
