#include "read/text/rows.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "read/text/cells.hpp"
#include "read/text/encoding.hpp"
#include "read/text/short_number.hpp"
#include "read/text/values.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

using namespace std::string_view_literals;

constexpr Index unused = -1;

std::string_view word_for_line(const TextLayout& layout) { return layout.is_grid ? "row" : "line"; }

// What all threads need to know to convert a row.
struct Plan {
  const Sheet& sheet;
  const TextLayout& layout;
  const std::vector<Request>& requests;
  std::vector<Index> slots;      // for each column, its request or `unused`
  std::optional<Moment> origin;  // where the time is written as dates
  bool day_first = false;
  std::optional<Moment> other_origin;  // where the other order of day and month fits as well
};

// Whole lines that one thread converts, and what it found.
struct Block {
  std::string_view text;
  Index lines = 0;
  Index lines_before = 0;  // also where its rows are stored
  Index rows = 0;
  std::vector<Index> skipped;  // as TextSheet::skipped_, within the block
  Index interruptions = 0;     // blank lines and comments
  std::optional<Index> cut_line;
  std::vector<Index> messages;  // the lines of stray text
  std::string fault;
  bool overran = false;  // a quoted cell reaches into the next block
};

std::vector<Block> split_into_blocks(std::string_view body, std::size_t block_size) {
  std::vector<Block> blocks;
  while (!body.empty()) {
    CellCursor cursor(body.substr(std::min(block_size, body.size())), ',');
    cursor.finish_line();
    blocks.push_back({body.substr(0, cursor.at() - body.data())});
    body.remove_prefix(blocks.back().text.size());
  }
  parallel_for(std::ssize(blocks), [&](Index i) {
    blocks[i].lines = count_line_ends(blocks[i].text) + (is_line_end(blocks[i].text.back()) ? 0 : 1);
  });
  for (std::size_t i = 1; i < blocks.size(); ++i) {
    blocks[i].lines_before = blocks[i - 1].lines_before + blocks[i - 1].lines;
  }
  return blocks;
}

// Whether the text stops within a number: its last cell is plainly shorter than those above it.
bool ends_within_number(const TextLayout& layout) {
  std::vector<std::size_t> lengths;
  for (const std::string_view line : last_lines(layout.body, 50)) {
    const std::string_view cell = CellCursor(line, layout.separator).cells().back();
    lengths.push_back(cell.size() - std::min(cell.find(layout.decimal), cell.size()));
    if (cell.find_first_of("eE") != std::string_view::npos) lengths.back() += 100;
  }
  if (lengths.size() < 5) return false;
  const auto [shortest, longest] = std::minmax_element(lengths.begin() + 1, lengths.end());
  return lengths[0] + (*shortest == *longest ? 0 : 3) < *shortest;
}

// Finds whether the time is written as dates. Of the two readings of 01/02/2024, the right one is valid
// at both ends of the log and makes it the shorter.
void plan_dates(Plan& plan, Index column) {
  const auto stamp_in = [&](CellCursor& cursor) {
    const std::vector<std::string_view> cells = cursor.cells();
    const std::string_view cell = column < std::ssize(cells) ? cells[column] : "";
    return parse_moment(cell, true) || parse_moment(cell, false) ? cell : "";
  };
  constexpr int tries = 20;
  std::string_view first;
  CellCursor from_top(plan.layout.body, plan.layout.separator);
  for (int i = 0; i < tries && first.empty(); ++i) first = stamp_in(from_top);
  if (first.empty()) return;
  std::string_view last = first;
  for (const std::string_view line : last_lines(plan.layout.body, tries)) {
    CellCursor cursor(line, plan.layout.separator);
    const std::string_view stamp = stamp_in(cursor);
    if (stamp.empty()) continue;
    last = stamp;
    break;
  }
  const auto span = [&](bool day_first) {
    const std::optional<Moment> start = parse_moment(first, day_first);
    const std::optional<Moment> stop = parse_moment(last, day_first);
    return !start ? HUGE_VAL : !stop ? 1e300 : std::abs(stop->seconds_since(*start));
  };
  plan.day_first = span(true) <= span(false);
  plan.origin = parse_moment(first, plan.day_first);
  if (const auto other = parse_moment(first, false);
      span(true) == span(false) && other->day != plan.origin->day)
    plan.other_origin = other;
}

