// A table in memory as a sheet.
#pragma once

#include <memory>

#include "read/sheet.hpp"
#include "read/typed_table.hpp"

namespace bayeslqr {

class TableSheet final : public Sheet {
 public:
  /// The table and its types must outlive the sheet. Throws InputError.
  TableSheet(const Table& table, const TableTypes& typed, const std::string& table_name);

  /// For a table that was made from a file. `lines` is empty, or has the file's line for each row.
  explicit TableSheet(std::unique_ptr<const TypedTable> table, std::vector<Index> lines = {});

  Cells read(const std::vector<Request>& requests) override;
  Matrix peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const override;
  std::string place(Index row) const override;
  Look look(Index column) const override;
  std::vector<std::string> words(Index column) const override;

 private:
  TableTypes::Kind kind_of(Index column) const;
  /// Calls `use` with a sheet of one column's first cells of text.
  auto with_text(Index column, Index rows, const auto& use) const;

  const Table& table_;
  const TableTypes& typed_;
  std::unique_ptr<const TypedTable> owned_;
  std::vector<Index> lines_;
};

}  // namespace bayeslqr
