#include "read/text/values.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <string>

#include "read/text/encoding.hpp"
#include "read/text/layout.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return value;
}

// One to three digits, then groups of three after one and the same mark.
bool is_grouped(std::string_view whole) {
  if (whole.starts_with('-') || whole.starts_with('+')) whole.remove_prefix(1);
  const std::size_t first = whole.find_first_of(".,' ");
  if (first < 1 || first > 3 || whole[0] == '0' || (whole.size() - first) % 4 != 0) return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const bool mark = i >= first && (i - first) % 4 == 0;
    if (mark ? whole[i] != whole[first] : !is_digit(whole[i])) return false;
  }
  return true;
}

// Typographic signs and spaces as their ASCII twins.
std::string in_ascii(std::string_view cell) {
  if (std::ranges::all_of(cell, [](char c) { return static_cast<unsigned char>(c) < 0x80; }))
    return std::string(cell);
  std::string text(trim(to_utf8(cell)));
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> twins = {
      {{"\u2212", "-"}, {"\u2013", "-"}, {"\u00A0", " "}, {"\u202F", " "}, {"\u2009", " "}, {"\u2019", "'"}}};
  for (const auto& [wide, narrow] : twins) text = replace_all(text, wide, narrow);
  return text;
}

class MomentParser {
 public:
  MomentParser(std::string_view text, bool day_first) : rest_(text), day_first_(day_first) {}

  std::optional<Moment> parse() {
    const std::string_view whole = rest_;
    if (packed()) {
      zone();
      return rest_.empty() ? std::optional(moment_) : std::nullopt;
    }
    rest_ = whole;
    const bool dated = date();
    if (!dated) rest_ = whole;
    if (dated && rest_.empty()) return moment_;
    if (dated && !skip("T_ ,+")) return std::nullopt;
    const bool negative = !dated && take('-');
    if (!time_of_day(dated)) return std::nullopt;
    if (negative) moment_.second = -moment_.second;
    zone();
    return rest_.empty() ? std::optional(moment_) : std::nullopt;
  }

 private:
  bool skip(std::string_view marks) {
    const std::size_t count = std::min(rest_.find_first_not_of(marks), rest_.size());
    rest_.remove_prefix(count);
    return count > 0;
  }