class BlockReader {
 public:
  BlockReader(const Plan& plan, Block& block, Matrix& values)
      : plan_(plan),
        layout_(plan.layout),
        block_(block),
        values_(values),
        cursor_(layout_.body.substr(block.text.data() - layout_.body.data()), layout_.separator),
        format_(fast_float::chars_format::general, layout_.decimal),
        long_numbers_(plan.requests.size()) {}

  void read() {
    const char* const stop = block_.text.data() + block_.text.size();
    while (cursor_.at() < stop && block_.fault.empty()) {
      if (skip_interruption()) continue;
      const char* const start = cursor_.at();
      const Index line = layout_.first_line + block_.lines_before + block_.rows + std::ssize(block_.skipped);
      const long long quoted_lines = cursor_.quoted_lines();
      const Index cells = read_cells();
      const bool unfinished = cursor_.at() == cursor_.end();
      cursor_.finish_line();
      if (!problem_.empty() || cells < layout_.least_cells || unfinished) {
        if (!settle({start, cursor_.at()}, line, cells, unfinished)) continue;
      }
      ++block_.rows;
      block_.skipped.insert(block_.skipped.end(), cursor_.quoted_lines() - quoted_lines, block_.rows);
    }
    block_.overran = cursor_.at() > stop;
  }

 private:
  double& value(Index slot) { return values_(block_.lines_before + block_.rows, slot); }

  bool skip_interruption() {
    if (*cursor_.at() > '/' || *cursor_.at() == '-') return false;
    CellCursor ahead = cursor_;
    ahead.skip_padding();
    // In a grid, a blank line is a row of empty cells.
    if (ahead.at_line_end() ? layout_.is_grid : !starts_comment({ahead.at(), ahead.end()})) return false;
    cursor_.finish_line();
    block_.skipped.push_back(block_.rows);
    ++block_.interruptions;
    return true;
  }

  // Returns how many there are.
  Index read_cells() {
    const Index width = std::ssize(plan_.slots);
    Index column = 0;
    do {
      if (column >= width) {
        read_surplus();
      } else if (const Index slot = plan_.slots[column]; slot == unused) {
        cursor_.cell();
      } else if (!read_plain_number(slot)) {
        read_any_cell(slot);
      }
      ++column;
    } while (cursor_.next_cell());
    for (Index rest = column; rest < width; ++rest) {
      if (plan_.slots[rest] != unused) value(plan_.slots[rest]) = empty_cell;
    }
    return column;
  }

  // The usual case, in one pass over the cell's bytes.
  bool read_plain_number(Index slot) {
    if (plan_.origin && plan_.requests[slot].content == Content::time) return false;
    cursor_.skip_padding();
    if (cursor_.end() - cursor_.at() < 2) return false;
    // Signs are as good as random, so a branch on one would be mispredicted half the time.
    const int negative = static_cast<int>(*cursor_.at() == '-');
    const char* const digits = cursor_.at() + negative;
    if (!is_digit(*digits)) return false;
    double size = 0;
    const char* end =
        long_numbers_[slot] != 0 ? nullptr : read_short_number(digits, cursor_.end(), layout_.decimal, size);
    if (end == nullptr) {
      long_numbers_[slot] = 1;
      end = read_long_number(digits, size);
      if (!is_exact_label(size) && plan_.requests[slot].content == Content::label) return false;
    }
    value(slot) = size * (1 - 2 * negative);
    if (!cursor_.ends_cell(end) || layout_.decimal == layout_.separator) return false;
    cursor_.move_to(end);
    return true;
  }

