// The model with memory: y[t+1] = Θ z[t] + c + w, where y is the logged states and x is y and its rates,
//     z[t] = [x[t]; y[t−1] … y[t−L+1]; u[t]; u[t−1] … u[t−L+1]].
// A rate is a known function of y, so it has no row in Θ. With one lag, Θ is the top rows of [A B].
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "bayeslqr/types.hpp"

namespace bayeslqr {

using Columns = std::vector<Index>;

inline void append_range(Columns& columns, Index first, Index count) {
  columns.resize(columns.size() + count);
  std::iota(columns.end() - count, columns.end(), first);
}

inline Columns range(Index first, Index count) {
  Columns columns;
  append_range(columns, first, count);
  return columns;
}

inline Columns without(Columns columns, const Columns& removed) {
  std::erase_if(columns, [&](Index column) { return std::ranges::find(removed, column) != removed.end(); });
  return columns;
}

/// So many of `total`, evenly spaced, or all of them.
inline Columns evenly(Index total, Index count) {
  Columns chosen(std::min(total, count));
  for (Index i = 0; i < std::ssize(chosen); ++i) chosen[i] = i * total / std::ssize(chosen);
  return chosen;
}

/// Where each signal is in z.
struct Layout {
  Index logged = 0;  ///< The size of y.
  Index states = 0;  ///< The size of x.
  Index inputs = 0;
  int lags = 1;

  [[nodiscard]] Index state_at(int age) const { return age == 0 ? 0 : states + (age - 1) * logged; }
  [[nodiscard]] Index input_at(int age) const { return states + (lags - 1) * logged + age * inputs; }
  [[nodiscard]] Index regressors() const { return input_at(lags); }

  /// The entries of z that are younger than `age`, newest first.
  [[nodiscard]] Columns younger_than(int age) const {
    Columns columns;
    for (int j = 0; j < age; ++j) {
      append_range(columns, state_at(j), j == 0 ? states : logged);
      append_range(columns, input_at(j), inputs);
    }
    return columns;
  }

  /// The entries of z that sample an input, at ages from `first` to below `end`.
  [[nodiscard]] Columns history(Index input, int first, int end) const {
    Columns columns;
    for (int age = first; age < end; ++age) columns.push_back(input_at(age) + input);
    return columns;
  }

  /// For each entry of z, the entry of [x; u] that it samples.
  [[nodiscard]] Columns signals() const {
    Columns columns;
    for (int j = 0; j < lags; ++j) append_range(columns, 0, j == 0 ? states : logged);
    for (int j = 0; j < lags; ++j) append_range(columns, states, inputs);
    return columns;
  }
};

}  // namespace bayeslqr
