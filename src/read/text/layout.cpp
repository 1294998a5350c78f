#include "read/text/layout.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <span>

#include "read/text/cells.hpp"
#include "read/text/encoding.hpp"
#include "read/text/values.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using Words = std::vector<std::string_view>;

constexpr std::string_view separators = "\t;|, ";  // the first wins a tie

bool is_number(std::string_view cell) { return parse_number(cell, '.') || parse_number(cell, ','); }

Words without_empty_end(Words cells) {
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

// The start of the text, up to a run of lines that are mostly digits. However long a preamble is, the
// sample thus ends in rows of data.
std::string_view sample_of(std::string_view text, const std::string& name) {
  constexpr int enough_rows = 60;
  constexpr std::ptrdiff_t most_bytes = 1U << 22U;
  CellCursor cursor(text, ',');
  int run = 0;
  for (int lines = 0; lines < most_layout_lines && run < enough_rows && cursor.at() != cursor.end();
       ++lines) {
    if (cursor.at() - text.data() > most_bytes && run > 3) break;
    const std::string_view line = trim(cursor.finish_line());
    if (std::ssize(line) > most_bytes / 4) {
      refuse("{}: it has a line of over a million characters. Give each sample a line of its own.", name);
    }
    if (line.empty() || starts_comment(line)) {
      --lines;
    } else {
      run = std::ranges::count_if(line, is_digit) >= std::ranges::count_if(line, is_letter) ? run + 1 : 0;
    }
  }
  return text.substr(0, cursor.at() - text.data());
}

struct Line {
  std::string_view text;
  Words cells;  // none in a comment
};

// The lines that are not blank.
std::vector<Line> split_lines(std::string_view text, char separator) {
  std::vector<Line> lines;
  for (CellCursor cursor(text, separator); cursor.at() != cursor.end();) {
    const char* const start = cursor.at();
    const std::string_view line = trim(CellCursor(cursor).finish_line());
    if (line.empty() || starts_comment(line)) {
      cursor.finish_line();
      if (!line.empty()) lines.push_back({line, {}});
    } else {
      Words cells = cursor.cells();
      lines.push_back({{start, cursor.at()}, std::move(cells)});
    }
  }
  return lines;
}

// The later half of the lines that have several cells and a value, which leaves out most of any preamble.
std::vector<const Line*> typical_rows(const std::vector<Line>& lines) {
  constexpr std::size_t most = 40;
  std::vector<const Line*> rows;
  for (auto line = lines.rbegin(); line != lines.rend() && rows.size() < 2 * most; ++line) {
    if (line->cells.size() > 1 && std::ranges::any_of(line->cells, is_value)) rows.push_back(&*line);
  }
  if (rows.size() > 6) rows.resize(rows.size() / 2);
  return rows;
}

// The separator that leaves the most characters in cells that read as values.
std::optional<char> find_separator(std::string_view sample, std::string_view candidates) {
  std::optional<char> best;
  std::size_t best_cover = 0;
  for (const char separator : candidates) {
    if (sample.find(separator) == std::string_view::npos && separator != ' ') continue;
    std::size_t cover = 0;
    for (const Line& line : split_lines(sample, separator)) {
      if (line.cells.size() < 2) continue;
      for (const std::string_view cell : line.cells) {
        if (!cell.starts_with(',') && !cell.ends_with(',') && is_value(cell)) cover += cell.size();
      }
    }
    if (cover > best_cover) {
      best = separator;
      best_cover = cover;
    }
  }
  return best;
}

// Only a mark that cannot separate thousands is evidence. Where there is none, 20,125 has a decimal comma,
// unless commas also separate the cells or its column has the likes of 999. The other mark is then
// returned, so that the reader refuses the cell. 0 means that there are no marks.
char find_decimal(std::span<const Line> rows, char separator) {
  std::map<char, int> sure;
  std::map<std::size_t, char> doubtful;  // by column
  std::set<std::size_t> with_hundreds;
  for (const Line& row : rows) {
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      const std::string_view cell =
          trim(row.cells[j].substr(0, row.cells[j].size() - unit_in(row.cells[j]).size()));
      const std::size_t mark = cell.find_last_of(".,");
      if (!is_number(cell)) continue;
      if (mark == std::string_view::npos) {
        if (std::ranges::count_if(cell, is_digit) == 3) with_hundreds.insert(j);
      } else if (has_doubtful_mark(cell)) {
        doubtful[j] = cell[mark];
      } else if (cell.find(cell[mark]) == mark) {
        ++sure[cell[mark]];
      }
    }
  }
  if (!sure.empty()) return sure[','] > sure['.'] ? ',' : '.';
  for (const auto& [column, mark] : doubtful) {
    if (with_hundreds.contains(column)) return mark == ',' ? '.' : ',';
  }
  if (doubtful.empty()) return 0;
  return separator != ',' ? doubtful.begin()->second : '.';
}

