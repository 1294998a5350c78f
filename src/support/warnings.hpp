// Every warning: its code, whether it casts doubt, and its cure. docs/warnings.md is tested against this.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/plant.hpp"

namespace bayeslqr {

/// It gets the numbers of the next recording from design/next_log.hpp.
inline const Cure more_data{"Record more data.", "", true};

/// Bad input, whose cure is more_data.
struct TooLittleData : InputError {
  using InputError::InputError;
};

enum class Doubt { never, when_severe, always, without_rivals };

struct WarningKind {
  std::string_view code;
  Doubt doubt;
  Cure cure;
  std::string_view symptoms;  ///< The warnings that it can set off, or whose cures contradict its own.
};

std::span<const WarningKind> warning_kinds();

/// What a check saw.
struct Finding {
  std::string text;
  std::vector<std::string> columns;
  bool severe = false;  ///< For Doubt::when_severe and Doubt::without_rivals.
  Cure cure;            ///< Where the check knows a more exact one than the table's.
};

/// The finding, then the cure. The code must be in the table.
Warning warning(std::string_view code, Finding finding);

std::string with_cure(const std::string& finding, const Cure& cure);
/// The message without its cure.
std::string finding_of(const Warning& warning);
void set_cure(Warning& warning, Cure cure);

/// For a controller that is judged on rival models: the misfits that those explore no longer cast doubt.
std::vector<Warning> misfits_as_notes(std::vector<Warning> warnings);

/// Those that cast doubt first, in the table's order. A symptom of an earlier one loses its own cure.
std::vector<Warning> by_likeliest_cause(std::vector<Warning> warnings);

/// Replaces each usual cure that the options of this run have made wrong, as by asking for one that was
/// given.
void adapt_cures(std::vector<Warning>& warnings, const Settings& settings);

bool has_warning(const std::vector<Warning>& warnings, std::string_view code);

}  // namespace bayeslqr
