#include "data/collector.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

class TableSheet : public Sheet {
 public:
  TableSheet(const Table& table, std::size_t number) : values_(table.values) {
    name = table.name.empty() ? fmt::format("table {}", number) : table.name;
    columns = table.columns;
    if (columns.empty()) columns.resize(values_.cols());
    if (std::ssize(columns) != values_.cols()) {
      refuse("{}: it has {} names for {} columns. Give one for each.", name, columns.size(), values_.cols());
    }
  }

  Cells read(const std::vector<Request>& requests) override {
    require_room(values_.rows(), std::ssize(requests));
    Cells cells{Matrix(values_.rows(), requests.size())};
    for (Index j = 0; j < std::ssize(requests); ++j) cells.values.col(j) = values_.col(requests[j].column);
    return cells;
  }

 private:
  const Matrix& values_;
};

}  // namespace

Data from_tables(const std::vector<Table>& tables, const LogOptions& options) {
  Collector collector(options);
  std::vector<std::unique_ptr<Sheet>> parts;
  for (std::size_t i = 0; i < tables.size(); ++i) {
    auto sheet = std::make_unique<TableSheet>(tables[i], i + 1);
    options.join ? parts.push_back(std::move(sheet)) : collector.add(*sheet);
  }
  collector.join(std::move(parts));
  return collector.finish();
}

}  // namespace bayeslqr
