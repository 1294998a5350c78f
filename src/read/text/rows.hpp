// The rows of delimited text as numbers, converted in parallel.
#pragma once

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"
#include "read/text/layout.hpp"

namespace bayeslqr {

class TextSheet : public Sheet {
 public:
  /// The bytes must outlive the sheet. The names in the options hint at the code page. Throws InputError.
  TextSheet(std::string_view bytes, const std::string& file_name, const LogOptions& options);

  Cells read(const std::vector<Request>& requests) override;
  std::string place(Index row) const override;

 private:
  std::string converted_;  ///< The text, where the file is not in a one-byte encoding.
  TextLayout layout_;
  std::vector<Index> skipped_;  ///< For each line that starts no row, the rows before it.
};

}  // namespace bayeslqr
