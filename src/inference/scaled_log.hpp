// A log in units of its own spread. All inference and synthesis work in these units, so the user's units
// change nothing.
#pragma once

#include <string>
#include <vector>

#include "bayeslqr/data.hpp"
#include "control/structure.hpp"

namespace bayeslqr {

/// Throws InputError unless the rollouts agree in shape, with each other and with the names and rates.
Signals signals_of(const Data& data);

/// The transitions of one rollout from rows first … first + count − 1.
struct Segment {
  Index rollout;
  Index first;
  Index count;
};

/// A view of Data, which must outlive it. Signals are counted along [x; u].
class ScaledLog {
 public:
  /// Throws InputError unless the rollouts are finite and agree in shape.
  explicit ScaledLog(const Data& data) : ScaledLog(data, nullptr) {}

  /// The transitions of `original`, with other inputs. Any beyond its own are side signals: they drive the
  /// plant, and no controller sets them.
  ScaledLog(const Data& data, const ScaledLog* original);

  /// For each rollout, the rows whose transitions are no evidence from now on.
  void leave_out(const std::vector<std::vector<bool>>& rows);

  /// Leaves out the transitions that are no evidence in another log with the same rows.
  void keep_only(const ScaledLog& other);
  /// For a copy of a log in which a few values are estimates, with more digits than the file had.
  void keep_rounding_of(const ScaledLog& original) {
    rounding_ = original.rounding_.cwiseProduct(original.scale_).cwiseQuotient(scale_);
    counts_ = original.counts_;
  }

  [[nodiscard]] const Data& data() const { return *data_; }
  [[nodiscard]] Layout layout(int lags) const { return {logged_, states_, inputs_, lags}; }
  [[nodiscard]] Index controls() const { return controls_; }  ///< The inputs that are no side signals.
  [[nodiscard]] Index transitions(int lags) const;
  [[nodiscard]] Index longest_rollout() const;

  /// The transitions that are evidence, from a row on. Rows at exact rest fit any model without error, so
  /// they would only make the noise look small.
  [[nodiscard]] std::vector<Segment> segments(Index first_row) const;

  /// "row 5 (from 0) of rollout 2, at 0.05 s".
  [[nodiscard]] std::string place(Index rollout, Index row) const;

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const Signals& signals() const { return signals_; }
  [[nodiscard]] const Vector& mean() const { return mean_; }
  [[nodiscard]] const Vector& scale() const { return scale_; }  ///< The standard deviation, unless that is 0.
  [[nodiscard]] const Vector& lowest() const { return lowest_; }
  [[nodiscard]] const Vector& highest() const { return highest_; }

  /// The standard deviation of each signal's rounding in the file, in units of its scale.
  [[nodiscard]] const Vector& rounding() const { return rounding_; }

  /// Each logged state's resolution, in its own units. It is 0 where its smallest step does not recur.
  [[nodiscard]] const Vector& counts() const { return counts_; }

  /// For each logged state, in units of its scale, the residual below which its equation counts as exact.
  [[nodiscard]] Vector exactness() const;

  /// One rollout's samples of a signal, in its own units.
  [[nodiscard]] Eigen::Map<const Vector> signal(const Rollout& rollout, Index index) const;

  /// At most about so many of a signal's samples, evenly spread.
  [[nodiscard]] std::vector<double> thinned(Index index, Index count) const;

 private:
  void find_motion();

  const Data* data_;
  std::vector<Segment> moving_;
  Signals signals_;
  Index logged_ = 0;
  Index states_ = 0;
  Index inputs_ = 0;
  Index controls_ = 0;
  std::vector<std::string> names_;
  Vector mean_, scale_, lowest_, highest_, rounding_, counts_;
};

}  // namespace bayeslqr
