// A log as the rows of a regression.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "control/bank.hpp"
#include "inference/notch.hpp"
#include "inference/scaled_log.hpp"

namespace bayeslqr {

struct Stretch {
  Index first;
  Index count;
};

/// All of `whole` if that is at most `most`, or else that many in a few evenly spaced stretches.
std::vector<Stretch> spread_over(Stretch whole, Index most);
inline std::vector<Stretch> spread_over(Index total, Index most) { return spread_over({0, total}, most); }

/// A bank, the notches before it, and how it starts each rollout. The states' filters rest on the first row.
struct StartedBank : Bank {
  bool inputs_on_mean = false;  ///< The inputs' filters rest on their mean, and not on their first row.
  Index first_row = 0;          ///< No earlier one is used. It is at least the longest dead time.
  std::vector<Notch> notches;
};

/// The transitions that have their history, numbered through all the rollouts. The log must outlive it.
class Transitions {
 public:
  Transitions(const ScaledLog& log, int lags);
  /// A bank with one term is the one-lag model, with its rates.
  Transitions(const ScaledLog& log, StartedBank bank);
  /// Those of a log with side signals, as transitions of the log without them: rows() is theirs times `map`.
  Transitions(const ScaledLog& log, Transitions whole, Matrix map);

  [[nodiscard]] Index size() const { return starts_.back(); }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const ScaledLog& log() const { return *log_; }
  [[nodiscard]] const std::optional<StartedBank>& bank() const { return bank_; }
  [[nodiscard]] Memory memory() const;
  [[nodiscard]] bool has_notches() const { return bank_ && !bank_->notches.empty(); }
  [[nodiscard]] Transitions without_notches() const;

  /// A row [1, z', y⁺'] for each, with the log's mean removed, in units of its scale.
  [[nodiscard]] Matrix rows(Index first, Index count) const;

  /// The same for a stretch of one rollout, with a row of zeros for each transition that is left out. It
  /// stops short at `most` rows.
  [[nodiscard]] Matrix rows_in_time(Stretch stretch, Index most) const;

  /// The mean that rows() removed from [z; y⁺], in the same units.
  [[nodiscard]] Vector centre() const;

  /// Each entry of z, where its signal rests at 1.
  [[nodiscard]] Vector at_rest() const;

  struct Place {
    Index rollout;
    Index row;      ///< Of the state that it starts from.
    Index earlier;  ///< The transitions that lead up to it without a break.
  };
  [[nodiscard]] Place place(Index transition) const;
  [[nodiscard]] std::optional<Index> find(Index rollout, Index row) const;  ///< Its inverse.

  /// Those of each rollout that has any.
  [[nodiscard]] std::vector<Stretch> by_rollout() const;

  /// The filters' true state at a rollout's start is unknown, and its error fades as their impulse responses
  /// do. These are those responses, for the transitions of one rollout. It stops short where they have died
  /// away.
  [[nodiscard]] Matrix start_terms(Index first, Index count) const;
  /// Their number: one for each of the bank's terms, then those of the notches.
  [[nodiscard]] Index starts() const;

  /// From now on, rows() of each rollout are less start_terms() times its matrix here.
  void remove_starts(std::vector<Matrix> effects) { start_effects_ = std::move(effects); }

 private:
  Transitions(const ScaledLog& log, int terms, Index first_row);

  void apply_notches();
  void copy_lags(Matrix& rows, Index done, Place from, Index count) const;
  /// The bank's terms at a row, which the next segment of that rollout can go on from.
  struct Cursor {
    Matrix terms;
    Index rollout = -1;
    Index row = 0;
  };
  void filter(Matrix& rows, Index done, Place from, Index count, Cursor& cursor) const;
  [[nodiscard]] double scaled(Index rollout, Index signal, Index row) const;
  void sample(Matrix& terms, Index rollout, Index row) const;

  const ScaledLog* log_;
  Layout layout_;
  std::vector<Segment> segments_;
  std::vector<Index> starts_;
  std::optional<StartedBank> bank_;
  std::vector<std::vector<Matrix>> checkpoints_;        // each rollout's terms, at even steps
  std::shared_ptr<const std::vector<Matrix>> notched_;  // each rollout's [y u], scaled
  Matrix impulses_;                                     // of the bank's terms
  Index start_rows_ = 0;  // within which those and the notches' responses die away
  std::vector<Matrix> start_effects_;
  std::shared_ptr<const Transitions> whole_;
  Matrix map_;
};

}  // namespace bayeslqr