  [[gnu::noinline]] const char* read_long_number(const char* digits, double& size) const {
    return fast_float::from_chars_advanced(digits, cursor_.end(), size, format_).ptr;
  }

  [[gnu::noinline]] void read_any_cell(Index slot) {
    std::string_view cell = trim(cursor_.cell());
    const Request& request = plan_.requests[slot];
    const bool dated = plan_.origin && request.content == Content::time;
    if (const std::size_t comment = cell.find(" #");
        comment != std::string_view::npos && request.content != Content::label && !layout_.is_grid) {
      cell = trim(cell.substr(0, comment));
      skip_rest_of_line();
    }
    if (request.column < std::ssize(layout_.units) && request.content != Content::label) {
      const std::string_view unit = layout_.units[request.column];
      if (!unit.empty() && unit_in(cell) == unit) cell = trim(cell.substr(0, cell.size() - unit.size()));
    }
    value(slot) = empty_cell;
    if (is_missing(cell)) return;
    if (const auto moment = dated ? parse_moment(cell, plan_.day_first) : std::nullopt) {
      value(slot) = moment->seconds_since(*plan_.origin);
    } else if (const auto number = dated ? std::nullopt : parse_number(cell, layout_.decimal)) {
      const bool too_long =
          request.content == Content::label && std::isfinite(*number) && !is_exact_label(*number);
      value(slot) = too_long ? label_for(cell) : *number;
    } else if (request.content == Content::label && cell != unsaved_formula) {
      value(slot) = label_for(to_utf8(cell));
    } else if (const auto state = request.content == Content::time ? std::nullopt : parse_switch(cell)) {
      value(slot) = *state;
    } else if (problem_.empty() &&
               (request.content != Content::reading || cell == unsaved_formula || has_doubtful_mark(cell))) {
      problem_ = fmt::format(", column {}: '{}' {}", plan_.sheet.title(request.column),
                             excerpt(to_utf8(cell)), complaint(cell, request.content));
    }
  }

  std::string_view complaint(std::string_view cell, Content content) const {
    if (cell == unsaved_formula)
      return "is a formula whose value was not saved. Open the workbook in a spreadsheet, and save it.";
    if (!unit_in(cell).empty())
      return "has another unit than the first cells of its column. Give them all one unit.";
    if (has_doubtful_mark(cell)) {
      return "may have a decimal mark or a thousands separator. Save the log with one decimal mark "
             "throughout, and "
             "no thousands separators.";
    }
    if (content != Content::time) return "is not a number. Correct it, or empty the cell to skip the row.";
    return plan_.origin
               ? "is not a date and time like those before it. Correct it, or empty the cell to skip the row."
               : "is not a number, nor a time such as 2024-03-01 12:00:00.5. Correct it, or ignore the "
                 "column with --time none and give --dt.";
  }

  void skip_rest_of_line() {
    while (cursor_.next_cell()) cursor_.cell();
  }

  void read_surplus() {
    const std::string_view cell = trim(cursor_.cell());
    if (starts_comment(cell) || layout_.is_grid) {  // a note beside a grid's table moves no cell
      skip_rest_of_line();
    } else if (!cell.empty() && problem_.empty() && !(layout_.ends_in_text && plan_.slots.back() == unused)) {
      problem_ = fmt::format(
          ": it has more cells than the {} columns. Remove the extra ones, or put text that holds "
          "the separator in quotes.",
          plan_.slots.size());
    }
  }

