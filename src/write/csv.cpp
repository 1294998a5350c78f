#include "write/csv.hpp"

#include <fmt/compile.h>

#include <cmath>

#include "bayeslqr/io.hpp"
#include "read/text/cells.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {

std::string csv_cell(std::string_view text) {
  std::string cell = needs_apostrophe(text) ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  const bool plain = text.find_first_of(",;\"\t\r\n#%/") == std::string_view::npos && trim(text) == text;
  return plain ? cell : '"' + cell + '"';
}

std::string to_csv(const Table& table) {
  fmt::memory_buffer out;
  for (const std::string& name : table.columns) {
    if (&name != table.columns.data()) out.push_back(',');
    out.append(csv_cell(name));
  }
  if (!table.columns.empty()) out.push_back('\n');
  for (Index i = 0; i < table.values.rows(); ++i) {
    for (Index j = 0; j < table.values.cols(); ++j) {
      if (j > 0) out.push_back(',');
      const double value = table.values(i, j);
      if (!std::isnan(value)) fmt::format_to(fmt::appender(out), FMT_COMPILE("{}"), value);
    }
    out.push_back('\n');
  }
  return fmt::to_string(out);
}

std::string to_csv(const Excitation& excitation) {
  const Matrix& signal = excitation.signal;
  Table table{.columns = {"time (s)"}, .values = Matrix(signal.rows(), 1 + signal.cols())};
  table.columns.insert(table.columns.end(), excitation.inputs.begin(), excitation.inputs.end());
  table.values << static_cast<double>(signal.rows() - 1) * excitation.dt *
                      Vector::LinSpaced(signal.rows(), 0, 1),
      signal;
  for (double& value : table.values.reshaped())
    value = value == 0 ? 0 : std::copysign(roundest(std::abs(value), 1e-14 * std::abs(value)), value);
  return to_csv(table);
}

}  // namespace bayeslqr
