#include "linalg/cross_entropy.hpp"

#include <algorithm>

#include "control/layout.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {

Vector cross_entropy_search(const Merit& merit, const Vector& start, const Vector& deviations,
                            int generations, Random random) {
  constexpr Index population = 32;
  constexpr Index elite = 8;  // which also live on
  constexpr double widening = 1.5;
  Matrix points =
      (deviations.asDiagonal() * random.normal(start.size(), population + elite)).colwise() + start;
  points.col(0) = start;
  Vector merits(points.cols());
  for (int generation = 0;; ++generation) {
    const Index known = generation == 0 ? 0 : elite;
    const double bar = generation == 0 ? infinity : merits(elite - 1);
    parallel_for(points.cols() - known,
                 [&](Index i) { merits(known + i) = merit(points.col(known + i), bar); });
    Columns best = range(0, points.cols());
    std::ranges::stable_sort(best, {}, [&](Index i) { return merits(i); });
    best.resize(elite);
    if (generation + 1 == generations) return points.col(best[0]);
    points.leftCols(elite) = points(Eigen::indexing::all, best).eval();
    merits.head(elite) = merits(best).eval();
    // Random sums of their departures have their covariance. The centre leans to the best, to keep moving.
    const Vector mean = points.leftCols(elite).rowwise().mean();
    const Matrix spread = widening / std::sqrt(elite - 1.0) * (points.leftCols(elite).colwise() - mean);
    points.rightCols(population) =
        spread.lazyProduct(random.normal(elite, population)).colwise() + Vector((mean + points.col(0)) / 2);
  }
}

}  // namespace bayeslqr