  bool take(char mark) {
    if (!rest_.starts_with(mark)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  // −1 where there is none.
  int integer(int most_digits = 4) {
    int value = -1;
    for (; most_digits > 0 && !rest_.empty() && is_digit(rest_[0]); --most_digits, rest_.remove_prefix(1)) {
      value = 10 * std::max(value, 0) + (rest_[0] - '0');
    }
    return value;
  }

  std::string word() {
    const std::string_view letters(rest_.begin(), std::ranges::find_if_not(rest_, is_letter));
    rest_.remove_prefix(letters.size());
    return lower_case(letters);
  }

  static int month_named(const std::string& name) {
    const std::size_t at =
        std::string_view("jan feb mar apr may jun jul aug sep oct nov dec").find(name.substr(0, 3));
    return name.size() >= 3 && at != std::string_view::npos ? static_cast<int>(at / 4 + 1) : -1;
  }

  // Fourteen digits alone are left to be a number, since a count of nanoseconds may look the same.
  bool packed() {
    constexpr std::size_t date_digits = 8;
    constexpr std::size_t all_digits = 14;
    const std::size_t digits = std::min(rest_.find_first_not_of("0123456789"), rest_.size());
    if ((digits != date_digits && digits != all_digits && digits != all_digits + 3) ||
        rest_.size() <= all_digits)
      return false;
    const int year = integer();
    const int month = integer(2);
    if (year < 1970 || year > 2099 || !set_day(year, month, integer(2)) ||
        (digits == date_digits && !skip("T_ -")))
      return false;
    std::array<int, 3> parts{};
    for (int& part : parts) {
      take(':');
      part = integer(2);
    }
    if (std::ranges::min(parts) < 0 || parts[0] > 23 || std::ranges::max(parts) > 59) return false;
    skip(".,");
    moment_.second = 3600.0 * parts[0] + 60.0 * parts[1] + parts[2] + fraction();
    return true;
  }

  bool date() {
    const bool negative = take('-');
    if (const std::string name = negative ? "" : word(); !name.empty()) {  // Mar 1, 2024
      skip(". ");
      const int day = integer();
      skip(", ");
      return set_day(integer(), month_named(name), day);
    }
    const int first = integer();
    const bool dotted = rest_.starts_with('.');
    if (first < 0 || !skip("-/. ")) return false;
    const std::string name = word();
    if (name == "days" || name == "day") {
      moment_.day = negative ? -first : first;
      return true;
    }
    if (negative) return false;
    const int second = name.empty() ? integer() : month_named(name);
    if (!skip(name.empty() ? "-/." : "-/. ")) return false;
    const int third = integer();
    if (first > 31) return set_day(first, second, third);
    return day_first_ || dotted || !name.empty() ? set_day(third, second, first)
                                                 : set_day(third, first, second);
  }

  bool set_day(int year, int month, int day) {
    if (year < 0 || month < 1 || month > 12 || day < 1 || day > 31) return false;
    const auto date = std::chrono::year(year < 100 ? year + 2000 : year) / month / day;
    if (!date.ok()) return false;
    moment_.day = static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
    return true;
  }

  double fraction() {
    double digits = 0;
    double scale = 1;
    for (; !rest_.empty() && is_digit(rest_[0]) && scale < 1e15; rest_.remove_prefix(1)) {
      digits = 10 * digits + (rest_[0] - '0');
      scale *= 10;
    }
    skip("0123456789");  // LabVIEW writes more than a double holds
    return digits / scale;
  }

  bool time_of_day(bool dated) {
    int hour = integer();
    if (hour < 0 || !take(':')) return false;
    const int minute = integer(2);
    if (minute < 0 || minute > 59) return false;
    double second = 0;
    if (take(':')) {
      second = integer(2);
      if (second < 0 || second > 60) return false;
      if (take('.') || take(',') || take(':')) second += fraction();
    } else if (!dated) {  // minutes and seconds, which only a fraction tells from hours and minutes
      if (!take('.') && !take(',')) return false;
      moment_.second = 60.0 * hour + minute + fraction();
      return true;
    }
    skip(" ");
    const std::string_view before = rest_;
    if (const std::string half = word(); half == "am" || half == "pm") {
      hour = hour % 12 + (half == "pm" ? 12 : 0);
    } else {
      rest_ = before;
    }
    moment_.second = 3600.0 * hour + 60.0 * minute + second;
    return true;
  }

  // CST, BST and IST each name several zones, so they stay unknown.
  static std::optional<double> hours_ahead(const std::string& zone) {
    constexpr std::array<std::pair<std::string_view, double>, 12> zones = {{{"z utc gmt wet", 0},
                                                                            {"cet mez west", 1},
                                                                            {"cest mesz eet", 2},
                                                                            {"eest", 3},
                                                                            {"jst kst", 9},
                                                                            {"aest", 10},
                                                                            {"aedt", 11},
                                                                            {"edt", -4},
                                                                            {"est cdt", -5},
                                                                            {"mdt", -6},
                                                                            {"mst pdt", -7},
                                                                            {"pst", -8}}};
    for (const auto& [names, hours] : zones) {
      if (is_one_of(zone, names)) return hours;
    }
    return std::nullopt;
  }

  void zone() {
    skip(" ");
    const std::string_view before = rest_;
    const std::string name = word();
    const double sign = take('+') ? 1 : take('-') ? -1 : 0;
    if (sign == 0 && name.empty()) return;
    moment_.zone = "UTC";
    if (sign == 0) {
      const std::optional<double> hours = hours_ahead(name);
      moment_.second -= 3600 * hours.value_or(0);
      if (!hours) moment_.zone = before.substr(0, name.size());
      return;
    }
    const int hours = integer(2);
    take(':');
    moment_.second -= sign * (3600.0 * hours + 60.0 * std::max(integer(2), 0));
  }

  std::string_view rest_;
  bool day_first_;
  Moment moment_;
};

}  // namespace

bool is_missing(std::string_view cell) {
  if (cell.empty()) return true;
  return cell.size() <= 11 && !is_digit(cell.back()) &&
         is_one_of(lower_case(cell),
                   "nan -nan +nan nan(ind) -nan(ind) na n/a #n/a #nv <na> nat null none missing unavailable "
                   "unknown");
}

std::optional<double> parse_switch(std::string_view cell) {
  if (cell.size() < 2 || cell.size() > 7 || !is_letter(cell[0])) return std::nullopt;
  const std::string word = lower_case(cell);
  if (is_one_of(word, "on true yes heating")) return 1;
  return is_one_of(word, "off false no idle") ? std::optional(0.0) : std::nullopt;
}

bool has_doubtful_mark(std::string_view cell) {
  const std::size_t mark = cell.find_first_of(".,");
  return mark != std::string_view::npos && mark + 4 == cell.size() && is_grouped(cell);
}

std::optional<double> parse_number(std::string_view cell, char decimal) {
  constexpr std::size_t longest = 400;
  if (cell.size() > longest) return std::nullopt;
  if (decimal == '.') {
    if (const std::optional<double> value = parse_plain(cell)) return value;
  }
  std::string text = in_ascii(cell);
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  std::size_t mark = text.find_last_of(".,");
  if (has_doubtful_mark(text) && text[mark] != decimal) return std::nullopt;
  if (mark != std::string_view::npos && text.find(text[mark]) != mark)
    mark = std::string_view::npos;  // 1,234,567
  if (mark != std::string_view::npos && mark + 1 == text.size() && text[mark] == ',') return std::nullopt;

  std::string plain = text.substr(0, mark);
  if (is_grouped(plain)) {
    std::erase_if(plain, [](char c) { return !is_digit(c) && c != '-'; });
  } else if (plain.find('.') != std::string_view::npos) {
    return std::nullopt;
  }
  if (mark != std::string_view::npos) {
    plain.append(".").append(text, mark + 1);
    std::ranges::replace_if(plain, [](char c) { return c == 'D' || c == 'd'; }, 'e');  // Fortran's exponent
  }
  return parse_plain(plain);
}

std::optional<Moment> parse_moment(std::string_view cell, bool day_first) {
  if (cell.starts_with('[') && cell.ends_with(']')) cell = cell.substr(1, cell.size() - 2);
  return MomentParser(in_ascii(cell), day_first).parse();
}

std::optional<Moment> packed_moment(double number) {
  if (!(number > 1970e10 && number < 2100e10)) return std::nullopt;
  return parse_moment(fmt::format("{:.2f}", number), true);
}

std::string_view unit_in(std::string_view cell) {
  constexpr std::size_t longest = 40;
  const std::size_t end =
      cell.size() > longest ? std::string_view::npos : cell.find_first_not_of("0123456789+-.,");
  if (end == std::string_view::npos || end == 0) return "";
  const std::string_view number = cell.substr(0, end);
  const std::string_view unit = trim(cell.substr(end));
  // A letter right after the digits is as often a part of a name, such as 2d.
  const bool is_apart = cell[end] == ' ' || unit.size() > 1 || is_one_of(unit, "% V A W C K s");
  return is_apart && !unit.empty() && unit[0] != '(' && unit[0] != '[' && unit != "-" && is_unit(unit) &&
                 (parse_number(number, '.') || parse_number(number, ','))
             ? unit
             : "";
}

bool is_value(std::string_view cell) {
  return !cell.empty() &&
         (parse_number(cell, '.') || parse_number(cell, ',') || is_missing(cell) || parse_switch(cell) ||
          parse_moment(cell, true) || parse_moment(cell, false) || !unit_in(cell).empty());
}

}  // namespace bayeslqr
