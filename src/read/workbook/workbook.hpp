// An Office Open XML workbook (ECMA-376): a zip archive of XML parts.
#pragma once

#include <optional>

#include "read/archive.hpp"
#include "read/workbook/xml.hpp"

namespace bayeslqr {

/// What the sheets of a workbook share.
class Workbook {
 public:
  struct Tab {
    std::string title;
    std::string part;
  };

  /// Throws InputError.
  Workbook(Archive archive, std::string file_name);

  void read_part(const std::string& part, const XmlEvents& events) const;

  /// Each takes its index as a cell writes it.
  std::string_view shared_string(std::string_view index) const;
  bool is_date_style(std::string_view index) const;

  std::string name;
  std::vector<Tab> tabs;      ///< Those that hold cells, and not only a chart.
  bool from_1904 = false;     ///< Dates count days from 1904, and not from 1900.
  bool recalculates = false;  ///< The writer asks for formulas to be worked out on opening.

 private:
  struct Link {
    std::string id;
    std::string type;  ///< The last word of its address, which is the same in the strict format.
    std::string part;
  };

  std::vector<Link> links_of(const std::string& part) const;
  void read_strings(const std::string& part);
  void read_styles(const std::string& part);

  Archive archive_;
  std::string strings_;                        ///< One after another,
  std::vector<std::size_t> string_starts_{0};  ///< and where each starts, then the end.
  std::vector<bool> date_styles_;
};

/// Gathers a string from its runs, without its phonetic readings.
class RichText {
 public:
  void open(std::string_view element) { phonetic_ = phonetic_ || element == "rPh"; }
  void close(std::string_view element, std::string_view text);
  std::string take() { return std::exchange(text_, {}); }

 private:
  std::string text_;
  bool phonetic_ = false;
};

/// Throws InputError past the limit on what a workbook unpacks to.
void require_workbook_room(double bytes, const std::string& name);

/// None unless the text is digits alone.
std::optional<std::size_t> index_in(std::string_view text);

/// A sheet as delimited text with `grid_separator`, a line for each row. It may stop after `most_rows` that
/// are not empty. Throws InputError.
std::string text_of_tab(const Workbook& workbook, const Workbook::Tab& tab,
                        std::size_t most_rows = std::string::npos);

}  // namespace bayeslqr
