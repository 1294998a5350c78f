#include "data/join.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>

#include "data/clock.hpp"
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

void check_order(const Part& part) {
  const Vector& time = part.times->seconds;
  Index repeats = 0;
  double before = -std::numeric_limits<double>::infinity();
  for (Index row = 0; row < time.size(); ++row) {
    if (time(row) < before) {
      refuse("{}, {}: the time goes back, and --join makes one run. Sort the rows, or keep one run.",
             part.sheet->name, part.sheet->place(row));
    }
    repeats += time(row) == before ? 1 : 0;
    before = std::fmax(before, time(row));
  }
  if (5 * repeats > time.size()) {
    refuse("{}: the time repeats in {}, so it is too coarse for --join. Log it with more digits.",
           part.sheet->name, count_of(repeats, "row"));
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

class JoinedSheet final : public Sheet {
 public:
  JoinedSheet(std::vector<std::unique_ptr<Sheet>> sheets, const LogOptions& options)
      : sheets_(std::move(sheets)), options_(options) {
    const bool of_arrays =
        std::ranges::any_of(sheets_, [](const auto& sheet) { return !sheet->arrays.empty(); });
    for (const auto& sheet : sheets_) {
      name += (name.empty() ? "" : " + ") + sheet->name;
      remark += sheet->remark;
      first_columns_.push_back(std::ssize(columns));
      for (std::size_t j = 0; j < sheet->columns.size(); ++j) {
        const std::string prefix = is_shared(*sheet, sheet->columns[j])
                                       ? std::filesystem::path(sheet->name).stem().string() + "."
                                       : "";
        columns.push_back(prefix + sheet->columns[j]);
        if (of_arrays) arrays.push_back(sheet->arrays.empty() ? "" : prefix + sheet->arrays[j]);
      }
    }
    first_columns_.push_back(std::ssize(columns));
    columns.emplace_back("joined time (s)");
    if (of_arrays) arrays.emplace_back();
  }

  Cells read(const std::vector<Request>& requests) override {
    std::vector<Part> parts;
    parts.reserve(sheets_.size());
    for (std::size_t i = 0; i < sheets_.size(); ++i) parts.push_back(read_part(i, requests));
    const auto untimed = std::ranges::find_if(parts, [](const Part& part) { return !part.times; });
    if (untimed != parts.end()) {
      refuse("{}: it has no time column, which --join needs. Name it with --time.", untimed->sheet->name);
    }
    std::ranges::for_each(parts, check_order);
    share_origin(parts);

    std::vector<double> moments;
    for (const Part& part : parts)
      std::ranges::copy_if(part.times->seconds, std::back_inserter(moments),
                           [](double t) { return !std::isnan(t); });
    std::ranges::sort(moments);
    moments.erase(std::unique(moments.begin(), moments.end()), moments.end());
    require_room(std::ssize(moments), std::ssize(requests));

    Cells cells{Matrix::Constant(std::ssize(moments), std::ssize(requests), std::nan(""))};
    cells.values.rightCols(1) = Vector::Map(moments.data(), std::ssize(moments));
    sources_.resize(moments.size());
    for (const Part& part : parts) {
      cells.warnings.insert(cells.warnings.end(), part.cells.warnings.begin(), part.cells.warnings.end());
      for (Index row = 0, moment = 0; row < part.cells.values.rows(); ++row) {
        if (std::isnan(part.times->seconds(row))) continue;
        while (moments[moment] < part.times->seconds(row)) ++moment;
        sources_[moment] = {part.sheet, row};
        for (Index j = 0; j < std::ssize(part.slots); ++j) {
          if (!std::isnan(part.cells.values(row, j)))
            cells.values(moment, part.slots[j]) = part.cells.values(row, j);
        }
      }
    }
    return cells;
  }

  std::string place(Index row) const override {
    const auto& [sheet, own_row] = sources_[row];
    return sheet->place(own_row) + " of " + sheet->name;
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
  std::vector<std::pair<const Sheet*, Index>> sources_;  // of each row
};

}  // namespace

std::unique_ptr<Sheet> joined(std::vector<std::unique_ptr<Sheet>> parts, const LogOptions& options) {
  return std::make_unique<JoinedSheet>(std::move(parts), options);
}

}  // namespace bayeslqr
