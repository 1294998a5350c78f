// The literals that Python's repr writes, as far as a .npy header needs them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bayeslqr {

struct PythonLiteral {
  enum class Kind { word, string, tuple, list, dict };  ///< A word is a number, True, False or None.

  /// A dict's value for a key, or null.
  const PythonLiteral* find(std::string_view key) const;

  Kind kind = Kind::word;
  std::string text;                  ///< Of a word or a string.
  std::vector<PythonLiteral> items;  ///< A dict's keys and values take turns.
};

/// None where the UTF-8 text is not one literal.
std::optional<PythonLiteral> parse_python_literal(std::string_view text);

}  // namespace bayeslqr
