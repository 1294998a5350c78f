// A model with few parameters, on which blocks are sized. A long memory that predicts one step ahead hides a
// nonlinearity, so this model simulates. Each signal that drives the state passes through
//     (b₀ + b₁ s) e^(−Ls) / ((1 + lag s) (1 + 2ζTs + T²s²)),
// and the errors are whitened by (1 − a₁q⁻¹ − a₂q⁻²) / (1 − c q⁻¹). A plant that cannot be simulated, such as
// an unstable one, is predicted from a few plain lags instead.
//
// The b, the constant and each rollout's start are linear, and are projected out (Golub and Pereyra, 1973).
#pragma once

#include "inference/scaled_log.hpp"
#include "linalg/dense.hpp"
#include "nonlinear/block.hpp"
#include "support/numbers.hpp"

namespace bayeslqr {

struct SmallFit {
  Chain chain;
  Matrix
      paths;  ///< A column for each signal, with the input's first: log lag, log T, log ζ and L, in samples.
  Eigen::Vector3d whitening = Eigen::Vector3d::Zero();  ///< a₁, a₂ and c.
  bool has_zero = false;    ///< Else b₁ is 0, since a zero lets a poor start cancel the main lag.
  double score = infinity;  ///< −log likelihood, with the blocks' price by BIC.
  double explained = 0;     ///< The share of the state's variance.
  // At rest, the state is offset + gain · (the chain's output). The gain is 0 for a model that predicts.
  double gain = 0;
  double offset = 0;

  [[nodiscard]] double lag() const { return paths.size() > 0 ? std::exp(paths(0, 0)) : 0; }
  /// Whether no other lag of the input's path is far slower than the main one.
  [[nodiscard]] bool has_slowest_first() const;
  /// Whether the main lag is over in a sample or two, and is nothing beside the dead time.
  [[nodiscard]] bool is_pure_delay() const;
  /// Whether that path has a resonance that its main lag does not hide.
  [[nodiscard]] bool rings() const;
};

/// What a small model is of.
struct SmallForm {
  Index input = 0;
  Index state = 0;
  Columns others;             ///< The other inputs that it has.
  std::vector<double> tones;  ///< The frequencies of periodic disturbances, in radians for each sample.
};

class SmallModel {
 public:
  /// On at most about so many means of the log's rows. With `lags`, it predicts, and from the rows themselves
  /// unless it takes `means`.
  SmallModel(const ScaledLog& log, const SmallForm& form, Index most_rows, int lags = 0, bool means = false);

  /// Whether the log has enough rows for it.
  [[nodiscard]] bool can_fit() const;
  /// Whether the input is a train of steps that all have about the same size.
  [[nodiscard]] bool has_one_step_size() const;
  [[nodiscard]] double state_range() const { return state_scale_ * (y_.maxCoeff() - y_.minCoeff()); }
  [[nodiscard]] Index rows() const { return y_.size(); }
  /// The paths behind these blocks, from a fresh start. It is detrended.
  [[nodiscard]] SmallFit fitted_paths(const Chain& chain = {}) const;
  /// With only the linear coefficients fitted again.
  [[nodiscard]] SmallFit scored(SmallFit fit) const;
  /// By so many steps of Levenberg–Marquardt.
  [[nodiscard]] SmallFit improved(SmallFit fit, int steps) const;
  /// With the whitening and the rest fitted in turn.
  [[nodiscard]] SmallFit settled(SmallFit fit, int most_rounds = 4) const;
  /// With a whitening that takes out only a drift. One that suits a misfit would hide it.
  [[nodiscard]] SmallFit detrended(SmallFit fit) const;
  /// Of the chain's sizes and then the paths. It is 0 for sizes that no descent can fit.
  [[nodiscard]] Matrix covariance(const SmallFit& fit) const;
  /// The input's path at these frequencies, in radians for each row and in scaled units, and then its slope
  /// in each of its parameters.
  [[nodiscard]] ComplexMatrix responses(const SmallFit& fit, const Vector& frequencies) const;
  /// What reaches a block of this kind.
  [[nodiscard]] InputSurvey survey(const SmallFit& fit, const BlockKind& kind) const;

  /// The fit with other values of the chain's sizes and the paths.
  [[nodiscard]] static SmallFit with_parameters(SmallFit fit, const Vector& theta);
  [[nodiscard]] static Vector parameters(const SmallFit& fit);

 private:
  struct Piece {
    Index first;
    Index count;
  };
  struct Solved;

  [[nodiscard]] Vector driven(const SmallFit& fit, const Chain& chain) const;
  [[nodiscard]] Matrix regressors(const SmallFit& fit) const;
  [[nodiscard]] Matrix whitened(Matrix columns, const Eigen::Vector3d& filter) const;
  [[nodiscard]] SmallFit rewhitened(SmallFit fit) const;
  [[nodiscard]] Solved solved(const SmallFit& fit) const;
  [[nodiscard]] Vector plain_errors(const Solved& at) const;
  [[nodiscard]] Matrix jacobian(const SmallFit& fit, const Solved& at) const;
  [[nodiscard]] Eigen::Vector3d whitening_for(const Vector& errors) const;

  int lags_;
  Index step_ = 1;  // the log's samples in a row
  std::vector<Piece> pieces_;
  Vector input_;   // in its own units
  Matrix others_;  // scaled: the other signals that drive the plant and, for a prediction, all the states
  Matrix tones_;   // a sine and a cosine for each tone, in each piece
  Vector y_;       // scaled
  double input_mean_;
  double input_scale_;
  double state_mean_;
  double state_scale_;
};

}  // namespace bayeslqr
