// Every option, once. The command's flags, Python's keywords, the JSON of `settings`, the checks of range and
// the warning ignored-option all follow from these rows.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <variant>

#include "bayeslqr/data.hpp"
#include "bayeslqr/options.hpp"

namespace bayeslqr {

/// Each takes the options of those before it.
enum class Task { identify, verify, design };

/// What an option needs to have any effect.
enum class Needs { nothing, log, log_and_pool, iterations, start, radii, dynamic };

template <typename Owner, typename... Types>
using MemberOf = std::variant<Types Owner::*...>;

template <typename Member>
struct OptionRow {
  const char* key;  ///< The member's name, the JSON key and the Python keyword.
  Member member;
  std::string_view group;  ///< Its heading in --help,
  std::string_view value;  ///< what that calls its value (nothing for a switch),
  std::string_view help;   ///< and what it says.
  Task task = Task::identify;
  Needs needs = Needs::nothing;
  Index least = 0;  ///< The range of a count.
  Index most = 0;
};

using LogOption =
    OptionRow<MemberOf<LogOptions, std::vector<std::string>, std::string, std::optional<double>, bool>>;
using DesignOption =
    OptionRow<MemberOf<Options, Matrix, Vector, std::vector<std::string>, bool, double, Index, std::uint64_t,
                       std::optional<bool>, std::optional<int>, std::optional<Index>, std::optional<double>,
                       std::optional<Prior>, Method, Start, std::optional<Sampler>, std::optional<Radii>,
                       ControllerKind, std::string, std::optional<SetpointWeight>>>;

std::span<const LogOption> log_options();
std::span<const DesignOption> design_options();

/// "--max-state" for "max_state".
std::string flag_of(std::string_view key);

}  // namespace bayeslqr