  // Deals with a line that is not a plain row. Returns whether it counts as a row.
  bool settle(std::string_view text, Index line, Index cells, bool unfinished) {
    const bool is_short = cells < layout_.least_cells;
    const bool last = trim({cursor_.at(), cursor_.end()}).empty();
    if (trim(text) == layout_.header) {  // logs joined end to end
      for (Index slot = 0; slot < values_.cols(); ++slot) value(slot) = empty_cell;
    } else if (last && (is_short || (unfinished && is_cut(cells)))) {
      block_.cut_line = line;
      return false;
    } else if (is_message(text, is_short)) {
      block_.messages.push_back(line);
      block_.skipped.push_back(block_.rows);
      problem_.clear();
      return false;
    } else if (!problem_.empty()) {
      block_.fault = fmt::format("{}, {} {}{}", plan_.sheet.name, word_for_line(layout_), line, problem_);
    } else if (is_short) {
      block_.fault = fmt::format(
          "{}, line {}: it has {}, and other rows have {}. Complete it, with empty cells for "
          "what is unknown.",
          plan_.sheet.name, line, count_of(cells, "cell"), layout_.least_cells);
    }
    problem_.clear();
    return block_.fault.empty();
  }

  // Words, such as a sketch prints among its readings, that are not laid out as a row. In a grid, a note on a
  // row of its own.
  bool is_message(std::string_view text, bool is_short) const {
    const std::vector<std::string_view> cells = CellCursor(text, layout_.separator).cells();
    const bool is_shaped = layout_.is_grid ? cells.size() > 1 || !starts_comment(cells[0])
                                           : !is_short && layout_.separator != ' ';
    return !is_shaped && layout_.columns.size() > 1 && std::ranges::any_of(text, is_letter) &&
           std::ranges::none_of(cells, is_value);
  }

  // For a last line that has no line end.
  bool is_cut(Index cells) const {
    if (cells > std::ssize(plan_.slots) || plan_.slots[cells - 1] == unused) return false;
    const std::string_view cell =
        CellCursor(last_lines(layout_.body, 1)[0], layout_.separator).cells().back();
    if (cell.empty()) return false;
    const bool stump =
        cell.find_first_not_of("0123456789+-.,:/eET\" ") == std::string_view::npos;  // such as "-" or "1.5e"
    return problem_.empty() ? ends_within_number(layout_) : stump;
  }

  const Plan& plan_;
  const TextLayout& layout_;
  Block& block_;
  Matrix& values_;
  CellCursor cursor_;
  fast_float::parse_options format_;
  std::vector<std::uint8_t> long_numbers_;  // for each request: whether read_short_number has failed on it
  std::string problem_;                     // the first in this line, as the end of a message
};

// Moves each block's rows up against those of the block before.
void close_up(Matrix& values, const std::vector<Block>& blocks) {
  Index rows = 0;
  for (const Block& block : blocks) rows += block.rows;
  if (rows == values.rows()) return;
  Matrix closed(rows, values.cols());
  rows = 0;
  for (const Block& block : blocks) {
    closed.middleRows(rows, block.rows) = values.middleRows(block.lines_before, block.rows);
    rows += block.rows;
  }
  values = std::move(closed);
}

// Without the blank lines, zeros and end-of-file mark that may follow the last line's end.
std::string_view without_padding(std::string_view text) {
  const std::size_t last = text.find_last_not_of("\r\n \0\x1A"sv) + 1;
  return text.substr(0, last + (text.find_first_of("\r\n", last) == std::string_view::npos ? 0 : 1));
}

// A name in brackets looks like a unit, so it may have been joined to the word before or above it.
void restore_bracketed(std::vector<std::string>& columns, const std::string& wanted) {
  if (!wanted.starts_with('[') || !columns_named(columns, wanted).empty()) return;
  const auto holds_it = [&](const std::string& column) { return column.ends_with(" " + wanted); };
  if (std::ranges::count_if(columns, holds_it) == 1) *std::ranges::find_if(columns, holds_it) = wanted;
}

}  // namespace

std::vector<std::string> names_asked_for(const LogOptions& options) {
  std::vector<std::string> names = {options.time, options.rollout};
  std::erase_if(names, [](const std::string& name) { return name.empty() || name == "none"; });
  if (options.state.empty()) names.insert(names.end(), {"x", "x1"});
  if (options.input.empty()) names.insert(names.end(), {"u", "u1"});
  for (const auto* signals : {&options.state, &options.input, &options.exogenous, &options.logged_setpoint})
    names.insert(names.end(), signals->begin(), signals->end());
  return names;
}

