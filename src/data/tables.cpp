#include "data/collector.hpp"
#include "read/table_sheet.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

Data collected(const auto& tables, const LogOptions& options, const auto& types_of) {
  Collector collector(options);
  for (std::size_t i = 0; i < tables.size(); ++i) {
    const auto& table = tables[i];
    collector.add(std::make_unique<TableSheet>(
        table, types_of(table), table.name.empty() ? fmt::format("table {}", i + 1) : table.name));
  }
  return collector.finish();
}

}  // namespace

Data from_tables(const std::vector<Table>& tables, const LogOptions& options) {
  const TableTypes numbers;
  return collected(tables, options, [&](const Table&) -> const TableTypes& { return numbers; });
}

Data from_typed_tables(const std::vector<TypedTable>& tables, const LogOptions& options) {
  return collected(tables, options, std::identity());
}

}  // namespace bayeslqr
