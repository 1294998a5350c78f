// The rows of delimited text as numbers, converted in parallel.
#pragma once

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"
#include "read/text/layout.hpp"

namespace bayeslqr {

/// The columns that the options name, or else the default ones.
std::vector<std::string> names_asked_for(const LogOptions& options);

Warning stray_messages(const std::string& name, Index count, Index first_line);

/// A workbook's sheet as text, as cells.hpp describes it.
struct Grid {
  std::string text;
};

class TextSheet : public Sheet {
 public:
  /// The bytes must outlive the sheet. The names in the options hint at the code page. Throws InputError.
  TextSheet(std::string_view bytes, const std::string& file_name, const LogOptions& options);

  TextSheet(Grid grid, const std::string& sheet_name, const LogOptions& options);

  /// From rows whose layout is known, and whose names are in UTF-8.
  TextSheet(TextLayout layout, const std::string& file_name);

  Cells read(const std::vector<Request>& requests) override;
  Matrix peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const override;
  std::string place(Index row) const override;
  Look look(Index column) const override;
  std::vector<std::string> words(Index column) const override;

 private:
  void adopt(TextLayout layout, const LogOptions& options);
  /// Visits a column's cells that are not missing, in so many lines.
  void for_cells(Index column, Index rows, const auto& visit) const;

  std::string converted_;  ///< The text, where the file is not text in a one-byte encoding.
  TextLayout layout_;
  std::vector<Index> skipped_;  ///< For each line that starts no row, the rows before it.
};

}  // namespace bayeslqr