TextSheet::TextSheet(std::string_view bytes, const std::string& file_name, const LogOptions& options) {
  name = file_name;
  const std::string_view text = without_padding(narrow_text(bytes, converted_));
  if (const std::string_view start = text.substr(0, 512);
      50 * std::ranges::count(start, '\0') > std::ssize(start)) {
    refuse("{}: it is not text, nor an .xlsx, .mat or .npz file. Save the log as one of these.", name);
  }
  adopt(find_layout(text, name, names_asked_for(options)), options);
}

TextSheet::TextSheet(Grid grid, const std::string& sheet_name, const LogOptions& options)
    : converted_(std::move(grid.text)) {
  name = sheet_name;
  is_in_workbook = true;
  adopt(find_layout(converted_, name, names_asked_for(options), true), options);
}

TextSheet::TextSheet(TextLayout layout, const std::string& file_name) : layout_(std::move(layout)) {
  name = file_name;
  columns = layout_.columns;
}

void TextSheet::adopt(TextLayout layout, const LogOptions& options) {
  layout_ = std::move(layout);
  if (const Index totals = drop_totals(layout_); totals > 0) {
    warnings.push_back(
        warning("ignored-lines", {fmt::format("{}: {} of totals or notes under the table went unused.", name,
                                              count_of(totals, word_for_line(layout_)))}));
  }
  if (layout_.is_grid) layout_.least_cells = 0;
  const std::vector<std::string> wanted = names_asked_for(options);
  columns = decode_names(layout_.columns, wanted);
  for (const std::string& one : wanted) restore_bracketed(columns, one);
  if (!layout_.misfit.empty()) remark = " " + layout_.misfit;
}

Cells TextSheet::read(const std::vector<Request>& requests) {
  Plan plan{*this, layout_, requests, std::vector<Index>(columns.size(), unused)};
  bool timed = false;
  for (Index slot = 0; slot < std::ssize(requests); ++slot) {
    plan.slots[requests[slot].column] = slot;
    if (requests[slot].content != Content::time) continue;
    timed = true;
    plan_dates(plan, requests[slot].column);
  }

  // Durations that start before a trigger keep that as their origin. No log is from 1969.
  const bool before_trigger = plan.origin && plan.origin->seconds_since({}) < 0 && plan.origin->day > -365 &&
                              plan.origin->zone.empty();
  if (before_trigger) plan.origin = Moment();
  const Moment origin = plan.origin.value_or(Moment());
  Cells cells{.dated = plan.origin && !before_trigger,
              .origin = origin.seconds_since({}),
              .in_seconds = before_trigger,
              .zone = origin.zone};
  if (plan.other_origin) cells.other_origin = plan.other_origin->seconds_since({});
  std::vector<Block> blocks;
  // Blocks start at line ends. Should one of those lie within quotes, the text is read as one block.
  for (const std::size_t block_size : {std::size_t{1} << 20U, layout_.body.size()}) {
    blocks = split_into_blocks(layout_.body, block_size);
    const Index lines = blocks.back().lines_before + blocks.back().lines;
    require_room(lines, std::ssize(requests));
    cells.values.resize(lines, std::ssize(requests));
    parallel_for(std::ssize(blocks), [&](Index i) { BlockReader(plan, blocks[i], cells.values).read(); });
    const auto stop =
        std::ranges::find_if(blocks, [](const Block& b) { return b.overran || !b.fault.empty(); });
    if (stop == blocks.end()) break;
    if (!stop->fault.empty()) throw InputError(stop->fault);
  }
  close_up(cells.values, blocks);

  Index rows = 0;
  Index interruptions = 0;
  std::vector<Index> messages;
  for (const Block& block : blocks) {
    messages.insert(messages.end(), block.messages.begin(), block.messages.end());
    for (const Index before : block.skipped) skipped_.push_back(rows + before);
    rows += block.rows;
    interruptions += block.interruptions;
    if (!block.cut_line) continue;
    cells.warnings.push_back(
        warning("cut-line", {fmt::format("{}, line {}: the last line is not a whole row, and was left out.",
                                         name, *block.cut_line)}));
  }
  if (!messages.empty()) cells.warnings.push_back(stray_messages(name, std::ssize(messages), messages[0]));
  if (!timed && interruptions > 0 && interruptions < rows - 1 && skipped_.front() < rows) {
    cells.warnings.push_back(warning(
        "skipped-lines",
        {fmt::format("{}: the rows were joined across {} that are blank or comments (first: before {}).",
                     name, count_of(interruptions, "line"), place(skipped_.front()))}));
  }
  if (!layout_.misfit.empty())
    cells.warnings.push_back(warning("unused-header", {name + ": " + layout_.misfit}));
  return cells;
}

