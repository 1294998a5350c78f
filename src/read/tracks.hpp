// Signals that each have their own stamps, merged into rows.
#pragma once

#include <functional>

#include "read/sheet.hpp"

namespace bayeslqr {

struct Track {
  void add(double time, double value) {
    times.push_back(time);
    values.push_back(value);
  }

  std::string name;            ///< For messages, with the file's.
  std::vector<double> times;   ///< Finite, and in one unit for all tracks.
  std::vector<double> values;  ///< NaN starts an outage, which lasts until the next value.
  std::function<std::string(Index sample)> place;  ///< Where the file has it. It may be null.
};

/// A sheet whose read() merges tracks.
class MergedSheet : public Sheet {
 public:
  std::string place(Index row) const override;

 protected:
  /// A row for each moment at which any track has a sample. There is a track for each request, and that of
  /// the time is not read. Throws InputError for stamps that go back, or mostly repeat.
  Cells merge(std::vector<Track> tracks, const std::vector<Request>& requests);

  /// Appends the column of the time, in seconds.
  void add_own_time();

 private:
  std::vector<std::function<std::string(Index)>> places_;
  std::vector<std::pair<Index, Index>> sources_;  // a track and its sample, for each row
};

/// For tracks that are all in memory, with their times in seconds.
class TrackSheet : public MergedSheet {
 public:
  /// The tracks are named as their columns.
  TrackSheet(const std::string& file_name, std::vector<Track> tracks, bool inputs_hold = false);

  Cells read(const std::vector<Request>& requests) override;

 private:
  std::vector<Track> tracks_;
  bool inputs_hold_;
};

}  // namespace bayeslqr
