#pragma once

#include <array>
#include <cstdint>
#include <cstdlib>

#include "support/text.hpp"

namespace bayeslqr {

/// Reads an unsigned number of up to 15 digits, whose power of ten is at most 22 either way. Both are exact
/// as doubles, so one product or quotient rounds correctly. Returns the number's end, or null for any other
/// number. `text` starts with a digit. On such numbers, which most loggers write, this takes half of
/// fast_float's time.
[[gnu::always_inline]] inline const char* read_short_number(const char* text, const char* end, char decimal,
                                                            double& value) {
  static constexpr std::array<double, 23> powers = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const auto append_digits = [&](std::uint64_t& number) {
    const char* const start = text;
    for (; text != end && is_digit(*text); ++text) number = 10 * number + (*text - '0');
    return text - start;
  };
  std::uint64_t digits = 0;
  const std::ptrdiff_t whole = append_digits(digits);
  std::ptrdiff_t exponent = 0;
  if (text != end && *text == decimal) {
    ++text;
    exponent = -append_digits(digits);
  }
  if (whole - exponent > 15) return nullptr;
  if (text != end && (*text == 'e' || *text == 'E')) {
    ++text;
    const bool negative = text != end && *text == '-';
    if (text != end && (negative || *text == '+')) ++text;
    std::uint64_t power = 0;
    if (const std::ptrdiff_t length = append_digits(power); length < 1 || length > 3) return nullptr;
    exponent += (negative ? -1 : 1) * static_cast<std::ptrdiff_t>(power);
    if (std::abs(exponent) >= std::ssize(powers)) return nullptr;
  }
  const auto exact = static_cast<double>(static_cast<std::int64_t>(digits));
  value = exponent > 0 ? exact * powers[exponent] : exact / powers[-exponent];
  return text;
}

}  // namespace bayeslqr