bool is_bracketed(std::string_view cell) {
  return (cell.starts_with('(') && cell.ends_with(')')) || (cell.starts_with('[') && cell.ends_with(']'));
}

// Between spaces, a unit in brackets belongs to the name before it.
Words with_units_attached(const Words& words) {
  Words names;
  for (const std::string_view word : words) {
    if (names.empty() || names.back().empty() || !is_bracketed(word)) {
      names.push_back(word);
    } else {
      names.back() = {&names.back().front(), &word.back() + 1};
    }
  }
  return names;
}

// Names that hold single spaces and stand further apart than that.
Words split_at_wide_gaps(std::string_view line) {
  Words names;
  while (!(line = trim(line)).empty()) {
    names.push_back(trim(line.substr(0, std::min(line.find("  "), line.find('\t')))));
    line.remove_prefix(names.back().size());
  }
  return names;
}

// The header of Home Assistant's export.
bool heads_a_history(const Line& line) {
  return line.cells.size() > 2 && letters_of(line.cells[0]) == "entityid" &&
         letters_of(line.cells[1]) == "state" && letters_of(line.cells[2]) == "lastchanged";
}

class LayoutFinder {
 public:
  LayoutFinder(std::string_view text, std::string_view sample, char separator,
               const std::vector<std::string>& wanted, bool is_grid)
      : text_(text), lines_(split_lines(sample, separator)), wanted_(wanted) {
    layout_.separator = separator;
    layout_.is_grid = is_grid;
  }

  TextLayout find() {
    measure_rows();
    Index first = first_run();
    if (is_default_header(first)) {
      layout_.columns.resize(lines_[first].cells.size());
      if (!is_value(lines_[first].cells[0])) layout_.columns[0] = name_in(lines_[first].cells[0]);
      ++first;
    } else {
      // Rows with empty or bad cells may come before the run, but only a header shows that they are rows.
      Index damaged = first;
      for (Index i = first - 1; i >= 0 && (lines_[i].cells.empty() || is_row(i) || is_damaged_row(i)); --i) {
        if (!lines_[i].cells.empty()) damaged = i;
        if (is_row(i) && is_whole(i)) first = i;
      }
      if (const std::optional<Index> header = find_header(damaged)) {
        // No row under the header is passed over, whatever follows it.
        first = *header + 1;
        while (first < damaged && !has_digits(first)) ++first;
      }
    }
    if (layout_.columns.empty()) layout_.columns.resize(width_);
    layout_.ends_in_text = std::ssize(layout_.columns) > layout_.least_cells;
    layout_.decimal = find_decimal(std::span(lines_).subspan(first), layout_.separator);
    find_units(first);
    layout_.body = text_.substr(offset_of(first));
    layout_.first_line = line_number(first);
    return layout_;
  }

 private:
  std::size_t offset_of(Index i) const { return lines_[i].text.data() - text_.data(); }
  Index line_number(Index i) const { return 1 + count_line_ends(text_.substr(0, offset_of(i))); }

  // The first that a column's cells have becomes a part of its name.
  void find_units(Index first) {
    layout_.units.resize(layout_.columns.size());
    for (const Line& line :
         std::span(lines_).subspan(first, std::min<Index>(std::ssize(lines_) - first, 5))) {
      for (std::size_t j = 0; j < std::min(line.cells.size(), layout_.units.size()); ++j) {
        if (!layout_.units[j].empty()) continue;
        layout_.units[j] = unit_in(line.cells[j]);
        if (layout_.units[j].empty()) continue;
        std::string& name = layout_.columns[j];
        if (!name.empty() && split_time_unit(name).unit.empty())
          name += fmt::format(" ({})", layout_.units[j]);
      }
    }
  }

  // The usual number of cells, and which of them hold values.
  void measure_rows() {
    const std::vector<const Line*> rows = typical_rows(lines_);
    std::map<Index, int> widths;
    for (const Line* row : rows) ++widths[std::ssize(without_empty_end(row->cells))];
    int most = 0;
    for (const auto& [width, count] : widths) {
      if (count >= most) width_ = width;
      most = std::max(most, count);
    }
    for (Index j = 0; j < width_; ++j) {
      const auto count = std::ranges::count_if(
          rows, [&](const Line* row) { return j < std::ssize(row->cells) && is_value(row->cells[j]); });
      if (2 * count >= std::ssize(rows)) value_columns_.push_back(j);
    }
    if (layout_.is_grid) keep_main_table(rows);
    // Home Assistant's states may be words, and only a thermostat's rows have the cells of its attributes.
    if (std::ranges::any_of(lines_, heads_a_history)) value_columns_ = {2};
    layout_.least_cells = value_columns_.empty() ? 1 : value_columns_.back() + 1;
  }

