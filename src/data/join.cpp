#include "data/join.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "data/clock.hpp"
#include "read/tracks.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

/// What was read from one sheet.
struct Part {
  const Sheet* sheet;
  std::vector<Index> slots;  // of its columns among the requests
  Cells cells;
  std::optional<Times> times;
};

double first_of(const Part& part) {
  return part.times->origin + part.times->seconds.minCoeff<Eigen::PropagateNumbers>();
}

/// 03/04/2024 is read in the way that puts it nearer to a part whose dates have only one reading.
void settle_dates(std::vector<Part>& parts) {
  const auto sure = std::ranges::find_if(parts, [](const Part& part) { return !part.cells.other_origin; });
  for (Part& part : parts) {
    if (sure == parts.end() || !part.cells.other_origin) continue;
    const double move = *part.cells.other_origin - part.cells.origin;
    const double apart = first_of(part) - first_of(*sure);
    if (std::abs(apart + move) < std::abs(apart)) part.times->origin += move;
  }
}

/// Time zones differ by a quarter of an hour or more. So files that start together are in the same one.
void check_zones(const std::vector<Part>& parts) {
  constexpr double together = 450;
  const auto zone_of = [](const Part& part) {
    return part.times->zone.empty() ? "no time zone" : "the zone " + part.times->zone;
  };
  for (const Part& part : parts) {
    const bool are_dates = part.times->origin > 86400 && parts[0].times->origin > 86400;
    if (!are_dates || part.times->zone == parts[0].times->zone ||
        std::abs(first_of(part) - first_of(parts[0])) < together)
      continue;
    refuse(
        "--join: the times in {} have {}, and those in {} have {}, so they cannot be aligned. Write each "
        "with its offset, as in 2024-03-01T12:00:00+01:00.",
        parts[0].sheet->name, zone_of(parts[0]), part.sheet->name, zone_of(part));
  }
}

/// Counts every part's time from the earliest origin, and refuses those that do not meet.
void share_origin(std::vector<Part>& parts) {
  const double origin =
      std::ranges::min_element(parts, {}, [](const Part& part) { return part.times->origin; })->times->origin;
  const auto first = [](const Part& part) { return part.times->seconds.minCoeff<Eigen::PropagateNumbers>(); };
  const auto last = [](const Part& part) { return part.times->seconds.maxCoeff<Eigen::PropagateNumbers>(); };
  for (Part& part : parts) part.times->seconds.array() += part.times->origin - origin;
  const Part& latest = *std::ranges::max_element(parts, {}, first);
  const Part& earliest = *std::ranges::min_element(parts, {}, last);
  if (first(latest) <= last(earliest)) return;
  refuse(
      "--join: {} has times from {:.10g} to {:.10g} s, and {} from {:.10g} to {:.10g} s, so they do not "
      "overlap. "
      "Give the times the same origin and name their units, or leave out --join if these are separate runs.",
      earliest.sheet->name, first(earliest), last(earliest), latest.sheet->name, first(latest), last(latest));
}

Track track_of(const Part& part, Index slot) {
  std::vector<bool> is_lost(part.cells.values.rows());
  for (const Outage& outage : part.cells.outages) {
    if (outage.slot == slot) is_lost[outage.first] = true;
  }
  Track track{part.sheet->name};
  std::vector<Index> rows;
  for (Index row = 0; row < part.cells.values.rows(); ++row) {
    const double value = part.cells.values(row, slot);
    if (std::isnan(part.times->seconds(row)) || (std::isnan(value) && !is_lost[row])) continue;
    track.add(part.times->seconds(row), value);
    rows.push_back(row);
  }
  track.place = [sheet = part.sheet, rows = std::move(rows)](Index k) {
    return sheet->place(rows[k]) + " of " + sheet->name;
  };
  return track;
}

