#include "read/arrays/python_literal.hpp"

#include <algorithm>

#include "support/text.hpp"

namespace bayeslqr {
namespace {

using Kind = PythonLiteral::Kind;

constexpr int deepest = 64;  // bounds the recursion

class Parser {
 public:
  explicit Parser(std::string_view text) : rest_(text) {}

  bool at_end() const { return trim(rest_).empty(); }

  bool value(PythonLiteral& literal, int depth) {
    if (depth > deepest) return false;
    if (take('(')) return items(literal, Kind::tuple, ')', depth);
    if (take('[')) return items(literal, Kind::list, ']', depth);
    if (take('{')) return items(literal, Kind::dict, '}', depth);
    const auto in_word = [](char c) {
      return is_letter(c) || is_digit(c) || c == '-' || c == '+' || c == '.';
    };
    const std::string_view word(rest_.begin(), std::ranges::find_if_not(rest_, in_word));
    rest_.remove_prefix(word.size());
    if (rest_.starts_with('\'') || rest_.starts_with('"')) return is_one_of(word, " u b") && string(literal);
    literal.text = word;
    return !word.empty();
  }

 private:
  bool take(char mark) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
    if (!rest_.starts_with(mark)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  bool items(PythonLiteral& literal, Kind kind, char close, int depth) {
    literal.kind = kind;
    while (!take(close)) {
      if (!value(literal.items.emplace_back(), depth + 1)) return false;
      if (kind == Kind::dict && !(take(':') && value(literal.items.emplace_back(), depth + 1))) return false;
      if (!take(',')) return take(close);
    }
    return true;
  }

  bool string(PythonLiteral& literal) {
    literal.kind = Kind::string;
    const char quote = next();
    while (!rest_.empty()) {
      const char c = next();
      if (c == quote) return true;
      if (c != '\\') {
        literal.text += c;
      } else if (rest_.empty() || !escape(literal.text)) {
        return false;
      }
    }
    return false;
  }

  bool escape(std::string& text) {
    const char c = next();
    if (const std::size_t digits = c == 'x' ? 2 : c == 'u' ? 4 : c == 'U' ? 8 : 0) {
      const std::string character = rest_.size() < digits ? "" : character_in_hex(rest_.substr(0, digits));
      if (character.empty()) return false;
      text += character;
      rest_.remove_prefix(digits);
    } else {
      text += c == 'n' ? '\n' : c == 'r' ? '\r' : c == 't' ? '\t' : c;
    }
    return true;
  }

  char next() {
    const char c = rest_.front();
    rest_.remove_prefix(1);
    return c;
  }

  std::string_view rest_;
};

}  // namespace

const PythonLiteral* PythonLiteral::find(std::string_view key) const {
  for (std::size_t i = 0; kind == Kind::dict && i < items.size(); i += 2) {
    if (items[i].text == key) return &items[i + 1];
  }
  return nullptr;
}

std::optional<PythonLiteral> parse_python_literal(std::string_view text) {
  Parser parser(text);
  PythonLiteral literal;
  if (!parser.value(literal, 0) || !parser.at_end()) return std::nullopt;
  return literal;
}

}  // namespace bayeslqr