  // Empty columns part the tables that stand side by side. The log is the one with the wanted names, or else
  // the widest.
  void keep_main_table(const std::vector<const Line*>& rows) {
    const auto is_empty = [&](Index j) {
      return std::ranges::all_of(
          rows, [&](const Line* row) { return j >= std::ssize(row->cells) || row->cells[j].empty(); });
    };
    std::vector<Index> best;
    std::pair<Index, std::size_t> best_rank;
    for (Index first = 0, end = 0; first < width_; first = ++end) {
      while (end < width_ && !is_empty(end)) ++end;
      std::vector<Index> own = value_columns_;
      std::erase_if(own, [&](Index j) { return j < first || j >= end; });
      std::pair<Index, std::size_t> rank(0, own.size());
      for (const Line& line : lines_) {
        const Index count = std::min(end, std::ssize(line.cells)) - first;
        if (count > 0 && end - first < width_)
          rank.first = std::max(rank.first, wanted_among(std::span(line.cells).subspan(first, count)));
      }
      if (own.size() < 2 || rank <= best_rank) continue;
      best = std::move(own);
      best_rank = rank;
    }
    if (!best.empty()) value_columns_ = std::move(best);
  }

  Index wanted_among(std::span<const std::string_view> cells) const {
    std::vector<std::string> names(cells.size());
    std::ranges::transform(cells, names.begin(), name_in);
    return std::ranges::count_if(wanted_,
                                 [&](const std::string& one) { return !columns_named(names, one).empty(); });
  }

  Index count_in(const Words& cells, bool (*matches)(std::string_view)) const {
    return std::ranges::count_if(value_columns_,
                                 [&](Index j) { return j < std::ssize(cells) && matches(cells[j]); });
  }

  bool mostly(const Words& cells, bool (*matches)(std::string_view)) const {
    return 2 * count_in(cells, matches) > std::ssize(value_columns_);
  }

  bool is_whole(Index i) const {
    return layout_.is_grid || std::ssize(lines_[i].cells) >= layout_.least_cells;
  }
  bool is_row(Index i) const { return mostly(lines_[i].cells, is_value); }

  bool has_digits(Index i) const {
    return count_in(lines_[i].cells, [](std::string_view cell) {
             return std::ranges::any_of(cell, is_digit) &&
                    (is_value(cell) || std::ranges::none_of(cell, is_letter));
           }) > 0;
  }

  bool is_damaged_row(Index i) const {
    const Words& cells = lines_[i].cells;
    const auto is_text = [](std::string_view cell) { return !cell.empty() && !is_value(cell); };
    return count_in(cells, is_text) <= count_in(cells, is_value) &&
           (is_whole(i) || count_in(cells, is_value) > 0);
  }

  // Where three rows first follow each other, or else the first row there is.
  Index first_run() const {
    for (const int wanted : {3, 1}) {
      Index start = 0;
      int run = 0;
      for (Index i = 0; i < std::ssize(lines_); ++i) {
        if (lines_[i].cells.empty()) continue;
        run = is_row(i) && is_whole(i) ? run + 1 : 0;
        if (run == 1) start = i;
        if (run == wanted) return start;
      }
    }
    return std::ssize(lines_) - 1;
  }

  // pandas heads unnamed columns 0, 1, 2, …, after the name of its index.
  bool is_default_header(Index i) const {
    const Words& cells = lines_[i].cells;
    if (i != 0 || cells.size() < 2 || lines_.size() < 2) return false;
    const std::size_t start = is_value(cells[0]) ? 0 : 1;
    if (start == 1 && !is_value(lines_[1].cells.empty() ? "" : lines_[1].cells[0])) return false;
    for (std::size_t j = start; j < cells.size(); ++j) {
      if (cells[j] != std::to_string(j - start)) return false;
    }
    if (start == 1) return cells.size() > 2;
    // A first row of 0, 1, 2 could be a sample, unless the next is written otherwise.
    return lines_[1].text.find('.') != std::string_view::npos &&
           (cells.size() > 2 ||
            (!lines_[1].cells.empty() && lines_[1].cells[0].find('.') != std::string_view::npos));
  }

