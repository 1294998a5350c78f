#include "inference/regression.hpp"

#include <Eigen/Householder>
#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

Matrix merged(const Matrix& top, const Matrix& bottom) {
  if (top.size() == 0) return qr_triangle(bottom);
  Matrix both(top.rows() + bottom.rows(), top.cols());
  both << top, bottom;
  return qr_triangle(std::move(both));
}

}  // namespace

Matrix Regression::root(bool offset) const {
  const Index size = triangle.cols() - 1;
  if (offset) return triangle.bottomRightCorner(size, size);
  Matrix about_zero = triangle.rightCols(size);
  about_zero.row(0) += triangle(0, 0) * centre.transpose();
  return about_zero;
}

Vector Regression::constant(const Matrix& theta, bool offset) const {
  const Vector passes_through =
      offset ? Vector(triangle.row(0).tail(centre.size()).transpose() / triangle(0, 0)) : Vector(-centre);
  return passes_through.tail(layout.logged) - product(theta, passes_through.head(layout.regressors()));
}

double Regression::log_det(const Matrix& residual) const {
  const Matrix floor = (std::sqrt(static_cast<double>(count)) * exactness).asDiagonal();
  return 2 * merged(floor, residual).diagonal().array().log().sum();
}

void Regression::absorb(const Matrix& more) { triangle = merged(triangle, more); }

void Regression::use_prior(const Vector& deviations) {
  prior = deviations;
  Matrix rows = Matrix::Zero(prior.size(), triangle.cols());
  rows.middleCols(1, prior.size()).diagonal() = (prior.array() > 0).select(prior.cwiseInverse(), 0);
  rows.rightCols(layout.logged) = rows.middleCols(1, layout.logged);
  absorb(rows);
}

Regression regress(const Transitions& transitions, const std::vector<Stretch>& stretches) {
  Regression regression{.layout = transitions.layout(),
                        .centre = transitions.centre(),
                        .exactness = transitions.log().exactness()};
  const Index block_rows = std::max<Index>(1024, 8 * regression.centre.size());
  std::vector<Stretch> blocks;
  for (const auto& [first, count] : stretches) {
    regression.count += count;
    for (Index done = 0; done < count; done += block_rows) {
      blocks.push_back({first + done, std::min(block_rows, count - done)});
    }
  }
  std::vector<Matrix> parts(std::min<std::size_t>((blocks.size() + 2) / 3, 16));
  parallel_for(std::ssize(parts), [&](Index part) {
    for (auto i = static_cast<std::size_t>(part); i < blocks.size(); i += parts.size()) {
      parts[part] = merged(parts[part], transitions.rows(blocks[i].first, blocks[i].count));
    }
  });
  regression.triangle = parts.at(0);
  for (std::size_t i = 1; i < parts.size(); ++i) regression.triangle = merged(regression.triangle, parts[i]);
  return regression;
}

Matrix Projection::coefficients(Index columns) const {
  Matrix all = Matrix::Zero(columns, rotated.cols());
  const Matrix solved = solve_upper(U, rotated.topRows(rank()));
  for (Index i = 0; i < rank(); ++i) all.row(kept[i]) = solved.row(i);
  return all;
}

Projection project(const Matrix& root, const Columns& regressors, const Columns& targets, double relative,
                   double absolute) {
  const Index p = std::ssize(regressors);
  const Index rows = root.rows();
  Matrix work(rows, p + std::ssize(targets));
  for (Index j = 0; j < work.cols(); ++j) work.col(j) = root.col(j < p ? regressors[j] : targets[j - p]);

  Projection result{.U = Matrix::Zero(p, p)};
  Vector reflector;
  Vector scratch(work.cols());
  for (Index j = 0; j < p; ++j) {
    const Index k = result.rank();
    const Vector left = work.col(j).tail(rows - k);
    if (!(left.norm() > std::max(relative * work.col(j).norm(), absolute))) continue;
    double tau = 0;
    double beta = 0;
    reflector.resize(rows - k - 1);
    left.makeHouseholder(reflector, tau, beta);
    work.bottomRightCorner(rows - k, work.cols() - j)
        .applyHouseholderOnTheLeft(reflector, tau, scratch.data());
    if (beta < 0) work.row(k) *= -1;
    result.U.col(k).head(k + 1) = work.col(j).head(k + 1);
    result.kept.push_back(regressors[j]);
  }
  result.U.conservativeResize(result.rank(), result.rank());
  result.rotated = work.rightCols(std::ssize(targets));
  return result;
}

Projection project(const Regression& regression, bool offset) {
  const Matrix root = regression.root(offset);
  const Columns newest_first = regression.layout.younger_than(regression.layout.lags);
  Projection all = project(root, newest_first, regression.targets());
  if (regression.prior.size() > 0) return all;
  // The test is against the noise and not the signal: an unstable run dwarfs all but one direction, and
  // the others are still real.
  const double noise = all.residual().colwise().norm().maxCoeff();
  const double tight = std::min(1e-4 * noise, 1e-6 * std::sqrt(static_cast<double>(regression.count)));
  if ((all.U.diagonal().array() > tight).all()) return all;
  return project(root, newest_first, regression.targets(), 1e-13, tight);
}

double log_unexplained(const Matrix& gram, Columns regressors, const Columns& targets) {
  constexpr double ridge = 1e-9;
  regressors.insert(regressors.end(), targets.begin(), targets.end());
  const Index size = std::ssize(regressors);
  Matrix own = Matrix::NullaryExpr(size, size, [&](Index i, Index j) {
    return gram(std::max(regressors[i], regressors[j]), std::min(regressors[i], regressors[j]));
  });
  own.diagonal() = (1 + ridge) * own.diagonal().array() + std::numeric_limits<double>::min();
  const auto root = cholesky(own);
  return root ? 2 * root->diagonal().tail(std::ssize(targets)).array().log().sum() : infinity;
}

Matrix noise_range(const Matrix& residual, Index count) {
  const Columns all = range(0, residual.cols());
  const Projection own = project(residual, all, all, 1e-9, 1e-13 * std::sqrt(static_cast<double>(count)));
  return own.rotated.topRows(own.rank()).transpose();
}

bool shows_offset(const Regression& regression) {
  constexpr double false_alarm = 1e-3;
  const Projection with = project(regression, true);
  const Projection without = project(regression, false);
  const double gain = regression.log_det(without.residual()) - regression.log_det(with.residual());
  const Index freedom = regression.rows() - with.rank() - 1;
  return freedom > regression.layout.logged &&
         chance_of(gain, freedom, 1, regression.layout.logged) < false_alarm;
}

double chance_of(double gain, Index freedom, Index added, Index targets) {
  const double weight = static_cast<double>(freedom) - static_cast<double>(targets - added + 1) / 2;
  if (added <= 0 || !(gain > 0) || weight <= 0) return 1;
  return chi_squared_tail(static_cast<double>(added * targets), weight * gain);
}

}  // namespace bayeslqr
