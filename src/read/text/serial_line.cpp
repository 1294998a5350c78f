#include "read/text/serial_line.hpp"

#include <algorithm>
#include <cmath>

#include "read/text/firmware_lines.hpp"
#include "read/text/layout.hpp"
#include "support/numbers.hpp"

namespace bayeslqr {
namespace {

constexpr std::string_view between_readings = ",;|\t";

/// Arduino's IDE writes "12:00:00.123 -> ", PlatformIO "12:00:00.123 > ", OctoPrint "2024-03-01 12:00:00,123
/// - ", and others "[12:00:00.123] ".
std::optional<Moment> take_monitor_stamp(std::string_view& line, Dialect dialect) {
  constexpr std::size_t longest = 40;
  if (line.empty() || (line[0] != '[' && !is_digit(line[0]))) return std::nullopt;
  std::size_t end = line.substr(0, longest).find(line[0] == '[' ? ']' : '>');
  if (const std::size_t dash = line.substr(0, longest).find(" - ");
      dialect == Dialect::marlin && line[0] != '[')
    end = std::min(end, dash);
  if (end == std::string_view::npos) return std::nullopt;
  std::string_view stamp = line.substr(0, end).substr(line[0] == '[' ? 1 : 0);
  if (stamp.ends_with('-')) stamp.remove_suffix(1);
  auto moment = parse_moment(trim(stamp), true);
  if (!moment) moment = parse_moment(trim(stamp), false);
  if (moment) line = trim(line.substr(end + 1));
  return moment;
}

bool is_serial_label(std::string_view label) {
  constexpr std::size_t longest = 64;
  return !label.empty() && label.size() <= longest &&
         (is_letter(label[0]) || label[0] == '_' || static_cast<unsigned char>(label[0]) > 0x7F) &&
         label.find_first_of(between_readings) == std::string_view::npos;
}

/// ">NAME:VALUE" or ">NAME:STAMP:VALUE;STAMP:VALUE", then perhaps "§UNIT" and "|FLAGS". The flags xy and t
/// mean no samples.
std::vector<SerialLine::Reading> teleplot_readings(std::string_view text) {
  const std::size_t bar = std::min(text.find('|'), text.size());
  const std::string_view flags = text.substr(bar);
  if (flags.find("xy") != std::string_view::npos || flags.find('t') != std::string_view::npos) return {};
  text = text.substr(0, std::min(bar, text.find('\xA7')));
  if (text.ends_with('\xC2')) text.remove_suffix(1);
  const std::size_t colon = text.find(':');
  const std::string_view label =
      trim(text.substr(0, std::min(colon, text.find(','))));  // a widget may follow a comma
  if (colon == std::string_view::npos || !is_serial_label(label)) return {};
  std::vector<SerialLine::Reading> readings;
  for (const std::string_view point : CellCursor(text.substr(colon + 1), ';').cells()) {
    const std::size_t mark = point.find(':');
    const std::string_view value = trim(point.substr(mark + 1));
    const auto stamp =
        mark == std::string_view::npos ? std::nullopt : parse_number(trim(point.substr(0, mark)), '.');
    if (mark != std::string_view::npos && !(stamp && std::isfinite(*stamp))) return {};
    if (!value.empty()) readings.push_back({std::string(label), value, serial_value(value), stamp});
  }
  return readings;
}

/// "x:1.5,u:2", "Temp = 21.5 C  Out = 40%" and the like.
std::vector<SerialLine::Reading> labelled_readings(std::string_view text) {
  std::vector<SerialLine::Reading> readings;
  for (std::size_t mark = 0; (mark = text.find_first_of(":=")) != std::string_view::npos;) {
    std::string_view label = trim(text.substr(0, mark));
    if (!readings.empty()) {  // the last value's unit may come first
      label = trim(label.substr(label.find_last_of(between_readings) + 1));
      const std::size_t space = label.find(' ');
      if (space != std::string_view::npos && is_unit(label.substr(0, space)))
        label = trim(label.substr(space));
    }
    if (!is_serial_label(label)) break;
    text = trim(text.substr(mark + 1));
    const std::string_view value =
        text.substr(0, std::min(text.find_first_of(between_readings), text.find(' ')));
    readings.push_back({std::string(label), value, serial_value(value)});
    text.remove_prefix(value.size());
    // In "x:1,5" the comma may be a decimal one.
    if (text.size() > 1 && text[0] == ',' && is_digit(text[1])) readings.back().value = empty_cell;
  }
  return readings;
}

}  // namespace

double serial_value(std::string_view text) {
  constexpr std::size_t longest_unit = 5;
  if (const auto state = parse_switch(text)) return *state;
  const std::size_t end = std::min(text.find_first_not_of("0123456789+-.eE"), text.size());
  const std::string_view unit = text.substr(end);
  const bool is_clean =
      unit.size() <= longest_unit && unit.find_first_of(":=.0123456789") == std::string_view::npos;
  return is_clean ? parse_number(text.substr(0, end), '.').value_or(empty_cell) : empty_cell;
}

std::vector<std::string_view> serial_words(std::string_view text) {
  const std::size_t mark = text.find_first_of(between_readings);
  std::vector<std::string_view> words =
      CellCursor(text, mark == std::string_view::npos ? ' ' : text[mark]).cells();
  while (!words.empty() && words.back().empty()) words.pop_back();
  return words;
}

SerialLine parse_serial_line(std::string_view line, Dialect dialect) {
  line = trim(line);
  SerialLine parsed{take_monitor_stamp(line, dialect), line};
  if (dialect != Dialect::plain) {
    parsed.readings = firmware_readings(line, dialect);
    return parsed;
  }
  const bool is_teleplot = line.starts_with('>') || line.ends_with("|g");
  parsed.readings =
      is_teleplot ? teleplot_readings(line.substr(line.starts_with('>') ? 1 : 0)) : labelled_readings(line);
  if (parsed.readings.empty() && parsed.stamp) {
    for (const std::string_view word : serial_words(line))
      parsed.readings.push_back({"", word, serial_value(word)});
  }
  const auto is_number = [](const SerialLine::Reading& reading) {
    return !std::isnan(reading.value) || is_one_of(lower_case(reading.text), "nan ovf");
  };
  const auto numbers = std::ranges::count_if(parsed.readings, is_number);
  if (numbers == 0 || (parsed.readings[0].label.empty() && 2 * numbers <= std::ssize(parsed.readings)))
    parsed.readings.clear();
  return parsed;
}

}  // namespace bayeslqr
