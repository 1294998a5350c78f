#include "inference/dropouts.hpp"

#include "support/numbers.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

constexpr double far_off = 6;  // times what the other readings span, or move in a sample

struct Band {
  double low = infinity;
  double high = -infinity;

  [[nodiscard]] bool has(double value) const { return low <= value && value <= high; }
  [[nodiscard]] double width() const { return high - low; }
};

/// A state's readings within a band.
struct Within {
  Within(const ScaledLog& log, Index state, Band band) {
    for (const Rollout& rollout : log.data().rollouts) {
      const auto y = rollout.x.col(state);
      for (Index t = 0; t < y.size(); ++t) {
        if (!band.has(y(t))) continue;
        ++count;
        range = {std::min(range.low, y(t)), std::max(range.high, y(t))};
        if (t > 0 && band.has(y(t - 1))) largest_step = std::max(largest_step, std::abs(y(t) - y(t - 1)));
      }
    }
  }

  Index count = 0;
  Band range;
  double largest_step = 0;
};

/// Whether a state is in this band when an input is high, or when it is low, as a flow is 0 behind a closed
/// valve.
bool follows_an_input(const ScaledLog& log, Index state, Band band) {
  constexpr double clear_correlation = 0.7;
  constexpr Index most_delay = 64;
  const Index inputs = log.layout(1).inputs;
  Matrix sums = Matrix::Zero(inputs, most_delay);  // for each delay
  double count = 0;
  double rows = 0;
  for (const auto& [x, u] : log.data().rollouts) {
    rows += static_cast<double>(u.rows());
    for (Index t = 0; t < u.rows(); ++t) {
      if (!band.has(x(t, state))) continue;
      ++count;
      for (Index k = 0; k < sums.cols(); ++k) sums.col(k) += u.row(std::max<Index>(t - k, 0));
    }
  }
  sums.colwise() -= count * log.mean().tail(inputs);
  return (sums.cwiseAbs().rowwise().maxCoeff().array() >
          clear_correlation * std::sqrt(count * (rows - count)) * log.scale().tail(inputs).array())
      .any();
}

/// The values that a state's sensor gives while it works. The middle half of the readings takes in all that
/// are within a few times its range, until there are no more. An end of that is then dropped if it recurs,
/// far further from the rest than those ever move in a sample.
Band working_band(const ScaledLog& log, Index state) {
  constexpr double few_levels = 8;  // so few are a switch, whose extremes are its own
  const Band all{log.lowest()(state), log.highest()(state)};
  const std::vector<double> some = log.thinned(state, 2000);
  Band band{quantile(some, 0.25), quantile(some, 0.75)};
  for (double width = -1; band.width() > width && band.width() < all.width();) {
    width = band.width();
    const double reach = far_off * std::max(width, log.counts()(state));
    const Band wider{band.low - reach, band.high + reach};
    band = wider.has(all.low) && wider.has(all.high) ? all : Within(log, state, wider).range;
  }
  const Within inner(log, state, {std::nextafter(band.low, infinity), std::nextafter(band.high, -infinity)});
  if (!(inner.range.width() > few_levels * log.counts()(state))) return all;
  const auto is_stuck = [&](double end, double next) {
    return std::abs(end - next) > far_off * inner.largest_step && Within(log, state, {end, end}).count > 1;
  };
  if (is_stuck(band.low, inner.range.low)) band.low = inner.range.low;
  if (is_stuck(band.high, inner.range.high)) band.high = inner.range.high;
  if (band.low > all.low && follows_an_input(log, state, {all.low, std::nextafter(band.low, -infinity)}))
    band.low = all.low;
  if (band.high < all.high && follows_an_input(log, state, {std::nextafter(band.high, infinity), all.high}))
    band.high = all.high;
  return band;
}

}  // namespace

std::vector<Dropout> dropouts_of(const ScaledLog& log, Index short_run) {
  std::vector<Dropout> found;
  for (Index state = 0; state < log.layout(1).logged; ++state) {
    const Band working = working_band(log, state);
    if (working.has(log.lowest()(state)) && working.has(log.highest()(state))) continue;
    for (Index i = 0; i < std::ssize(log.data().rollouts); ++i) {
      const auto y = log.data().rollouts[i].x.col(state);
      for (Index first = 0, end = 0; first < y.size(); first = ++end) {
        while (end < y.size() && !working.has(y(end))) ++end;
        const auto run = y.segment(first, end - first);
        if (end == first || run.size() == y.size() || (run.size() > short_run && !run.isConstant(run(0), 0)))
          continue;
        const Vector line = Vector::LinSpaced(run.size() + 2, y(first > 0 ? first - 1 : end),
                                              y(end < y.size() ? end : first - 1));
        found.push_back({i, first, state, line.segment(1, run.size()) - run});
      }
    }
  }
  return found;
}

}  // namespace bayeslqr