class JoinedSheet final : public MergedSheet {
 public:
  JoinedSheet(std::vector<std::unique_ptr<Sheet>> sheets, const LogOptions& options)
      : sheets_(std::move(sheets)), options_(options) {
    const bool of_arrays =
        std::ranges::any_of(sheets_, [](const auto& sheet) { return !sheet->arrays.empty(); });
    for (const auto& sheet : sheets_) {
      name += (name.empty() ? "" : " + ") + sheet->name;
      remark += sheet->remark;
      std::ranges::copy(sheet->unusable, std::back_inserter(unusable));
      first_columns_.push_back(std::ssize(columns));
      for (std::size_t j = 0; j < sheet->columns.size(); ++j) {
        const std::string prefix = is_shared(*sheet, sheet->columns[j])
                                       ? std::filesystem::path(sheet->name).stem().string() + "."
                                       : "";
        columns.push_back(prefix + sheet->columns[j]);
        short_names.push_back(j < sheet->short_names.size() ? sheet->short_names[j] : "");
        if (of_arrays) arrays.push_back(sheet->arrays.empty() ? "" : prefix + sheet->arrays[j]);
      }
    }
    first_columns_.push_back(std::ssize(columns));
    add_own_time();
  }

  Cells read(const std::vector<Request>& requests) override {
    std::vector<Part> parts;
    parts.reserve(sheets_.size());
    for (std::size_t i = 0; i < sheets_.size(); ++i) parts.push_back(read_part(i, requests));
    const auto untimed = std::ranges::find_if(parts, [](const Part& part) { return !part.times; });
    if (untimed != parts.end()) {
      refuse("{}: it has no time column, which --join needs. Name it with --time.", untimed->sheet->name);
    }
    settle_dates(parts);
    check_zones(parts);
    share_origin(parts);

    std::vector<Track> tracks(requests.size());
    for (const Part& part : parts) {
      for (Index j = 0; j < std::ssize(part.slots); ++j) tracks[part.slots[j]] = track_of(part, j);
    }
    Cells cells = merge(std::move(tracks), requests);
    cells.in_seconds = true;
    for (const Part& part : parts) {
      cells.warnings.insert(cells.warnings.end(), part.cells.warnings.begin(), part.cells.warnings.end());
      cells.unit_assumed = cells.unit_assumed || part.times->unit_assumed;
    }
    return cells;
  }

 private:
  bool is_shared(const Sheet& owner, const std::string& column) const {
    return !column.empty() && std::ranges::any_of(sheets_, [&](const auto& other) {
      return other.get() != &owner && std::ranges::count(other->columns, column) > 0;
    });
  }

  Part read_part(std::size_t i, const std::vector<Request>& requests) const {
    Sheet& sheet = *sheets_[i];
    Part part{&sheet};
    std::vector<Request> own;
    for (Index slot = 0; slot < std::ssize(requests); ++slot) {
      const auto [column, content] = requests[slot];
      if (column < first_columns_[i] || column >= first_columns_[i + 1]) continue;
      own.push_back({column - first_columns_[i], content});
      part.slots.push_back(slot);
    }
    if (own.empty())
      refuse("{}: --join uses none of its columns. Name one, or leave the file out.", sheet.name);
    const Roles roles = with_own_time(sheet, own, options_.time);
    part.cells = sheet.read(roles.requests);
    if (part.cells.values.rows() == 0)
      refuse("{}: it has no rows of data. Check that the log was saved.", sheet.name);
    if (!roles.time) return part;
    part.times = read_times(sheet, roles, part.cells, {part.cells.values.rows()}, options_);
    if (part.times->seconds.array().isInf().any()) refuse("{}: a time is infinite. Correct it.", sheet.name);
    return part;
  }

  std::vector<std::unique_ptr<Sheet>> sheets_;
  LogOptions options_;
  std::vector<Index> first_columns_;
};

}  // namespace

std::unique_ptr<Sheet> joined(std::vector<std::unique_ptr<Sheet>> parts, const LogOptions& options) {
  return std::make_unique<JoinedSheet>(std::move(parts), options);
}

}  // namespace bayeslqr
