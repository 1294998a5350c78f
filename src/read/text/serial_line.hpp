// One line from a serial monitor.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "read/text/values.hpp"

namespace bayeslqr {

struct SerialLine {
  struct Reading {
    std::string_view label;  ///< Empty in a line of bare numbers.
    std::string_view text;
    double value;                        ///< NaN where the text is no number.
    std::optional<double> milliseconds;  ///< Teleplot's stamp.
  };

  std::optional<Moment> stamp;    ///< The monitor's.
  std::string_view text;          ///< What follows that.
  std::vector<Reading> readings;  ///< None in a message.
};

SerialLine parse_serial_line(std::string_view line);

/// The words of a line of bare numbers, or of their header.
std::vector<std::string_view> serial_words(std::string_view text);

}  // namespace bayeslqr
