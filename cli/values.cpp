#include <fast_float/fast_float.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "command.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr::cli {
namespace {

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    parts.push_back(trim(text.substr(0, end)));
    text.remove_prefix(end + 1);
  }
  parts.push_back(trim(text));
  return parts;
}

}  // namespace

double Value::number() const {
  const std::string plain = replace_all(trim(text), "−", "-");
  const char* const end = plain.data() + plain.size();
  double value = 0;
  const auto parsed = fast_float::from_chars(plain.data() + (plain.starts_with('+') ? 1 : 0), end, value);
  if (parsed.ec != std::errc() || parsed.ptr != end || std::isnan(value)) {
    refuse("{}: '{}' is not a number. Write it like 2, -0.5 or 1e-3.", flag, excerpt(text));
  }
  return value;
}

std::int64_t Value::integer() const {
  const double value = number();
  if (value != std::floor(value) || std::abs(value) > 1e15)
    refuse("{}: '{}' is not a whole number in range.", flag, excerpt(text));
  return static_cast<std::int64_t>(value);
}

int Value::small_integer() const {
  if (std::abs(integer()) > 2'000'000'000) refuse("{}: {} is too large.", flag, excerpt(text));
  return static_cast<int>(integer());
}

std::uint64_t Value::seed() const {
  std::uint64_t value = 0;
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), value);
  if (parsed.ec != std::errc() || parsed.ptr != text.data() + text.size()) {
    refuse("{}: '{}' is not a whole number from 0 to 2^64 - 1.", flag, excerpt(text));
  }
  return value;
}

std::vector<std::vector<double>> Value::rows() const {
  std::string_view inside = trim(text);
  if (inside.starts_with('[') && inside.ends_with(']')) inside = trim(inside.substr(1, inside.size() - 2));
  if (inside.ends_with(';')) inside.remove_suffix(1);
  std::vector<std::vector<double>> all;
  for (const std::string_view line : split(inside, ';')) {
    std::vector<double>& row = all.emplace_back();
    for (const std::string_view cell : split(line, ',')) {
      for (const std::string_view word : split(cell, ' ')) {
        if (!word.empty() || cell.empty()) row.push_back(Value{flag, std::string(word)}.number());
      }
    }
    if (row.size() != all[0].size()) {
      refuse("{}: row {} has {} entries, but the first has {}. Write rows like 1,0;0,2.", flag, all.size(),
             row.size(), all[0].size());
    }
  }
  return all;
}

std::vector<std::string> Value::names() const {
  std::vector<std::string> all(1);
  int depth = 0;
  bool quoted = false;
  for (const char c : text) {
    if (c == '"' && (quoted || trim(all.back()).empty())) {
      quoted = !quoted;
    } else if (c == ',' && depth == 0 && !quoted) {
      all.emplace_back();
    } else {
      if (!quoted)
        depth = std::max(0, depth + (c == '(' || c == '[' ? 1 : 0) - (c == ')' || c == ']' ? 1 : 0));
      all.back() += c;
    }
  }
  for (std::string& name : all) {
    name = std::string(trim(name));
    if (name.empty()) refuse("{}: '{}' has an empty name. Write a list like x1,x2.", flag, excerpt(text));
  }
  return all;
}

std::size_t Value::choice(const std::vector<std::string>& choices) const {
  const auto found = std::ranges::find(choices, text);
  if (found == choices.end())
    refuse("{}: '{}' is not one of {}.", flag, excerpt(text), fmt::join(choices, ", "));
  return found - choices.begin();
}

}  // namespace bayeslqr::cli
