#include "read/table_sheet.hpp"

#include "read/text/cells.hpp"
#include "read/text/rows.hpp"
#include "support/error.hpp"

namespace bayeslqr {

TableSheet::TableSheet(const Table& table, const TableTypes& typed, const std::string& table_name)
    : table_(table), typed_(typed) {
  name = table_name;
  columns = table.columns;
  const Index width = table.values.cols();
  if (columns.empty()) columns.resize(width);
  if (std::ssize(columns) != width)
    refuse("{}: it has {} names for {} columns. Give one for each.", name, columns.size(), width);
  if (!typed.types.empty() && std::ssize(typed.types) != width)
    refuse("{}: it has {} types for {} columns. Give one for each.", name, typed.types.size(), width);
  for (Index j = 0; j < width; ++j) {
    if (kind_of(j) == TableTypes::Kind::text && std::ssize(typed.types[j].text) != table.values.rows())
      refuse("{}: column {} has {} texts for {} rows. Give one for each.", name, title(j),
             typed.types[j].text.size(), table.values.rows());
  }
  if (!std::ranges::is_sorted(typed.run_starts)) refuse("{}: the rows that start its runs must rise.", name);
}

TableSheet::TableSheet(std::unique_ptr<const TypedTable> table, std::vector<Index> lines)
    : TableSheet(*table, *table, table->name) {
  owned_ = std::move(table);
  lines_ = std::move(lines);
}

TableTypes::Kind TableSheet::kind_of(Index column) const {
  return typed_.types.empty() ? TableTypes::Kind::number : typed_.types[column].kind;
}

auto TableSheet::with_text(Index column, Index rows, const auto& use) const {
  std::string text;
  for (Index row = 0; row < rows; ++row) text.append(grid_cell(typed_.types[column].text[row])) += '\n';
  TextSheet sheet({.separator = grid_separator, .columns = {columns[column]}, .body = text, .is_grid = true},
                  name);
  return use(sheet);
}

Cells TableSheet::read(const std::vector<Request>& requests) {
  const Index rows = table_.values.rows();
  require_room(rows, std::ssize(requests));
  Matrix values(rows, requests.size());
  Cells cells;
  for (Index slot = 0; slot < values.cols() && rows > 0; ++slot) {
    const Request& request = requests[slot];
    const TableTypes::Kind kind = kind_of(request.column);
    if (kind == TableTypes::Kind::text) {
      Cells own = with_text(request.column, rows,
                            [&](TextSheet& sheet) { return sheet.read({{0, request.content}}); });
      values.col(slot) = own.values;
      if (request.content == Content::time) cells = std::move(own);
      continue;
    }
    values.col(slot) = table_.values.col(request.column);
    if (kind == TableTypes::Kind::number || request.content == Content::label) continue;
    if (request.content != Content::time)
      refuse("{}: column {} holds times, and a signal must be real numbers. Choose another.", name,
             title(request.column));
    cells.in_seconds = kind == TableTypes::Kind::duration;
    cells.dated = !cells.in_seconds;
    cells.origin = typed_.types[request.column].origin;
    if (kind == TableTypes::Kind::utc_date) cells.zone = "UTC";
  }
  cells.values = std::move(values);
  cells.run_starts = typed_.run_starts;
  return cells;
}

Matrix TableSheet::peek(const std::vector<Index>& rows, const std::vector<Index>& wanted) const {
  return table_.values(rows, wanted);
}

std::string TableSheet::place(Index row) const {
  return lines_.empty() ? Sheet::place(row) : fmt::format("line {}", lines_[row]);
}

Look TableSheet::look(Index column) const {
  const Index rows = std::min(table_.values.rows(), looked_at_rows);
  if (kind_of(column) == TableTypes::Kind::text)
    return with_text(column, rows, [](const TextSheet& sheet) { return sheet.look(0); });
  return look_of({table_.values.col(column).data(), static_cast<std::size_t>(rows)},
                 kind_of(column) != TableTypes::Kind::number);
}

std::vector<std::string> TableSheet::words(Index column) const {
  if (kind_of(column) != TableTypes::Kind::text) return {};
  return with_text(column, table_.values.rows(), [](const TextSheet& sheet) { return sheet.words(0); });
}

}  // namespace bayeslqr
