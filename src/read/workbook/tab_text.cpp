// A sheet is written out as delimited text, so that one reader finds titles, headers, units and dates in
// both.
#include <fmt/format.h>

#include <chrono>
#include <cmath>

#include "read/damaged.hpp"
#include "read/text/layout.hpp"
#include "read/text/values.hpp"
#include "read/workbook/workbook.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr std::size_t sheet_columns = 16'384;  // A to XFD

// A serial number counts days, and writers keep as few as 15 of its digits: about 10 µs of a date. So the
// time of day is the one with the fewest decimals that those digits allow.
std::string text_of_serial(double serial, bool from_1904) {
  using namespace std::chrono;
  constexpr double day = 86400;
  constexpr long long finest = 1'000'000'000;
  const double half_a_digit = 0.5e-14 * std::pow(10.0, std::floor(std::log10(std::max(serial, 1.0))));
  const double tolerance =
      day * (half_a_digit + (serial < 0 ? 1 - serial : serial) * std::numeric_limits<double>::epsilon());
  const double seconds = (serial - std::floor(serial)) * day;
  long long parts = 1;  // of a second
  while (parts < finest && std::abs(std::round(seconds * parts) / parts - seconds) > tolerance) parts *= 10;
  const nanoseconds rounded(std::llround(seconds * parts) * (finest / parts));
  const days whole = days(static_cast<int>(std::floor(serial))) + floor<days>(rounded);
  const hh_mm_ss time(rounded % days(1));
  const std::string clock =
      fmt::format("{:02}:{:02}:{:02}.{:09}", time.hours().count(), time.minutes().count(),
                  time.seconds().count(), time.subseconds().count());
  // No log is from the epoch's first years, so these are times of day and durations.
  if (whole < days(1000)) return fmt::format("{} days {}", whole.count(), clock);
  const year_month_day date(sys_days(from_1904 ? 1904y / January / 1 : 1899y / December / 30) + whole);
  return fmt::format("{}-{:02}-{:02} {}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                     static_cast<unsigned>(date.day()), clock);
}

class TabWriter {
 public:
  TabWriter(const Workbook& workbook, bool trust_formulas)
      : workbook_(workbook), trust_formulas_(trust_formulas) {}

  std::string write(const Workbook::Tab& tab, std::size_t most_rows) {
    workbook_.read_part(tab.part,
                        {[this](auto element, const auto& attributes) { open(element, attributes); },
                         [this](auto element, auto text) { close(element, text); },
                         [&] { return filled_rows_ > most_rows; }});
    end_line();
    return std::move(text_);
  }

  bool has_only_zero_formulas() const { return has_zero_formula_ && !has_other_formula_; }

 private:
  struct Cell {
    std::string type;
    bool is_date = false;
    bool has_formula = false;
    bool is_total = false;
    std::string value;
  };

  // Empty rows and cells are left out of the file, and so may the others' places be.
  void open(std::string_view element, const XmlAttributes& attributes) {
    if (element == "c") {
      move_to(column_, attributes["r"].empty() ? column_ + 1 : column_of(attributes["r"]), sheet_columns);
      cell_ = {std::string(attributes["t"]), workbook_.is_date_style(attributes["s"])};
      inline_text_.take();
    } else if (element == "row") {
      move_to(row_, index_in(attributes["r"]).value_or(row_ + 1), max_rows);
      column_ = 0;
    } else {
      inline_text_.open(element);
    }
  }

  void close(std::string_view element, std::string_view text) {
    if (element == "v") {
      cell_.value = trim(text);
    } else if (element == "f") {
      cell_.has_formula = true;
      cell_.is_total = sums_column(text);
    } else if (element == "c") {
      add(text_of_cell());
    } else {
      inline_text_.close(element, text);
    }
  }

  // "AB12" is in column 28.
  static std::size_t column_of(std::string_view place) {
    std::size_t column = 0;
    for (std::size_t i = 0; i < place.size() && is_letter(place[i]) && column <= sheet_columns; ++i)
      column = 26 * column + (place[i] - (place[i] >= 'a' ? 'a' : 'A') + 1);
    return column;
  }

  void move_to(std::size_t& place, std::size_t next, std::size_t last) const {
    if (next <= place || next > last) refuse_damaged(workbook_.name, "its cells are out of order");
    place = next;
  }

  std::string text_of_cell() {
    const std::string& value = cell_.value;
    if (cell_.is_total) return std::string(column_total);
    if (cell_.has_formula) {
      if (!value.empty()) (value == "0" ? has_zero_formula_ : has_other_formula_) = true;
      if (!trust_formulas_ || (value.empty() && cell_.type != "str")) return std::string(unsaved_formula);
    }
    if (cell_.type == "inlineStr") return grid_cell(inline_text_.take());
    if (value.empty()) return "";
    if (cell_.type == "s") return grid_cell(workbook_.shared_string(value));
    if (!is_one_of(cell_.type, " n")) return grid_cell(value);
    constexpr double after_9999 = 2'958'466;
    if (const std::optional<double> serial = cell_.is_date ? parse_number(value, '.') : std::nullopt;
        serial && *serial > -365 && *serial < after_9999) {
      return text_of_serial(*serial, workbook_.from_1904);
    }
    return has_doubtful_mark(value) ? value + "0" : grid_cell(value);  // a stored 1.234 has no thousands
  }

  // Whether it is the likes of SUM(B2:B301), over most of the column above its own cell.
  bool sums_column(std::string_view formula) const {
    const std::string text = replace_all(formula, "$", "");
    const std::size_t colon = text.find(':');
    if (colon == std::string::npos) return false;
    const std::size_t start = text.find_last_of("(,;", colon) + 1;
    const std::string from = text.substr(start, colon - start);
    const std::string to = text.substr(colon + 1, text.find_first_of("),;", colon) - colon - 1);
    const auto row_of = [](const std::string& place) {
      return index_in(place.substr(std::min(place.find_first_of("0123456789"), place.size()))).value_or(0);
    };
    return column_of(from) == column_ && column_of(to) == column_ && row_of(to) < row_ &&
           row_of(to) > row_of(from) + row_ / 2;
  }

  void add(const std::string& cell) {
    if (cell.empty()) return;
    if (row_ == 0 || column_ == 0) refuse_damaged(workbook_.name, "a cell is outside its row");
    // Shared strings and far-off cells can make the text larger than the XML.
    if (const std::size_t size = text_.size() + (row_ - line_) + column_ + cell.size();
        size > checked_size_) {
      require_workbook_room(static_cast<double>(size), workbook_.name);
      require_memory(3.0 * static_cast<double>(size), "Reading " + workbook_.name, "Save the sheet as CSV.");
      checked_size_ = size + size / 8;
    }
    if (row_ > line_) {
      end_line();
      text_.append(row_ - line_ - 1, '\n');
      line_ = row_;
      ++filled_rows_;
    }
    text_.append(column_ - std::min(line_column_, column_), grid_separator).append(cell);
    line_column_ = column_;
  }

  void end_line() {
    if (line_ > 0) text_ += '\n';
    line_column_ = 1;
  }

  const Workbook& workbook_;
  bool trust_formulas_;
  bool has_zero_formula_ = false;
  bool has_other_formula_ = false;
  std::size_t row_ = 0;  // where the XML is, from 1,
  std::size_t column_ = 0;
  std::size_t line_ = 0;  // and where the text is
  std::size_t line_column_ = 1;
  std::size_t filled_rows_ = 0;
  std::size_t checked_size_ = 0;
  Cell cell_;
  RichText inline_text_;
  std::string text_;
};

}  // namespace

std::string text_of_tab(const Workbook& workbook, const Workbook::Tab& tab, std::size_t most_rows) {
  TabWriter writer(workbook, true);
  std::string text = writer.write(tab, most_rows);
  // A library that cannot work out formulas stores 0 for each, and leaves them to the spreadsheet.
  if (workbook.recalculates && writer.has_only_zero_formulas())
    text = TabWriter(workbook, false).write(tab, most_rows);
  return text;
}

}  // namespace bayeslqr