  // The column of a date that a space has cut off from its time of day, or −1.
  Index split_date() const {
    const Words& cells = lines_.back().cells;
    for (Index j = 0; layout_.separator == ' ' && j + 1 < std::min(width_, std::ssize(cells)); ++j) {
      if (parse_moment(fmt::format("{} {}", cells[j], cells[j + 1]), true) && !is_number(cells[j])) return j;
    }
    return -1;
  }

  // A line's names, if there is a way to split it that gives one for each column.
  std::optional<Words> names_on(Index i, bool may_be_numbers = false) const {
    const Line& line = lines_[i];
    const bool comment = line.cells.empty();
    const std::string_view text =
        line.text.substr(comment ? std::min(line.text.find_first_not_of("#%/"), line.text.size()) : 0);
    std::vector<Words> splits = {without_empty_end(CellCursor(text, layout_.separator).cells())};
    if (layout_.separator == ' ')
      splits.insert(splits.end(), {with_units_attached(splits[0]), split_at_wide_gaps(text)});
    if (layout_.separator == ' ' || comment) {
      for (const char other : separators)
        splits.push_back(without_empty_end(CellCursor(text, other).cells()));
      if (std::ranges::any_of(splits[0], [](std::string_view name) { return name.ends_with(','); })) {
        splits.insert(splits.begin(), without_empty_end(CellCursor(text, ',').cells()));  // "t, x, u"
      }
    }
    if (text.starts_with('"') && std::ssize(splits[0]) + 1 == width_ && i + 1 < std::ssize(lines_) &&
        lines_[i + 1].text.starts_with("\"1\"")) {
      splits[0].insert(splits[0].begin(), "");  // R gives its row names no header
    }
    if (layout_.separator == '\t' && std::ssize(splits[0]) > width_ && !splits[0][0].empty()) {
      Words aligned = splits[0];  // by more than one tab
      std::erase(aligned, "");
      if (std::ssize(aligned) == width_) splits[0] = aligned;
    }
    if (const Index date = split_date(); date >= 0 && std::ssize(splits[0]) + 1 == width_) {
      splits[0].insert(splits[0].begin() + date, "date");
    }
    const auto is_name = [](std::string_view cell) {
      return cell.find_first_not_of("-+=_*:.,() 0123456789") != std::string_view::npos &&
             (!is_value(cell) || is_missing(cell));
    };
    const bool exact = comment || layout_.separator == ' ';
    // A spreadsheet's helper columns may have no names. Its CSV still has their separators.
    const bool has_room = layout_.is_grid || std::ssize(line.cells) >= layout_.least_cells;
    for (const Words& names : splits) {
      const bool fits =
          exact ? std::ssize(names) == width_ : has_room || std::ssize(names) >= layout_.least_cells;
      const bool are_names = mostly(names, is_name) ||
                             (!exact && count_in(names, is_name) > 1 && count_in(names, is_value) == 0);
      if (fits && (are_names || may_be_numbers)) return names;
    }
    return std::nullopt;
  }

  // The nearest line above the rows that names the columns. One that is no comment comes first.
  std::optional<Index> find_header(Index first_row) {
    for (const bool comments : {false, true}) {
      for (Index i = first_row - 1; i >= 0; --i) {
        if (lines_[i].cells.empty() != comments || !names_on(i)) continue;
        if (i > 0 && is_above_units(i - 1)) --i;
        adopt_header(i, i + 1 < first_row);
        return i;
      }
    }
    if (first_row > 0 && !lines_[first_row - 1].cells.empty()) describe_misfit(first_row - 1);
    return std::nullopt;
  }

  // For the line above one that could be the header too. An oscilloscope names its channels 1 and 2.
  bool is_above_units(Index i) const {
    const std::optional<Words> upper = names_on(i, true);
    if (!upper) return false;
    const Words lower = *names_on(i + 1);
    const Index found = wanted_among(*upper);
    if (!names_on(i)) return found == std::ssize(wanted_) && found > wanted_among(lower);
    if (found != wanted_among(lower)) return found > wanted_among(lower);
    for (std::size_t j = 0; j < std::min(upper->size(), lower.size()); ++j) {
      if (time_likeness((*upper)[j]) > 0 && seconds_in(lower[j])) return true;
    }
    return mostly(lower, is_unit);
  }

