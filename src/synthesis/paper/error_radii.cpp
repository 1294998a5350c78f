// How far the truth may be from the least-squares model, for the robust methods.
#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/dense.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"
#include "synthesis/paper/conditioning.hpp"

namespace bayeslqr {
namespace {

using paper::in_state_units;
using paper::noise_units;

double norm_or_infinity(const Matrix& error) {
  return error.allFinite() ? spectral_norm(error) : std::numeric_limits<double>::infinity();
}

// Refits to one fresh run of the logged inputs through `plant`, and returns the error in [A B]. The run
// returns to the logged state every `horizon` steps.
Matrix refit_error(const std::vector<Rollout>& rollouts, const Model& plant, const Vector& units,
                   Index horizon, Random& random) {
  constexpr Index chunk = 256;
  const Index n = plant.B.rows();
  const Index p = n + plant.B.cols();
  const Matrix G = range_factor(plant.noise_cov);

  // Columns [x; u; w] collect behind the triangle of those before them.
  Matrix columns = Matrix::Zero(p + n, p + n + chunk);
  Index used = p + n;
  const auto compress = [&] {
    columns.leftCols(p + n) = qr_triangle(columns.leftCols(used).transpose()).transpose();
    used = p + n;
  };
  Vector x(n);
  Vector draw(G.cols());
  for (const Rollout& rollout : rollouts) {
    for (Index t = 0; t + 1 < rollout.x.rows(); ++t) {
      if (t % horizon == 0) x = rollout.x.row(t).transpose().cwiseQuotient(units);
      random.fill_normal(draw.data(), draw.size());
      auto column = columns.col(used++);
      column << x, rollout.u.row(t).transpose(), G.lazyProduct(draw);
      x = plant.A.lazyProduct(column.head(n)) + plant.B.lazyProduct(column.segment(n, p - n)) +
          column.tail(n);
      if (used == columns.cols()) compress();
    }
  }
  compress();
  const Matrix U = columns.leftCols(p + n).transpose();
  return solve_upper(U.topLeftCorner(p, p), U.topRightCorner(p, n)).transpose();
}

}  // namespace

ErrorRadii bootstrap_radii(const std::vector<Rollout>& rollouts, const Model& nominal, double confidence,
                           std::uint64_t seed, const Progress& progress) {
  constexpr Index refits = 2000;
  const Vector units = noise_units(nominal);
  const Model plant = in_state_units(nominal, units);

  // The logged inputs do not hold an unstable plant against fresh noise, so no run outlasts a doubling.
  const double growth = std::log2(std::max(spectral_radius(plant.A), 1 + 1e-12));
  const auto horizon = static_cast<Index>(std::ceil(std::max(1.0, 1 / growth)));

  std::vector<double> in_A(refits);
  std::vector<double> in_B(refits);
  const auto refit = [&](Index i) {
    Random random(seed, Purpose::radii, i);
    const Matrix error = refit_error(rollouts, plant, units, horizon, random);
    in_A[i] = norm_or_infinity(error.leftCols(plant.A.cols()));
    in_B[i] = norm_or_infinity(error.rightCols(plant.B.cols()));
  };
  constexpr Index between_ticks = 40;
  for (Index first = 0; first < refits; first += between_ticks) {
    tick(progress, "Bootstrap", static_cast<double>(first) / refits);
    parallel_for(between_ticks, [&](Index i) { refit(first + i); });
  }
  return {quantile(in_A, confidence), quantile(in_B, confidence)};
}

ErrorRadii largest_errors(const std::vector<Model>& draws, const Model& nominal) {
  const Vector units = noise_units(nominal);
  ErrorRadii radii;
  for (const Model& draw : draws) {
    const Model error = in_state_units({draw.A - nominal.A, draw.B - nominal.B, nominal.noise_cov}, units);
    radii = {std::max(radii.A, norm_or_infinity(error.A)), std::max(radii.B, norm_or_infinity(error.B))};
  }
  return radii;
}

}  // namespace bayeslqr
