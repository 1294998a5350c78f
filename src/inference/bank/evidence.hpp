// The prior on a bank's terms, and how probable it makes the log.
//
// The model is y⁺ − y = Θz + c + (the rollout's start) + w, with Θ | Π ~ MN(0, Π, D) and c flat. With r
// states, N transitions, and U and S those of the regression with the prior's rows D^−½, −log evidence is
//     r (log det U + ½ log det D) + (N / 2) log det S,   and a constant.
#pragma once

#include <vector>

#include "inference/regression.hpp"

namespace bayeslqr {

/// Term k has the deviation λ e^(−βk), and a slow term λ e^γ, with one λ for the states, one for the inputs
/// and one for the starts.
struct BankPrior {
  enum Entry { log_states, log_inputs, log_starts, beta, gamma, size };
  Vector values = Vector{{3, 2, 1.5, 0.3, -3}};

  /// The deviations of z's entries, then of the start terms.
  [[nodiscard]] Vector deviations(const Transitions& transitions) const;
};

class BankEvidence {
 public:
  static constexpr Index most_rows = 40'000;

  /// One pass over the log, or over enough of a very long one.
  explicit BankEvidence(const Transitions& transitions);

  struct Optimum {
    BankPrior prior;
    double score;  ///< −log evidence.
    Matrix theta;  ///< The posterior's centre.
  };
  /// A local maximum. The hyperprior adds `lean` nats for each factor of e in one of the λs, or in e^γ.
  [[nodiscard]] Optimum optimum_near(BankPrior prior, double lean = 0) const;

  /// For each of z's entries, how much the log could move its coefficient: its sum of squares times its
  /// variance.
  [[nodiscard]] Vector leverage(const BankPrior& prior) const;

  /// Whether the prior is as wide as these sums can resolve, as for a log without noise.
  [[nodiscard]] bool is_widest(const BankPrior& prior) const;

  [[nodiscard]] Index count() const { return count_; }

 private:
  struct Start {
    Matrix own;    // H'H, for the start terms H
    Matrix cross;  // H' [1, z, y⁺ − y]
  };
  struct Value {
    double score;
    Vector gradient;
    Vector shares;  // of each coefficient that the log, and not the prior, determines
    Matrix theta;
  };
  [[nodiscard]] Value at(const Vector& values, double lean) const;

  Index outputs_;
  Index count_ = 0;
  Matrix exponents_;  // log deviations = exponents · values
  Matrix gram_;       // of [1, z, y⁺ − y]
  std::vector<Start> starts_;
  Vector lowest_;
  Vector highest_;
};

/// The regression with the prior's rows, and with the starts integrated out, which `transitions` then leaves
/// out too. The fit is as if each input also had white noise of this size, in its scale, which the plant
/// never got.
Regression regress_with_prior(Transitions& transitions, const BankPrior& prior,
                              const Vector& input_noise = {});

}  // namespace bayeslqr
