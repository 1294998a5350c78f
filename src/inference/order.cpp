#include "inference/order.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace bayeslqr {
namespace {

/// Akaike's, for each transition, corrected for small samples.
double penalty(const Regression& regression, Index rank) {
  const Index targets = regression.layout.logged;
  return static_cast<double>(2 * rank * targets) / static_cast<double>(regression.count - rank - 1 - targets);
}

/// The least that any one input lowers the penalised log det of the residuals.
double weakest_input(const Regression& regression, const Projection& full, bool offset) {
  const Matrix root = regression.root(offset);
  const double score = regression.log_det(full.residual()) + penalty(regression, full.rank());
  double least = std::numeric_limits<double>::infinity();
  for (Index input = 0; input < regression.layout.inputs; ++input) {
    const Columns others = without(full.kept, regression.layout.history(input, 0, regression.layout.lags));
    const Projection blind = project(root, others, regression.targets());
    least = std::min(least, regression.log_det(blind.residual()) + penalty(regression, blind.rank()) - score);
  }
  return std::max(least, 0.0);
}

}  // namespace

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

  bool has_memory = false;
  std::vector<double> scores;
  double markov_spread = 0;
  Index markov_rank = 0;
  for (int lags = 1; lags <= most; ++lags) {
    const Columns columns = layout.younger_than(lags);
    const Index rank = nested.rank() - std::ssize(without(nested.kept, columns));
    const double spread = regression.log_det(nested.rotated.bottomRows(nested.rotated.rows() - rank));
    if (lags == 1) {
      markov_spread = spread;
      markov_rank = rank;
    }
    const double chance =
        chance_of(markov_spread - spread, regression.count - rank - 1, rank - markov_rank, layout.logged);
    has_memory = has_memory || chance < false_alarm / most;
    scores.push_back(spread + penalty(regression, rank));
  }
  if (!has_memory) return 1;

  // Sensor noise makes every further lag help a little, so stop where little is left to gain. What an input
  // does may be small beside the noise and is all that matters to the loop, so it too sets what "little" is.
  const double best = std::ranges::min(scores);
  const double little =
      std::min({0.06, 0.1 * (scores[0] - best), 0.2 * weakest_input(regression, nested, offset)});
  const auto enough = std::ranges::find_if(scores, [&](double score) { return score <= best + little; });
  // A lag that is left out is claimed to be exactly zero. One more lets the posterior doubt that.
  return std::min(most, static_cast<int>(enough - scores.begin()) + 2);
}

bool shows_offset(const Regression& regression) {
  const Projection with = fit(regression, true);
  const Projection without = fit(regression, false);
  const double gain = regression.log_det(without.residual()) - regression.log_det(with.residual());
  const Index freedom = regression.count - with.rank() - 1;
  return freedom > regression.layout.logged && chance_of(gain, freedom, 1, regression.layout.logged) < 1e-3;
}

}  // namespace bayeslqr
