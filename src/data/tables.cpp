#include "data/collector.hpp"
#include "read/table_sheet.hpp"
#include "support/error.hpp"

namespace bayeslqr {

Data from_tables(const std::vector<Table>& tables, const LogOptions& options) {
  Collector collector(options);
  for (std::size_t i = 0; i < tables.size(); ++i) {
    const Table& table = tables[i];
    collector.add(std::make_unique<TableSheet>(
        table, table.name.empty() ? fmt::format("table {}", i + 1) : table.name));
  }
  return collector.finish();
}

}  // namespace bayeslqr
