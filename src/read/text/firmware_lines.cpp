#include "read/text/firmware_lines.hpp"

#include <algorithm>

#include "read/text/cells.hpp"
#include "support/columns.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using Readings = std::vector<SerialLine::Reading>;

constexpr std::string_view celsius = "°C";

std::vector<std::string_view> spaced_words(std::string_view text) {
  std::vector<std::string_view> words;
  for (; !(text = trim(text)).empty(); text.remove_prefix(words.back().size()))
    words.push_back(text.substr(0, text.find(' ')));
  return words;
}

/// "Stats 4736.1: … extruder: target=200 temp=199.8 pwm=0.412 …". A key belongs to the section before it.
Readings klipper_stats(std::string_view line) {
  if (!line.starts_with("Stats ")) return {};
  const std::vector<std::string_view> words = spaced_words(line);
  if (words.size() < 3 || !words[1].ends_with(':')) return {};
  const std::string_view time = words[1].substr(0, words[1].size() - 1);
  Readings readings{{"time", time, serial_value(time), {}, "s"}};
  std::string section;
  for (const std::string_view word : std::span(words).subspan(2)) {
    const std::size_t mark = word.find('=');
    if (word.ends_with(':')) section = std::string(word.substr(0, word.size() - 1)) + '.';
    if (mark == std::string_view::npos || !is_one_of(word.substr(0, mark), "target temp pwm")) continue;
    readings.push_back({section + std::string(word.substr(0, mark)), word.substr(mark + 1),
                        serial_value(word.substr(mark + 1))});
  }
  return std::isfinite(readings[0].value) && readings.size() > 1 ? readings : Readings();
}

/// "pwm: TIME VALUE" for each change of the power, and then "TIME TEMPERATURE" for each reading.
Readings klipper_test(std::string_view line) {
  const bool is_power = line.starts_with("pwm:");
  const std::vector<std::string_view> words = spaced_words(line.substr(is_power ? 4 : 0));
  const double time = words.size() == 2 ? serial_value(words[0]) : std::nan("");
  if (!std::isfinite(1000 * time)) return {};
  return {{is_power ? "pwm" : "temp", words[1], serial_value(words[1]), 1000 * time}};
}

/// "ok T:200.10 /200.00 B:24.05 /0.00 @:56 B@:0". A slash gives the target of the temperature before it.
Readings marlin_report(std::string_view line) {
  if (line.find("@:") == std::string_view::npos) return {};
  Readings readings;
  for (std::string_view word : spaced_words(line)) {
    const std::size_t slash = std::min(word.find('/'), word.size());
    const std::size_t mark = word.substr(0, slash).find(':');
    if (mark != std::string_view::npos && mark > 0 && mark <= 3) {
      const std::string_view label = word.substr(0, mark);
      const std::string_view text = word.substr(mark + 1, slash - mark - 1);
      if (label[0] == 'W' || label[0] == 'E') continue;  // M109's countdown, and its extruder
      readings.push_back({std::string(label),
                          text,
                          serial_value(text),
                          {},
                          label.find('@') == std::string_view::npos ? celsius : ""});
    }
    word.remove_prefix(std::min(slash + 1, word.size()));
    if (!word.empty() && !readings.empty())
      readings.push_back({readings.back().label + ".target", word, serial_value(word), {}, celsius});
  }
  return !readings.empty() && readings[0].label[0] == 'T' ? readings : Readings();
}

/// "[D][sensor:094]: 'temp': Sending state 109.95 °C with …", or "… 'temp' >> 109.9 °C".
Readings esphome_state(std::string_view line) {
  const std::size_t open = line.find("]: '");
  for (const std::string_view verb : {"': Sending state ", "' >> "}) {
    const std::size_t close = line.find(verb);
    if (open == std::string_view::npos || close == std::string_view::npos || close <= open + 4) continue;
    const std::vector<std::string_view> words = spaced_words(line.substr(close + verb.size()));
    if (words.empty()) break;
    return {{std::string(line.substr(open + 4, close - open - 4)),
             words[0],
             serial_value(words[0]),
             {},
             words.size() > 1 && words[1] != "with" ? words[1] : ""}};
  }
  return {};
}

}  // namespace

std::vector<SerialLine::Reading> firmware_readings(std::string_view line, Dialect dialect) {
  constexpr std::array readers{klipper_stats, klipper_test, marlin_report, esphome_state};
  return readers.at(static_cast<std::size_t>(dialect) - 1)(line);
}

// klippy.log starts with the whole configuration, which may be long.
Dialect dialect_of(std::string_view text) {
  constexpr std::size_t sample_size = 1U << 16U;
  constexpr int enough = 3;
  if (!klipper_test(CellCursor(text, ',').finish_line()).empty() && text.starts_with("pwm:"))
    return Dialect::klipper_test;
  const bool is_klippy = text.substr(0, sample_size).find("Starting Klippy") != std::string_view::npos;
  if (is_klippy) return Dialect::klipper_stats;
  for (const auto& [dialect, mark] :
       {std::pair(Dialect::klipper_stats, " pwm="), {Dialect::marlin, "@:"}, {Dialect::esphome, "]: '"}}) {
    int reports = 0;
    for (const std::size_t first : {std::size_t{0}, text.size() / 2}) {
      const std::string_view sample = text.substr(first, sample_size);
      if (sample.find(mark) == std::string_view::npos) continue;
      for (CellCursor cursor(sample, ','); cursor.at() != cursor.end() && reports < enough;) {
        const std::string_view line = cursor.finish_line();
        // A table may hold such a line in one of its cells.
        const bool is_row = std::ranges::count_if(serial_words(line), is_value) > 1 &&
                            line.find_first_of(",;\t") != std::string_view::npos;
        reports += !is_row && !parse_serial_line(line, dialect).readings.empty() ? 1 : 0;
      }
    }
    if (reports >= enough) return dialect;
  }
  return Dialect::plain;
}

void describe_heaters(Sheet& sheet, Dialect dialect) {
  constexpr double marlins_power = 127;
  for (Index j = 0; j < std::ssize(sheet.columns); ++j) {
    const std::string name(split_unit(sheet.columns[j]).name);
    if (dialect == Dialect::marlin && name.find('@') != std::string::npos)
      sheet.full_powers[j] = marlins_power;
    if (dialect != Dialect::esphome && name.ends_with("pwm")) sheet.full_powers[j] = 1;
    const std::string heater = name.ends_with(".temp") ? name.substr(0, name.rfind('.')) : name;
    if (const auto targets = columns_named(sheet.columns, heater + ".target"); targets.size() == 1)
      sheet.setpoints[j] = targets[0];
  }
}

}  // namespace bayeslqr
