#include "read/tracks.hpp"

#include <algorithm>

#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

void check_order(const Track& track) {
  const std::vector<double>& times = track.times;
  Index repeats = 0;
  for (Index k = 1; k < std::ssize(times); ++k) {
    if (times[k] < times[k - 1]) {
      refuse(
          "{}: the time goes back at {}, and signals are aligned by their times. Sort the rows, or keep one "
          "run.",
          track.name, track.place ? track.place(k) : fmt::format("sample {}", k + 1));
    }
    repeats += times[k] == times[k - 1] ? 1 : 0;
  }
  if (5 * repeats > std::ssize(times) && repeats > 2) {
    refuse(
        "{}: the time repeats in {}, so it is too coarse to align the signals by. Log it with more digits.",
        track.name, count_of(repeats, "row"));
  }
}

}  // namespace

Cells MergedSheet::merge(std::vector<Track> tracks, const std::vector<Request>& requests) {
  std::vector<double> moments;
  for (const Track& track : tracks) {
    check_order(track);
    const auto middle = moments.insert(moments.end(), track.times.begin(), track.times.end());
    std::inplace_merge(moments.begin(), middle, moments.end());
    moments.erase(std::unique(moments.begin(), moments.end()), moments.end());
  }
  const Index rows = std::ssize(moments);
  require_room(rows, std::ssize(requests));
  Cells cells{.values = Matrix::Constant(rows, std::ssize(requests), empty_cell), .merged = true};
  sources_.resize(rows);
  places_.clear();
  for (Index slot = 0; slot < std::ssize(requests); ++slot) {
    Track& track = tracks[slot];
    if (requests[slot].content == Content::time) cells.values.col(slot) = Vector::Map(moments.data(), rows);
    bool is_out = false;
    for (Index k = 0, row = 0; k < std::ssize(track.times); ++k) {
      while (moments[row] < track.times[k]) ++row;
      sources_[row] = {slot, k};
      cells.values(row, slot) = track.values[k];
      if (is_out == std::isnan(track.values[k])) continue;
      is_out = !is_out;
      if (is_out) {
        cells.outages.push_back({slot, row, rows});
      } else {
        cells.outages.back().end = row;
      }
    }
    places_.push_back(std::move(track.place));
  }
  return cells;
}

void MergedSheet::add_own_time() {
  own_time = std::ssize(columns);
  columns.emplace_back("time (s)");
  if (!arrays.empty()) arrays.emplace_back();
}

std::string MergedSheet::place(Index row) const {
  if (sources_.empty()) return Sheet::place(row);
  const auto [track, sample] = sources_[row];
  return places_[track] ? places_[track](sample) : fmt::format("sample {}", sample + 1);
}

TrackSheet::TrackSheet(const std::string& file_name, std::vector<Track> tracks, bool inputs_hold)
    : tracks_(std::move(tracks)), inputs_hold_(inputs_hold) {
  name = file_name;
  for (Track& track : tracks_) {
    columns.push_back(track.name);
    track.name = fmt::format("{}, {}", name, title(std::ssize(columns) - 1));
  }
  add_own_time();
  tracks_.emplace_back();
}

Cells TrackSheet::read(const std::vector<Request>& requests) {
  std::vector<Track> chosen(requests.size());
  std::ranges::transform(requests, chosen.begin(),
                         [&](const Request& request) { return tracks_[request.column]; });
  Cells cells = merge(std::move(chosen), requests);
  cells.in_seconds = true;
  cells.inputs_hold = inputs_hold_;
  return cells;
}

}  // namespace bayeslqr
