#include "read/labview/segments.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "read/text/cells.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace bayeslqr::labview {
namespace {

using Words = std::vector<std::string_view>;

// No number here has thousands separators, so a comma is the decimal mark.
std::optional<double> number_in(std::string_view cell) {
  const std::optional<double> number =
      parse_number(cell, cell.find(',') == std::string_view::npos ? '.' : ',');
  return number && std::isfinite(*number) ? number : std::nullopt;
}

// Half the last digit, since 1/1024 s is written as 0.000977. One that ends in 0 is taken to be exact.
double rounding_of(std::string_view cell) {
  const std::size_t mark = cell.find_first_of(".,");
  const std::size_t end = std::min(cell.find_first_of("eE"), cell.size());
  if (mark >= end || cell[end - 1] == '0') return 0;
  const double exponent = end < cell.size() ? number_in(cell.substr(end + 1)).value_or(0) : 0;
  return 0.5 * std::pow(10.0, exponent - static_cast<double>(end - mark - 1));
}

// Separators and line ends within text are written in hexadecimal, as \2C.
std::string unescaped(std::string_view cell) {
  std::string text(cell);
  for (const std::string_view code : {"09", "0A", "0D", "2C", "5C"})
    text = replace_all(text, "\\" + std::string(code), character_in_hex(code));
  return text;
}

class Splitter {
 public:
  Splitter(std::string_view text, const std::string& name) : text_(text), name_(name) {
    const std::size_t tag = text.find("\nSeparator");
    const std::string_view rest = text.substr(std::min(tag, text.size()));
    const std::size_t mark = rest.find_first_of("\t,;");
    if (mark != std::string_view::npos) file_.separator = rest[mark];
  }

  Measurement split() {
    bool special = false;  // within a block of the user's own, which may hold anything
    for (CellCursor cursor(text_, file_.separator); cursor.at() != cursor.end();) {
      const std::string_view line = cursor.finish_line();
      ++line_;
      const std::string_view first = trim(line.substr(0, line.find(file_.separator)));
      if (special || first == "***Start_Special***") {
        special = first != "***End_Special***";
      } else if (first.empty() && line.find_first_not_of(" \t,;\x1A") == std::string_view::npos) {
        continue;
      } else if (is_row(first)) {
        add_row({std::to_address(line.begin()), cursor.at()});
      } else {
        add_header_line(CellCursor(line, file_.separator).cells());
      }
    }
    if (file_.segments.empty()) refuse("{}: it has no rows of data. Check that the log was saved.", name_);
    return std::move(file_);
  }

 private:
  enum class Place { header, after_header, after_names, rows };

  static bool is_row(std::string_view first) {
    return first.empty() || is_digit(first[0]) || first[0] == '-' || first[0] == '+' || is_missing(first);
  }

  void add_header_line(Words cells) {
    if (cells[0] == "***End_of_Header***") {
      place_ = Place::after_header;
    } else if (cells[0] == "X_Value" || (place_ == Place::after_header && describes_channels_)) {
      while (cells.size() > 1 && cells.back().empty()) cells.pop_back();
      names_ = std::move(cells);
      names_[0] = "X_Value";
      place_ = Place::after_names;
    } else {
      if (place_ != Place::header) {
        header_line_ = line_;
        describes_channels_ = false;
      }
      describes_channels_ = describes_channels_ || cells[0] == "Channels";
      tags_[cells[0]] = cells;
      place_ = Place::header;
    }
  }

  void add_row(std::string_view line) {
    if (place_ == Place::header || names_.empty()) {
      refuse(
          "{}, line {}: it is not a row of numbers, nor a header that ends with ***End_of_Header*** and the "
          "channels' names. Correct or remove it.",
          name_, header_line_);
    }
    if (place_ != Place::rows) start_segment();
    place_ = Place::rows;
    std::vector<Stretch>& stretches = file_.segments.back().stretches;
    if (!stretches.empty() && stretches.back().text.end() == line.begin()) {
      stretches.back().text = {stretches.back().text.begin(), line.end()};
    } else {
      stretches.push_back({line, line_});
    }
  }

  // A tag that a segment leaves out keeps its last value.
  std::string_view value(std::string_view tag, std::size_t column) const {
    const auto found = tags_.find(tag);
    return found != tags_.end() && column < found->second.size() ? found->second[column] : "";
  }

  void start_segment() {
    channel_count_ += static_cast<double>(names_.size());
    require_memory(channel_count_ * sizeof(Channel), "Reading " + name_, "Log with one header only.");
    // Before version 2 there is no tag for the decimal mark, and the machine's own was used.
    if (value("Decimal_Separator", 1) == "," || value("Delta_X", 1).find(',') != std::string_view::npos)
      file_.decimal = ',';
    if (file_.separator == ',' && tags_.contains("Decimal_Separator") &&
        value("Decimal_Separator", 1).empty())
      refuse("{}: commas both separate its cells and mark its decimals. Log with tabs as separators.", name_);
    Segment& segment = file_.segments.emplace_back();
    segment.x_is_written = value("X_Columns", 1) != "No";
    segment.has_one_sample = value("Samples", 1) == "1";
    for (std::size_t j = 0; j < names_.size(); ++j) {
      Channel& channel = segment.channels.emplace_back(Channel{unescaped(names_[j])});
      if (channel.is_x()) continue;
      channel.unit = unescaped(value("Y_Unit_Label", j));
      channel.x_dimension = value("X_Dimension", j);
      channel.x_unit = value("X_Unit_Label", j);
      channel.stamp = parse_moment(fmt::format("{} {}", value("Date", j), value("Time", j)), false);
      channel.x0 = number_in(value("X0", j)).value_or(0);
      channel.delta_x = number_in(value("Delta_X", j));
      channel.delta_x_error = rounding_of(value("Delta_X", j));
    }
  }

  std::string_view text_;
  const std::string& name_;
  Measurement file_;
  Index line_ = 0;
  Index header_line_ = 1;  // where the last header started
  Place place_ = Place::header;
  bool describes_channels_ = false;  // the last header is a segment's, and not the file's
  std::map<std::string_view, Words> tags_;
  Words names_;
  double channel_count_ = 0;
};

}  // namespace

Measurement split_into_segments(std::string_view text, const std::string& name) {
  return Splitter(text, name).split();
}

}  // namespace bayeslqr::labview
