// A log in units of its own spread. All inference and synthesis work in these units, so the user's units
// change nothing.
#pragma once

#include <string>
#include <vector>

#include "bayeslqr/data.hpp"
#include "control/wiring.hpp"

namespace bayeslqr {

/// Throws InputError unless the rollouts agree in shape, with each other and with the names and rates.
Signals signals_of(const Data& data);

/// A view of Data, which must outlive it. Signals are counted along [x; u].
class ScaledLog {
 public:
  /// Throws InputError unless the rollouts are finite and agree in shape.
  explicit ScaledLog(const Data& data);

  [[nodiscard]] const Data& data() const { return *data_; }
  [[nodiscard]] Layout layout(int lags) const { return {logged_, states_, inputs_, lags}; }
  [[nodiscard]] Index transitions(int lags) const;

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const Signals& signals() const { return signals_; }
  [[nodiscard]] const Vector& mean() const { return mean_; }
  [[nodiscard]] const Vector& scale() const { return scale_; }  ///< The standard deviation, unless that is 0.
  [[nodiscard]] const Vector& lowest() const { return lowest_; }
  [[nodiscard]] const Vector& highest() const { return highest_; }

  /// The standard deviation of each signal's rounding in the file, in units of its scale.
  [[nodiscard]] const Vector& rounding() const { return rounding_; }

  /// For each logged state, in the same units, the residual below which its equation counts as exact.
  [[nodiscard]] Vector exactness() const;

  /// One rollout's samples of a signal, in its own units.
  [[nodiscard]] Eigen::Map<const Vector> signal(const Rollout& rollout, Index index) const;

  /// At most about so many of a signal's samples, evenly spread.
  [[nodiscard]] std::vector<double> thinned(Index index, Index count) const;

 private:
  const Data* data_;
  Signals signals_;
  Index logged_ = 0;
  Index states_ = 0;
  Index inputs_ = 0;
  std::vector<std::string> names_;
  Vector mean_, scale_, lowest_, highest_, rounding_;
};

/// The transitions that have a full history of lags, numbered through all the rollouts.
class Transitions {
 public:
  Transitions(const ScaledLog& log, int lags);

  [[nodiscard]] Index size() const { return starts_.back(); }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const ScaledLog& log() const { return *log_; }

  /// A row [1, z', y⁺'] for each, with the log's mean removed, in units of its scale.
  [[nodiscard]] Matrix rows(Index first, Index count) const;

  /// The mean that rows() removed from [z; y⁺], in the same units.
  [[nodiscard]] Vector centre() const;

  struct Place {
    Index rollout;
    Index earlier;  ///< The transitions of that rollout which come before it.
  };
  [[nodiscard]] Place place(Index transition) const;

 private:
  const ScaledLog* log_;
  Layout layout_;
  std::vector<Index> starts_;
};

}  // namespace bayeslqr
