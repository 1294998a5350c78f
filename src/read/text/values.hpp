// Numbers and dates as people write them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace bayeslqr {

/// Empty, or a word for "no value" such as NaN, NA or #N/A. Cells here are already trimmed.
bool is_missing(std::string_view cell);

/// 1 for on, true, yes and heating, and 0 for off, false, no and idle, in any letter case.
std::optional<double> parse_switch(std::string_view cell);

/// Whether the one mark in a number could be a decimal mark or separate thousands, as in 1,234.
bool has_doubtful_mark(std::string_view cell);

/// A number with either decimal mark, and perhaps thousands separators. A doubtful mark must be `decimal`.
std::optional<double> parse_number(std::string_view cell, char decimal);

/// Days since 1970 and seconds since midnight, kept apart for the sake of the seconds' digits.
struct Moment {
  double seconds_since(const Moment& origin) const {
    return 86400 * (day - origin.day) + (second - origin.second);
  }

  double day = 0;
  double second = 0;
  std::string zone;  ///< As Cells::zone.
};

/// A date, a time of day or both: 2024-03-01T12:00:00.5+01:00, 01.03.2024 12:00, 1-Mar-2024 1:00:00 PM,
/// 12:00:00,5, 59:59.5, "0 days 00:00:01", -0:00:01 or 20240301_120000. `day_first` says how to read
/// 01/03/2024.
std::optional<Moment> parse_moment(std::string_view cell, bool day_first);

/// A number whose digits are YYYYMMDDhhmmss, from 1970 to 2099.
std::optional<Moment> packed_moment(double number);

/// The unit that follows the number in a cell such as "21.5 °C" or "40%". Empty where there is none.
std::string_view unit_in(std::string_view cell);

/// A number with or without a unit, a time, on or off, or a word for no value.
bool is_value(std::string_view cell);

}  // namespace bayeslqr
