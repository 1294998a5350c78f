// The JSON that SysId wrote until 2023: a list of rows for each of its four tests.
#include "read/damaged.hpp"
#include "read/json/reader.hpp"
#include "read/table_sheet.hpp"
#include "read/wpilib/wpilib.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

/// By the length of a row: a mechanism, a drivetrain, or either from SysId's forerunner,
/// frc-characterization.
std::vector<std::string> sysid_columns(Index count, const std::string& name) {
  if (count == 4) return {"time (s)", "voltage", "position", "velocity"};
  std::vector<std::string> columns{"time (s)",       "left_voltage",   "right_voltage",
                                   "left_position",  "right_position", "left_velocity",
                                   "right_velocity", "angle",          "angular_rate"};
  if (count == 9) return columns;
  if (count != 10)
    refuse("{}: its rows have {} numbers, and those of SysId have 4, 9 or 10. Save each test as CSV.", name,
           count);
  columns.insert(columns.begin() + 1, {"battery", "autospeed"});
  columns.pop_back();
  return columns;
}

}  // namespace

bool is_sysid_json(std::string_view bytes) {
  return trim(bytes).starts_with('{') && bytes.find("\"slow-forward\"") != std::string_view::npos;
}

std::unique_ptr<Sheet> open_sysid_json(std::string_view bytes, const std::string& name) {
  require_memory(8.0 * static_cast<double>(bytes.size()), "Reading " + name, "Save each test as CSV.");
  const auto root = nlohmann::json::parse(trim(bytes), nullptr, false);
  if (!root.is_object()) refuse_damaged(name, "it is not whole JSON");
  const JsonReader key(root, name);
  double per_rotation = 1;
  if (key.has("sysid")) key("unitsPerRotation", per_rotation);
  auto table = std::make_unique<TypedTable>(TypedTable{{name}});
  Matrix& all = table->values;
  for (const std::string_view test : {"slow-forward", "slow-backward", "fast-forward", "fast-backward"}) {
    Matrix rows;
    key(test, rows);
    if (rows.size() == 0) continue;
    if (all.size() > 0 && rows.cols() != all.cols())
      refuse_damaged(name, "its tests have rows of different lengths");
    table->columns = sysid_columns(rows.cols(), name);
    for (Index j = 0; j < rows.cols(); ++j) {
      const std::string& column = table->columns[j];
      if (column.ends_with("position") || column.ends_with("velocity")) rows.col(j) *= per_rotation;
      // Some motor controllers report the voltage without its sign.
      if (column.ends_with("voltage") && test.ends_with("backward") && rows.cols() == 4 &&
          rows.col(j).minCoeff() >= 0 && rows.col(3).sum() < 0)
        rows.col(j) *= -1;
    }
    table->run_starts.push_back(all.rows());
    all.conservativeResize(all.rows() + rows.rows(), rows.cols());
    all.bottomRows(rows.rows()) = rows;
  }
  if (all.size() == 0) refuse("{}: none of its tests has rows. Check that the log was saved.", name);
  return std::make_unique<TableSheet>(std::move(table));
}

}  // namespace bayeslqr
