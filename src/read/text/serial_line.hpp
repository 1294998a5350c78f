// One line from a serial monitor.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "read/text/values.hpp"

namespace bayeslqr {

/// Whose lines they are. In a firmware's log, only its reports have readings.
enum class Dialect : std::uint8_t { plain, klipper_stats, klipper_test, marlin, esphome };

struct SerialLine {
  struct Reading {
    std::string label;  ///< Empty in a line of bare numbers.
    std::string_view text;
    double value;                        ///< NaN where the text is no number.
    std::optional<double> milliseconds;  ///< Its own stamp.
    std::string_view unit;               ///< Where the dialect has one.
  };

  std::optional<Moment> stamp;    ///< The monitor's.
  std::string_view text;          ///< What follows that.
  std::vector<Reading> readings;  ///< None in a message.
};

SerialLine parse_serial_line(std::string_view line, Dialect dialect = Dialect::plain);

/// NaN where the text is no number. A short unit may follow the digits, as in 40% or 21.5C.
double serial_value(std::string_view text);

/// The words of a line of bare numbers, or of their header.
std::vector<std::string_view> serial_words(std::string_view text);

}  // namespace bayeslqr
