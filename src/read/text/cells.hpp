// The grammar of delimited text: lines, comments, cells and quotes.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "support/text.hpp"

namespace bayeslqr {

inline bool is_line_end(char c) { return c == '\n' || c == '\r'; }

/// Steps through text a cell at a time. A separator of ' ' means any run of spaces and tabs. A line
/// ends with LF, CR LF, CR CR LF or CR.
class CellCursor {
 public:
  CellCursor(std::string_view text, char separator)
      : at_(text.data()), end_(text.data() + text.size()), separator_(separator) {}

  const char* at() const { return at_; }
  const char* end() const { return end_; }
  void move_to(const char* place) { at_ = place; }
  bool at_line_end() const { return at_ == end_ || is_line_end(*at_); }

  void skip_padding() {
    while (at_ != end_ && (*at_ == ' ' || (*at_ == '\t' && separator_ != '\t'))) ++at_;
  }

  bool ends_cell(const char* place) const {
    return place == end_ || *place == separator_ || is_line_end(*place) ||
           (separator_ == ' ' && *place == '\t');
  }

  /// The cell here, without its outer quotes. The cursor moves to its end.
  std::string_view cell() {
    skip_padding();
    if (at_ != end_ && *at_ == '"') return quoted_cell();
    return plain_cell();
  }

  /// From the end of a cell to the start of the next. False at the end of the line.
  bool next_cell() {
    if (separator_ == ' ') skip_padding();
    if (at_line_end()) return false;
    if (separator_ != ' ') ++at_;
    return true;
  }

  /// Moves past the line's end, and returns what was left of the line.
  std::string_view finish_line();

  /// Every cell up to the line's end, trimmed. The cursor moves past that end.
  std::vector<std::string_view> cells();

  /// The line ends that quoted cells have held so far.
  long long quoted_lines() const { return quoted_lines_; }

 private:
  std::string_view plain_cell();
  std::string_view quoted_cell();

  const char* at_;
  const char* end_;
  char separator_;
  long long quoted_lines_ = 0;
};

long long count_line_ends(std::string_view text);

/// The last lines of the text that are not empty, the newest first.
std::vector<std::string_view> last_lines(std::string_view text, std::size_t count);

/// A grid is a workbook's sheet as text. Its lines are the sheet's rows, and end with their last filled cell.
inline constexpr char grid_separator = ';';

/// Any text as one cell of a grid. Line ends become spaces, so that each line has its row's number.
std::string grid_cell(std::string_view text);

/// Whether text starts with #, % or //. A spreadsheet's error value, such as #N/A, is no comment.
bool starts_comment(std::string_view text);

/// Whether text gets a leading apostrophe in CSV: a spreadsheet would run it, or it already starts with one.
bool needs_apostrophe(std::string_view text);

/// A header's cell as a name, without the escapes that csv_cell adds.
std::string name_in(std::string_view cell);

}  // namespace bayeslqr
