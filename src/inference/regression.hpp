// Least squares on a log, by QR.
#pragma once

#include <vector>

#include "inference/transitions.hpp"

namespace bayeslqr {

/// All that a linear model needs of some transitions.
struct Regression {
  Layout layout;
  Index count = 0;
  Matrix triangle;   ///< U of the rows [1, z', y⁺'] = QU.
  Vector centre;     ///< Transitions::centre().
  Vector exactness;  ///< ScaledLog::exactness().
  /// Where the triangle also has a prior's rows, each regressor's deviation in it. 0 leaves the regressor
  /// out.
  Vector prior;
  Index spent = 0;  ///< Degrees of freedom, on regressors without a prior that were integrated out.

  [[nodiscard]] Index rows() const { return count + (prior.array() > 0).count() - spent; }

  /// Takes more rows into the triangle.
  void absorb(const Matrix& more);

  /// Takes in the rows of a prior with these deviations, about y⁺ = y.
  void use_prior(const Vector& deviations);

  /// A D with D'D = Σ [z; y⁺][z; y⁺]', about the best constant with an offset and about zero without.
  [[nodiscard]] Matrix root(bool offset) const;

  /// The c of y⁺ = Θz + c in the centred rows.
  [[nodiscard]] Vector constant(const Matrix& theta, bool offset) const;

  /// log det (residual' residual), with `exactness` as a floor, so that exact relations add only a constant.
  [[nodiscard]] double log_det(const Matrix& residual) const;

  /// The columns of root() that hold y⁺.
  [[nodiscard]] Columns targets() const { return range(layout.regressors(), layout.logged); }
};

/// Streams through the stretches in a fixed amount of memory.
Regression regress(const Transitions& transitions, const std::vector<Stretch>& stretches);

/// Some columns of a matrix, regressed on others.
struct Projection {
  Columns kept;    ///< The regressors, less each that those before it already span.
  Matrix U;        ///< The kept regressors are QU.
  Matrix rotated;  ///< Q' times the targets. Below row k is what the first k kept regressors leave of them.

  [[nodiscard]] Index rank() const { return std::ssize(kept); }
  [[nodiscard]] Matrix residual() const { return rotated.bottomRows(rotated.rows() - rank()); }

  /// A row for each of the matrix's first `columns` columns, zero unless it was kept.
  [[nodiscard]] Matrix coefficients(Index columns) const;
};

/// A regressor is dropped when what is left of it is below `relative` times its norm, or below `absolute`.
Projection project(const Matrix& root, const Columns& regressors, const Columns& targets,
                   double relative = 1e-13, double absolute = 0);

/// y⁺ on z, newest first. A relation among the regressors that is far tighter than the noise counts as
/// exact, and its oldest member is dropped.
Projection project(const Regression& regression, bool offset);

/// log det of the squared errors that some columns leave of others, from the lower triangle of the rows' Gram
/// matrix. It is for searches over many subsets, and resolves errors of about a ten-thousandth of a column.
double log_unexplained(const Matrix& gram, Columns regressors, const Columns& targets);

/// A C of full column rank with CC' = residual' residual. What is only rounding is left out.
Matrix noise_range(const Matrix& residual, Index count);

/// Whether a constant term clearly improves the fit.
bool shows_offset(const Regression& regression);

/// Wilks' test that `added` more regressors explain nothing, with Bartlett's correction. `gain` is the fall
/// in log_det, and `freedom` the transitions less the regressors of the larger model.
double chance_of(double gain, Index freedom, Index added, Index targets);

}  // namespace bayeslqr
