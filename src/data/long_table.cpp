#include "data/long_table.hpp"

#include <algorithm>
#include <unordered_map>

#include "data/clock.hpp"
#include "read/tracks.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr Index widest_long_table = 32;
constexpr std::string_view headers_of_names =
    "entityid entity tag tagname tagpath name signal variable sensor channel key topic field metric point "
    "pointname parameter item series";
constexpr std::string_view headers_of_values = "state value val reading";

bool is_headed(const std::string& column, std::string_view headers) {
  const std::string word = letters_of(split_unit(column).name);
  return !word.empty() && is_one_of(word, headers);
}

/// Home Assistant's thermostats have their temperature and their action in further columns. Each is a signal,
/// such as climate.room.current_temperature.
std::vector<std::pair<std::string, Index>> attributes_of(const Sheet& rows,
                                                         const std::vector<std::string>& signals,
                                                         const Roles& roles) {
  std::vector<std::pair<std::string, Index>> found;
  for (const std::string& signal : signals) {
    if (!is_one_of(signal.substr(0, signal.find('.')), "climate water_heater humidifier")) continue;
    for (Index column = 0; column < std::ssize(rows.columns); ++column) {
      if (std::ranges::count(roles.requests, column, &Request::column) == 0)
        found.emplace_back(signal, column);
    }
  }
  return found;
}

class LongSheet final : public MergedSheet {
 public:
  LongSheet(std::unique_ptr<Sheet> rows, Index names, std::vector<std::string> signals,
            const LogOptions& options)
      : rows_(std::move(rows)),
        roles_(with_own_time(*rows_, {{names, Content::label}}, options.time)),
        options_(options) {
    name = rows_->name;
    remark = fmt::format(" These are the signals in its column {}.{}", rows_->title(names), rows_->remark);
    if (!roles_.time)
      refuse(
          "{}: it has a row for each signal in column {}, but no time to align them by. Name that with "
          "--time.",
          name, rows_->title(names));
    roles_.requests.push_back({column_of_values(), Content::reading});
    columns = std::move(signals);
    for (const std::string& signal : columns) signals_.emplace_back(signal, roles_.requests[2].column);
    for (const auto& [signal, column] : attributes_of(*rows_, columns, roles_)) {
      columns.push_back(signal + '.' + rows_->columns[column]);
      signals_.emplace_back(signal, column);
    }
    add_own_time();
    columns.back() = rows_->columns[roles_.requests[*roles_.time].column];
  }

  Cells read(const std::vector<Request>& requests) override {
    std::vector<Index> slots;  // of each request's values
    for (const Request& request : requests) {
      const Index column =
          request.content == Content::time ? roles_.requests[2].column : signals_[request.column].second;
      slots.push_back(std::ranges::find(roles_.requests, column, &Request::column) - roles_.requests.begin());
      if (slots.back() == std::ssize(roles_.requests)) roles_.requests.push_back({column, Content::reading});
    }
    const Cells all = rows_->read(roles_.requests);
    Times times = read_times(*rows_, roles_, all, {all.values.rows()}, options_);
    if (times.seconds.array().isInf().any()) refuse("{}: a time is infinite. Correct it.", name);
    // The first row need not be the earliest.
    const double earliest = times.origin != 0 ? times.seconds.minCoeff<Eigen::PropagateNumbers>() : 0;
    times.seconds.array() -= earliest;

    std::unordered_map<double, std::vector<Index>> rows_of;
    for (const Request& request : requests) {
      if (request.content != Content::time) rows_of[label_for(signals_[request.column].first)];
    }
    for (Index row = 0; row < all.values.rows(); ++row) {
      const auto own = rows_of.find(all.values(row, 0));
      if (own != rows_of.end() && !std::isnan(times.seconds(row))) own->second.push_back(row);
    }
    std::vector<Track> tracks(requests.size());
    for (std::size_t slot = 0; slot < requests.size(); ++slot) {
      if (requests[slot].content == Content::time) continue;
      std::vector<Index> rows = rows_of[label_for(signals_[requests[slot].column].first)];
      if (!rows.empty() && times.seconds(rows.back()) < times.seconds(rows.front()))
        std::ranges::reverse(rows);
      Track& track = tracks[slot];
      track.name = fmt::format("{}, {}", name, title(requests[slot].column));
      for (const Index row : rows) track.add(times.seconds(row), all.values(row, slots[slot]));
      if (std::ranges::all_of(track.values, [](double value) { return std::isnan(value); }))
        refuse("{}: it has no numbers, nor on and off, in column {}. Choose another.", track.name,
               rows_->title(roles_.requests[slots[slot]].column));
      track.place = [this, rows = std::move(rows)](Index k) { return rows_->place(rows[k]); };
    }
    Cells cells = merge(std::move(tracks), requests);
    cells.warnings = all.warnings;
    cells.in_seconds = true;
    cells.origin = times.origin + earliest;
    cells.zone = times.zone;
    cells.unit_assumed = times.unit_assumed;
    if (all.other_origin) cells.other_origin = cells.origin + *all.other_origin - all.origin;
    return cells;
  }

