#include "inference/order.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bayeslqr {

int most_lags(const ScaledLog& log) {
  constexpr int ceiling = 20;
  constexpr Index affordable_states = 64;  // a design's time grows with the cube of this
  constexpr Index rows_per_regressor = 4;
  const Index all = log.transitions(1);
  const auto supported = [&](int lags) {
    const Layout layout = log.layout(lags);
    const Index left = log.transitions(lags);
    return 2 * left >= all && left >= rows_per_regressor * layout.regressors() + layout.logged &&
           layout.logged * lags <= (lags <= 6 ? 4 : 1) * affordable_states;
  };
  int lags = 1;
  while (lags < ceiling && supported(lags + 1)) ++lags;
  return lags;
}

int choose_lags(const Regression& regression, bool offset, int most) {
  constexpr double false_alarm = 1e-3;
  const Layout& layout = regression.layout;
  const Projection nested = fit(regression, offset);
  const auto count = static_cast<double>(regression.count);

  bool has_memory = false;
  int best = 1;
  double best_score = std::numeric_limits<double>::infinity();
  double markov_spread = 0;
  Index markov_rank = 0;
  for (int lags = 1; lags <= most; ++lags) {
    const Columns columns = layout.younger_than(lags);
    const Index rank = std::ranges::count_if(
        nested.kept, [&](Index column) { return std::ranges::find(columns, column) != columns.end(); });
    const double spread = regression.log_det(nested.rotated.bottomRows(nested.rotated.rows() - rank));
    if (lags == 1) {
      markov_spread = spread;
      markov_rank = rank;
    }
    const Index freedom = regression.count - rank - 1;
    has_memory = has_memory || chance_of(markov_spread - spread, freedom, rank - markov_rank, layout.logged) <
                                   false_alarm / most;
    // Akaike's criterion, corrected for small samples.
    const double score = count * spread + static_cast<double>(2 * rank * layout.logged) * count /
                                              static_cast<double>(freedom - layout.logged);
    if (score < best_score) {
      best_score = score;
      best = lags;
    }
  }
  // The criterion serves prediction. A lag that it leaves out is claimed to be exactly zero, which makes
  // the verdict too sure, so some are added to let the posterior doubt them.
  return has_memory ? std::min(most, std::max(best, 2) + 1 + best / 3) : 1;
}

bool shows_offset(const Regression& regression) {
  const Projection with = fit(regression, true);
  const Projection without = fit(regression, false);
  const double gain = regression.log_det(without.residual()) - regression.log_det(with.residual());
  const Index freedom = regression.count - with.rank() - 1;
  return freedom > regression.layout.logged && chance_of(gain, freedom, 1, regression.layout.logged) < 1e-3;
}

}  // namespace bayeslqr
