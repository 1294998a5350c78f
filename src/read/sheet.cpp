#include "read/sheet.hpp"

#include "read/damaged.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace bayeslqr {

void refuse_damaged(const std::string& name, std::string_view cause) {
  refuse("{}: it is damaged or cut short ({}). Save or copy it again.", name, cause);
}

double label_for(std::string_view text) {
  std::uint64_t hash = 0xCBF29CE484222325;  // FNV-1a, since std::hash may have only 32 bits
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001B3;
  return static_cast<double>((hash ^ hash << 32U) >> 11U);  // the 53 bits of a double
}

Look look_of(std::span<const double> values, bool are_times) {
  std::vector<double> steps;
  double before = std::nan("");
  for (const double value : values) {
    if (!std::isfinite(value)) continue;
    if (!std::isnan(before)) steps.push_back(value - before);
    before = value;
  }
  double usual = steps.size() > 1 ? quantile(steps, 0.5) : 0;
  if (are_times && usual < 0) {  // the newest is first
    for (double& step : steps) step = -step;
    usual = -usual;
  }
  const auto follows = [&](double step) { return are_times ? step > 0 : std::abs(step - usual) < usual / 2; };
  const bool rises = usual > 0 && 5 * std::ranges::count_if(steps, follows) >= 4 * std::ssize(steps);
  if (are_times) return rises ? Look::rising_times : Look::times;
  return rises ? Look::rising_numbers : Look::numbers;
}

std::string Sheet::title(Index column) const {
  return columns[column].empty() ? std::to_string(column + 1) : "'" + excerpt(columns[column]) + "'";
}

void Sheet::require_room(Index rows, Index used_columns) const {
  if (rows > max_rows)
    refuse("{}: it has {} rows, and the limit is {}. Use a part of it.", name, rows, max_rows);
  // The cells, and then the rollouts that are cut from them.
  require_memory(2.0 * sizeof(double) * static_cast<double>(rows) * static_cast<double>(used_columns),
                 "Reading " + name, "Use fewer rows or columns.");
}

}  // namespace bayeslqr
