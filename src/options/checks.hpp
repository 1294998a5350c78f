// What can be said of the options before any plant is seen.
#pragma once

#include <vector>

#include "bayeslqr/models.hpp"
#include "bayeslqr/plant.hpp"
#include "options/table.hpp"

namespace bayeslqr {

/// Throws InputError for an option out of its range. Returns a warning for each that the job ignores.
std::vector<Warning> check_options(const Options& options, Task task, bool from_log);

bool has_weights(const Options& options);

/// The flag of the first goal that is stated, or nothing.
std::string first_goal(const Options& options);

/// The flags of the stated conditions that the method cannot design for.
std::vector<std::string> beyond_method(const Options& options);

/// Whether the option of this key is other than its default, or is in Options::stated.
bool is_given(const Settings& settings, std::string_view key);

/// Only those that identify takes. The others are at their defaults.
Options options_of_fit(const Options& options);

/// Those left at their defaults become the fit's. Throws InputError for one that would need another fit.
Options with_options_of_fit(Options options, const Options& fit);

/// The models under the names and the sample time that the options give. Throws InputError for any other.
ModelSet labelled(ModelSet models, const LogOptions& options);

}  // namespace bayeslqr