Matrix TextSheet::peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const {
  Matrix values = Matrix::Constant(std::ssize(rows), std::ssize(wanted), empty_cell);
  CellCursor cursor(layout_.body, layout_.separator);
  std::vector<std::string_view> cells;
  for (Index k = 0, line = 0; k < values.rows(); ++k) {
    const Index own = rows[k] + (std::ranges::upper_bound(skipped_, rows[k]) - skipped_.begin());
    for (; line < own; ++line) cursor.finish_line();
    if (line == own) cells = cursor.cells();
    line = own + 1;
    for (Index j = 0; j < values.cols() && wanted[j] < std::ssize(cells); ++j)
      values(k, j) = parse_number(cells[wanted[j]], layout_.decimal).value_or(empty_cell);
  }
  return values;
}

void TextSheet::for_cells(Index column, Index rows, const auto& visit) const {
  CellCursor cursor(layout_.body, layout_.separator);
  for (Index row = 0; row < rows && cursor.at() != cursor.end(); ++row) {
    const bool is_comment = starts_comment({cursor.at(), cursor.end()});
    const std::vector<std::string_view> cells = cursor.cells();
    if (!is_comment && std::ssize(cells) > column && std::ssize(cells) >= layout_.least_cells &&
        !is_missing(cells[column]))
      visit(cells[column]);
  }
}

Look TextSheet::look(Index column) const {
  std::vector<double> numbers;
  std::vector<double> times;
  std::size_t texts = 0;
  for_cells(column, looked_at_rows, [&](std::string_view cell) {
    const auto moment = parse_moment(cell, true);
    if (const auto any = moment ? moment : parse_moment(cell, false))
      return times.push_back(any->seconds_since({}));
    const auto number =
        parse_number(trim(cell.substr(0, cell.size() - unit_in(cell).size())), layout_.decimal);
    if (const auto any = number ? number : parse_switch(cell)) return numbers.push_back(*any);
    ++texts;
  });
  if (texts >= numbers.size() + times.size()) return Look::text;
  return times.size() > numbers.size() ? look_of(times, true) : look_of(numbers, false);
}

std::vector<std::string> TextSheet::words(Index column) const {
  std::vector<std::string> found;
  std::unordered_set<std::string_view> seen;
  for_cells(column, max_rows, [&](std::string_view cell) {
    if (seen.size() < most_words && seen.insert(cell).second) found.push_back(to_utf8(cell));
  });
  return found;
}

Warning stray_messages(const std::string& name, Index count, Index first_line) {
  return warning("ignored-lines",
                 {fmt::format("{}: {} that {} no readings went unused (first: line {}).", name,
                              count_of(count, "line"), count == 1 ? "has" : "have", first_line)});
}

std::string TextSheet::place(Index row) const {
  return fmt::format("{} {}", word_for_line(layout_),
                     layout_.first_line + row + (std::ranges::upper_bound(skipped_, row) - skipped_.begin()));
}

}  // namespace bayeslqr
