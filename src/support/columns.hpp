// Column names: how they are matched, and the units that they carry.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

/// "Speed (m/s)" and "Speed [m/s]" are both {"Speed", "m/s"}.
struct NameAndUnit {
  std::string_view name;
  std::string_view unit;
};
NameAndUnit split_unit(std::string_view column);

/// The seconds in a unit of time, such as "ms". None for any other text.
std::optional<double> seconds_in(std::string_view unit);

/// A time's unit may also follow a separator: time_ms, t/s, "time in min".
NameAndUnit split_time_unit(std::string_view column);

/// How surely a name means the time: 0 for not at all.
int time_likeness(std::string_view column);

/// Whether a name such as "millis" or "Elapsed (s)" may mean the time, if its values rise evenly.
bool hints_at_time(std::string_view column);

/// The closest matches of a name: as written, else in any case, else without the column's unit, else also
/// without spaces and underscores.
std::vector<Index> columns_named(const std::vector<std::string>& names, std::string_view wanted);

/// The index from 0 of the one column that a name or a number from 1 means. Otherwise throws InputError,
/// with a message that starts with `flag` and lists the names.
Index find_column(const std::vector<std::string>& names, std::string_view wanted, std::string_view flag);

/// For a message: the names, up to a screenful.
std::string list_columns(const std::vector<std::string>& names);

}  // namespace bayeslqr
