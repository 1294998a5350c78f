// From sheets to rollouts: rates, cuts and splits.
#pragma once

#include "bayeslqr/data.hpp"
#include "data/clock.hpp"

namespace bayeslqr {

/// Gathers the logs of one plant, a sheet at a time. Every function throws InputError.
class Collector {
 public:
  explicit Collector(const LogOptions& options);

  void add(Sheet& sheet);
  Data finish();

 private:
  /// Rows that were lost, or places where a rollout was split, for one reason.
  struct Tally {
    void add(const Sheet& sheet, Index row, double seconds);

    Index count = 0;
    std::string first;  ///< The file and line.
  };

  void adopt_names(const Sheet& sheet, const Roles& roles);
  void adopt_sample_time(const Sheet& sheet, const Clock& clock);
  void cut_rollouts(const Sheet& sheet, const Roles& roles, const Matrix& values, const SampleRows& rows,
                    const Clock& clock);
  void warn_of_splits();

  Data data_;
  std::vector<std::string> sheets_;
  std::vector<std::string> origins_;  ///< Each rollout's sheet.
  std::vector<std::string> headers_;  ///< The first sheet's names for the states and inputs.
  std::optional<SampleTime> measured_;
  std::string measured_in_;
  Index rows_ = 0;
  Tally empty_rows_;
  Tally gaps_;
  Tally resets_;
  Tally repeats_;
  Index unsettled_rows_ = 0;
  std::vector<bool> has_empty_cells_;  ///< For each state and input.
};

}  // namespace bayeslqr