 private:
  Index column_of_values() const {
    std::vector<Index> headed;
    std::vector<Index> numeric;
    for (Index column = 0; column < std::ssize(rows_->columns); ++column) {
      if (std::ranges::count(roles_.requests, column, &Request::column) > 0) continue;
      if (is_headed(rows_->columns[column], headers_of_values)) headed.push_back(column);
      if (const Look look = rows_->look(column); look == Look::numbers || look == Look::rising_numbers)
        numeric.push_back(column);
    }
    if (headed.size() > 1)
      std::erase_if(headed, [&](Index column) { return std::ranges::count(numeric, column) == 0; });
    if (headed.size() == 1) return headed[0];
    if (numeric.size() == 1) return numeric[0];
    refuse(
        "{}: it has a row for each signal in column {}, but it is not clear which column has the values. "
        "Name that one 'value'.",
        name, rows_->title(roles_.requests[0].column));
  }

  std::unique_ptr<Sheet> rows_;
  Roles roles_;  // the names, the time and the values
  LogOptions options_;
  std::vector<std::pair<std::string, Index>>
      signals_;  // for each column: its rows' name, and where their values are
};

}  // namespace

std::unique_ptr<Sheet> widened(std::unique_ptr<Sheet> sheet, const LogOptions& options) {
  const std::vector<std::string>& columns = sheet->columns;
  std::vector<std::string> wanted =
      options.state.empty() ? std::vector<std::string>{"x", "x0", "x1"} : options.state;
  for (const auto* others : {&options.input, &options.exogenous, &options.logged_setpoint})
    std::ranges::copy(*others, std::back_inserter(wanted));
  const auto any_among = [&](const std::vector<std::string>& names) {
    return std::ranges::any_of(wanted,
                               [&](const std::string& one) { return !columns_named(names, one).empty(); });
  };
  const auto is_number = [](const std::string& one) { return std::ranges::all_of(one, is_digit); };
  if (std::ssize(columns) > widest_long_table || any_among(columns) || std::ranges::any_of(wanted, is_number))
    return sheet;
  const bool has_values = std::ranges::any_of(
      columns, [](const std::string& column) { return is_headed(column, headers_of_values); });
  // Where no column has the names that are asked for, the usual headers still tell which to offer.
  for (const bool by_header : {false, true}) {
    for (Index column = 0; column < std::ssize(columns); ++column) {
      if (sheet->look(column) != Look::text ||
          (by_header && !(has_values && is_headed(columns[column], headers_of_names))))
        continue;
      std::vector<std::string> signals = sheet->words(column);
      if (by_header ? !signals.empty() : any_among(signals))
        return std::make_unique<LongSheet>(std::move(sheet), column, std::move(signals), options);
    }
  }
  return sheet;
}

}  // namespace bayeslqr
