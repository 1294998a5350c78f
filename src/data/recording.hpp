// A log's used columns and their clock, before they are cut into rollouts.
#pragma once

#include "data/clock.hpp"

namespace bayeslqr {

/// A reset clock is taken for a new run, as if it were a new file.
inline bool starts_run(Step step) { return step == Step::start || step == Step::reset; }

/// Calls visit(begin, end) on the samples between those at which `breaks` holds.
void for_stretches(const Clock& clock, const auto& breaks, const auto& visit) {
  const Index size = std::ssize(clock.steps);
  for (Index begin = 0, end = 1; end <= size; ++end) {
    if (end < size && !breaks(clock.steps[end])) continue;
    visit(begin, end);
    begin = end;
  }
}

struct Recording {
  Matrix values;  ///< A column for each signal, and perhaps more. NaN is no value.
  SampleRows rows;
  Clock clock;
  std::vector<Index> sheet_rows;  ///< Where it was resampled, the sheet's row nearest each sample.
  double rows_per_sample = 1;     ///< What --dt, which is the step of the sheet's rows, is multiplied by.
  bool merged = false;            ///< These two are as in Cells.
  bool inputs_hold = false;

  [[nodiscard]] Index size() const { return rows.size(); }
  [[nodiscard]] double at(Index sample, Index signal) const { return values(rows[sample], signal); }
  [[nodiscard]] double& at(Index sample, Index signal) { return values(rows[sample], signal); }
  [[nodiscard]] Index sheet_row(Index sample) const {
    return sheet_rows.empty() ? rows[sample] : sheet_rows[sample];
  }
};

}  // namespace bayeslqr
