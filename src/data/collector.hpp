// From sheets to rollouts: rates, cuts and splits.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "data/mend.hpp"

namespace bayeslqr {

/// Gathers the logs of one plant, a sheet at a time. Every function throws InputError.
class Collector {
 public:
  explicit Collector(const LogOptions& options);

  /// With LogOptions::join, the sheet is read only by finish().
  void add(std::unique_ptr<Sheet> sheet);
  Data finish();

 private:
  /// Rows that were lost, or places where a rollout was split, for one reason.
  struct Tally {
    void add(const Sheet& sheet, Index row, double seconds);

    Index count = 0;
    std::string first;  ///< The file and line.
  };

  void read(Sheet& source);
  void adopt_names(const Sheet& sheet, const Roles& roles);
  void adopt_sample_time(const Sheet& sheet, const Recording& recording);
  void cut_rollouts(const Sheet& sheet, const Roles& roles, const Recording& recording);
  void keep_others(const Sheet& sheet, const Roles& roles, const Recording& recording, Index rollout,
                   Index begin);
  void warn_of_splits();

  Data data_;
  Index setpoints_ = 0;  // Roles::setpoints
  std::vector<std::unique_ptr<Sheet>> to_join_;
  std::vector<std::string> sheets_;
  std::vector<std::string> origins_;  ///< Each rollout's sheet.
  std::vector<std::string> headers_;  ///< The first sheet's names for the signals.
  std::optional<SampleTime> measured_;
  std::string measured_in_;
  Index rows_ = 0;
  Tally empty_rows_;
  Tally gaps_;
  Tally resets_;
  Tally repeats_;
  Index unsettled_rows_ = 0;
  double rows_per_sample_ = 1;
  std::vector<Unwrapper> unwrappers_;  ///< For each signal, as are the next two.
  std::vector<std::string> names_;
  std::vector<bool> has_empty_cells_;
};

}  // namespace bayeslqr
