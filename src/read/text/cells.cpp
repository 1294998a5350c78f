#include "read/text/cells.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>

namespace bayeslqr {
namespace {

// Whether one of eight bytes is the separator or a control character, as line ends and tabs are.
// The lowest set bit marks the first such byte.
std::uint64_t stops_among(std::uint64_t bytes, char separator) {
  constexpr std::uint64_t ones = 0x0101010101010101;
  const std::uint64_t others = bytes ^ (ones * static_cast<unsigned char>(separator));
  return (((others - ones) & ~others) | ((bytes - ones * 0x0E) & ~bytes)) & (ones * 0x80);
}

}  // namespace

std::string_view CellCursor::plain_cell() {
  const char* const start = at_;
  const char* place = at_;
  for (std::uint64_t bytes = 0; std::endian::native == std::endian::little && end_ - place >= 8; place += 8) {
    std::memcpy(&bytes, place, 8);
    if (const std::uint64_t stops = stops_among(bytes, separator_)) {
      place += std::countr_zero(stops) / 8;
      break;
    }
  }
  while (!ends_cell(place)) ++place;
  at_ = place;
  return {start, place};
}

// A quote that does not close at the end of a cell is an ordinary character.
std::string_view CellCursor::quoted_cell() {
  const char* const open = at_;
  const char* close = std::find(open + 1, end_, '"');
  while (end_ - close > 1 && close[1] == '"') close = std::find(close + 2, end_, '"');
  if (close != end_) {
    at_ = close + 1;
    if (separator_ != ' ') skip_padding();
    if (ends_cell(at_)) {
      const std::string_view inside(open + 1, close);
      quoted_lines_ += count_line_ends(inside);
      return inside;
    }
  }
  at_ = open;
  return plain_cell();
}

std::string_view CellCursor::finish_line() {
  const char* const start = at_;
  while (!at_line_end()) ++at_;
  const std::string_view line(start, at_);
  const std::string_view rest(at_, end_);
  at_ += rest.starts_with("\r\n") ? 2 : rest.starts_with("\r\r\n") ? 3 : rest.empty() ? 0 : 1;
  return line;
}

std::vector<std::string_view> CellCursor::cells() {
  std::vector<std::string_view> found;
  do {
    found.push_back(trim(cell()));
  } while (next_cell());
  finish_line();
  return found;
}

long long count_line_ends(std::string_view text) {
  long long count = 0;
  std::string_view rest = text;
  for (constexpr std::size_t run = 128; rest.size() >= run; rest.remove_prefix(run)) {
    std::uint8_t in_run = 0;  // a narrow sum over a fixed length, which the compiler vectorises
    for (std::size_t i = 0; i < run; ++i) in_run += static_cast<std::uint8_t>(rest[i] == '\n');
    count += in_run;
  }
  count += std::ranges::count(rest, '\n');
  for (std::size_t i = text.find('\r'); i != std::string_view::npos; i = text.find('\r', i + 1)) {
    const std::string_view after = text.substr(i + 1);
    if (!after.starts_with('\n') && !after.starts_with("\r\n")) ++count;
  }
  return count;
}

std::vector<std::string_view> last_lines(std::string_view text, std::size_t count) {
  std::vector<std::string_view> lines;
  while (lines.size() < count && !text.empty()) {
    const std::size_t start = text.find_last_of("\r\n") + 1;
    if (start < text.size()) lines.push_back(text.substr(start));
    text = text.substr(0, std::max<std::size_t>(start, 1) - 1);
  }
  return lines;
}

std::string grid_cell(std::string_view text) {
  const auto is_special = [](char c) { return c == '"' || c == grid_separator || is_line_end(c); };
  if (!starts_comment(trim(text)) && !text.starts_with('#') && std::ranges::none_of(text, is_special))
    return std::string(text);
  std::string inside = replace_all(replace_all(text, "\r\n", "\n"), "\"", "\"\"");
  std::ranges::replace_if(inside, is_line_end, ' ');
  return '"' + inside + '"';
}

bool starts_comment(std::string_view text) {
  if (!text.starts_with('#')) return text.starts_with('%') || text.starts_with("//");
  const std::string_view word = text.substr(0, text.substr(0, 10).find_first_of(",;|\t \r\n"));
  return !is_one_of(word, "#N/A #NV #DIV/0! #VALUE! #NUM! #REF! #NAME? #NULL!");
}

bool needs_apostrophe(std::string_view text) {
  const std::size_t first = text.find_first_not_of(' ');
  return first != std::string_view::npos &&
         std::string_view("'=+-@\t\r").find(text[first]) != std::string_view::npos;
}

std::string name_in(std::string_view cell) {
  if (cell.starts_with('\'') && needs_apostrophe(cell.substr(1))) {
    cell.remove_prefix(1);
  } else if (cell.size() > 2 && cell.starts_with('\'') && cell.ends_with('\'')) {
    cell = cell.substr(1, cell.size() - 2);
  }
  return replace_all(cell, "\"\"", "\"");
}

}  // namespace bayeslqr