  void adopt_header(Index i, bool units_may_follow) {
    layout_.header = trim(lines_[i].text);
    Words names = *names_on(i, true);
    names.resize(std::max<Index>(std::ssize(names), layout_.is_grid ? width_ : layout_.least_cells));
    // A cell that is merged with the one above has its text there.
    for (std::size_t j = 0; i > 0 && j < std::min(names.size(), lines_[i - 1].cells.size()); ++j) {
      const std::string_view above = lines_[i - 1].cells[j];
      if (names[j].empty() &&
          (time_likeness(above) > 0 || hints_at_time(above) || wanted_among({&above, 1}) > 0))
        names[j] = above;
    }
    for (const std::string_view name : names) layout_.columns.push_back(name_in(name));
    if (!units_may_follow) return;
    // Under a header of two levels, pandas gives its index's name a row of its own.
    if (const Words next = without_empty_end(lines_[i + 1].cells);
        next.size() == 1 && !is_value(next[0]) && !is_unit(next[0]) &&
        (names[0].empty() || time_likeness(next[0]) > 0 || hints_at_time(next[0])) &&
        (layout_.is_grid || lines_[i + 1].cells.size() > 1)) {
      layout_.columns[0] = name_in(next[0]);
      return;
    }
    const Words units = names_on(i + 1).value_or(lines_[i + 1].cells);
    if (std::ranges::none_of(units, is_unit)) return;
    for (std::size_t j = 0; j < std::min(units.size(), names.size()); ++j) {
      if (units[j].find_first_not_of('-') == std::string_view::npos) continue;
      const std::string unit = name_in(units[j]);
      layout_.columns[j] += is_bracketed(unit) ? " " + unit : " (" + unit + ")";
    }
  }

  void describe_misfit(Index i) {
    const Words names = without_empty_end(lines_[i].cells);
    if (names.size() < 2) return;
    layout_.misfit = fmt::format(
        "{} {} was not taken as the header, since it has {} and the rows have {}. {}",
        layout_.is_grid ? "Row" : "Line", line_number(i), count_of(std::ssize(names), "name"),
        count_of(width_, "cell"),
        layout_.separator == ','   ? "If the numbers have decimal commas, separate the cells with semicolons."
        : layout_.separator == ' ' ? "Put names that hold spaces in quotes."
                                   : "Give each column one name.");
  }

  std::string_view text_;
  std::vector<Line> lines_;
  const std::vector<std::string>& wanted_;
  Index width_ = 0;
  std::vector<Index> value_columns_;
  TextLayout layout_;
};

}  // namespace

bool is_unit(std::string_view cell) {
  const std::string unit = lower_case(to_utf8(cell));
  return (is_bracketed(unit) && !is_number(unit.substr(1, unit.size() - 2))) || seconds_in(unit) ||
         unit.ends_with("/s") || unit.starts_with("°") ||
         is_one_of(
             unit,
             "- % v mv volt volts a ma amp w kw m cm mm rad deg degc degf c k n nm pa kpa bar psi hz rpm "
             "kg g l m/s2 m/s^2 counts");
}

TextLayout find_layout(std::string_view text, const std::string& name, const std::vector<std::string>& wanted,
                       bool is_grid) {
  if (trim(text).empty()) refuse("{}: it is empty. Check that the log was saved.", name);
  const std::string_view sample = sample_of(text, name);
  require_memory(32.0 * static_cast<double>(sample.size()), "Reading " + name,
                 "Give each sample its own line.");
  const std::optional<char> separator =
      find_separator(sample, is_grid ? std::string_view(&grid_separator, 1) : separators);
  if (!separator && count_line_ends(sample) >= most_layout_lines) {
    refuse(
        "{}: its first {} lines have no rows of numbers, and that is the limit for the lines above a log's "
        "rows. Remove some.",
        name, most_layout_lines);
  }
  if (!separator && is_grid) {
    refuse("{}: it has no rows of numbers. {}", name,
           sample.find(unsaved_formula) != std::string_view::npos
               ? "The values of its formulas were not saved. Open the workbook in a spreadsheet, and save it."
               : "A log has a row for each sample, and a column for each state and input.");
  }
  if (!separator) {
    refuse(
        "{}: it has no rows of numbers. A log has a line for each sample, with its states and inputs "
        "separated by "
        "commas, semicolons, tabs or spaces.",
        name);
  }
  TextLayout layout = LayoutFinder(text, sample, *separator, wanted, is_grid).find();

  // Where a log starts with whole numbers, its decimal comma shows only later.
  if (*separator != ',' && layout.decimal == 0) {
    const std::size_t comma = std::min(text.find(',', sample.size()), text.size());
    layout.decimal = find_decimal(
        split_lines(sample_of(text.substr(text.find_last_of("\r\n", comma) + 1), name), *separator),
        *separator);
  }
  if (layout.decimal == 0) layout.decimal = '.';
  return layout;
}

}  // namespace bayeslqr
