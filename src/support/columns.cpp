#include "support/columns.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr int loosest = 3;

std::string simplified(std::string_view name, int looseness) {
  if (looseness == 0) return std::string(name);
  std::string simple = lower_case(trim(name));
  if (looseness < loosest) return simple;
  simple = replace_all(simple, "\u00A0", "");
  if (simple.starts_with('#') || simple.starts_with('%')) simple.erase(0, 1);  // it may mark a header
  std::erase_if(simple, [](char c) { return c == ' ' || c == '_'; });
  return simple;
}

}  // namespace

NameAndUnit split_unit(std::string_view column) {
  column = trim(column);
  if (!column.ends_with(')') && !column.ends_with(']')) return {column, ""};
  const char close = column.back();
  const char open = close == ')' ? '(' : '[';
  int depth = 0;
  for (std::size_t i = column.size() - 1; i > 0; --i) {
    depth += static_cast<int>(column[i] == close) - static_cast<int>(column[i] == open);
    if (depth > 0) continue;
    const std::string_view unit = trim(column.substr(i + 1, column.size() - i - 2));
    const bool is_index = column[i - 1] != ' ' && std::ranges::all_of(unit, is_digit);  // x[1], x(2)
    if (is_index) break;
    return {trim(column.substr(0, i)), unit};
  }
  return {column, ""};
}

std::optional<double> seconds_in(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 7> units = {{
      {"s sec secs second seconds", 1},
      {"ms msec msecs millis millisecond milliseconds", 1e-3},
      {"us μs usec μsec usecs micros microsecond microseconds", 1e-6},
      {"ns nsec nsecs nanos nanosecond nanoseconds", 1e-9},
      {"min mins minute minutes", 60},
      {"h hr hrs hour hours", 3600},
      {"d day days", 86400},
  }};
  std::string word = lower_case(trim(unit));
  if (word.ends_with('.')) word.pop_back();
  for (const auto& [spellings, seconds] : units) {
    if (is_one_of(word, spellings)) return seconds;
  }
  return std::nullopt;
}

NameAndUnit split_time_unit(std::string_view column) {
  const NameAndUnit bracketed = split_unit(column);
  if (!bracketed.unit.empty()) return bracketed;
  column = bracketed.name;
  const std::size_t cut = column.find_last_of("_/ .-,");
  if (cut != std::string_view::npos && seconds_in(column.substr(cut + 1))) {
    std::string_view name = trim(column.substr(0, cut));
    if (name.ends_with(" in") || name.ends_with("_in")) name.remove_suffix(3);
    if (name.ends_with('/') || name.ends_with(',')) name.remove_suffix(1);
    return {trim(name), column.substr(cut + 1)};
  }
  if (lower_case(column).starts_with("time") && column != "times" && seconds_in(column.substr(4))) {
    return {column.substr(0, 4), column.substr(4)};  // TimeUS
  }
  return {column, seconds_in(column) ? column : ""};
}

// "T" is often a temperature.
int time_likeness(std::string_view column) {
  const auto [name, unit] =
      split_time_unit(column.substr(std::min(column.find_first_not_of("#% "), column.size())));
  const std::string lower = lower_case(name);
  if (lower == "time") return 4;
  if (lower == "t" && (unit.empty() || seconds_in(unit))) return name == "t" || !unit.empty() ? 3 : 1;
  return is_one_of(lower, "timestamp datetime tout") ? 2 : 0;
}

bool hints_at_time(std::string_view column) {
  const auto [name, unit] = split_time_unit(column);
  const std::string lower = lower_case(name);
  const auto holds = [&](std::string_view word) { return lower.find(word) != std::string::npos; };
  // Alone or after an underscore, h and d are as often a height and a derivative.
  return holds("time") || holds("elapsed") || holds("zeit") ||
         (seconds_in(unit) &&
          (unit.size() > 1 || !split_unit(column).unit.empty() || column.ends_with("_s")));
}

std::vector<Index> columns_named(const std::vector<std::string>& names, std::string_view wanted) {
  std::vector<Index> matches;
  for (int looseness = 0; looseness <= loosest && matches.empty(); ++looseness) {
    const std::string key = simplified(wanted, looseness);
    if (key.empty()) break;
    for (Index i = 0; i < std::ssize(names); ++i) {
      if (simplified(names[i], looseness) == key ||
          (looseness >= 2 && simplified(split_unit(names[i]).name, looseness) == key)) {
        matches.push_back(i);
      }
    }
    // "v" means "v (m/s)" rather than "V (volt)".
    const auto other_case = [&](Index i) { return split_unit(names[i]).name != trim(wanted); };
    if (!std::ranges::all_of(matches, other_case)) std::erase_if(matches, other_case);
  }
  return matches;
}

Index find_column(const std::vector<std::string>& names, std::string_view wanted, std::string_view flag) {
  const std::vector<Index> matches = columns_named(names, wanted);
  if (matches.size() == 1) return matches[0];
  if (matches.size() > 1) {
    refuse("{}: '{}' could be column {} ({}) or column {} ({}). Give its number.", flag, excerpt(wanted),
           matches[0] + 1, excerpt(names[matches[0]]), matches[1] + 1, excerpt(names[matches[1]]));
  }
  const std::string_view digits = trim(wanted);
  Index number = 0;
  if (std::ranges::all_of(digits, is_digit))
    std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (number >= 1 && number <= std::ssize(names)) return number - 1;
  refuse("{}: there is no column '{}'. {}", flag, excerpt(wanted), list_columns(names));
}

std::string list_columns(const std::vector<std::string>& names) {
  if (std::ranges::all_of(names, &std::string::empty)) {
    return fmt::format("There is no header, so choose by number, from 1 to {}.", names.size());
  }
  constexpr std::size_t most = 60;
  std::vector<std::string> shown;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) {
    shown.push_back(names[i].empty() ? "(no name)" : excerpt(names[i]));
  }
  if (names.size() > most) shown.push_back(fmt::format("and {} more", names.size() - most));
  return fmt::format("Choose by name, or by number from 1, among: {}.", fmt::join(shown, ", "));
}

}  // namespace bayeslqr
