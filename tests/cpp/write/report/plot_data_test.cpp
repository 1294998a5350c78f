#include "write/report/plot_data.hpp"

#include "support.hpp"

namespace bayeslqr::reporting {
namespace {

/// Two rollouts of y⁺ = 1.2 y − 0.4 y[−1] + u + 0.5 u[−1] + 3 + w, with a filtered rate.
Data lagged_log(std::uint64_t seed, double noise, Index rows = 500) {
  Random random(seed, Purpose::test);
  Matrix values(rows, 3);
  for (Index t = 0; t < values.rows(); ++t) {
    values.row(t) << 15, random.normal(), t < rows / 2 ? 0 : 1;
    if (t < 2) continue;
    values(t, 0) = 1.2 * values(t - 1, 0) - 0.4 * values(t - 2, 0) + values(t - 1, 1) +
                   0.5 * values(t - 2, 1) + 3 + noise * random.normal();
  }
  return from_tables({{"log", {"x1", "u", "run"}, values}},
                     {.rollout = "run", .dt = 0.1, .rate = {"x1"}, .rate_cutoff = 5});
}

const Options quick{.lags = 2, .samples = 20, .pool = 0, .validate = 100};

TEST(PlotData, PredictsANearlyNoiselessLogManyStepsAhead) {
  const Data data = lagged_log(0, 1e-4);
  const PlotData plot_data = gather(data, design(data, quick));
  EXPECT_GT(plot_data.horizon, 50);
  const Trace& trace = plot_data.traces.at(0);
  int predicted = 0;
  for (std::size_t i = 0; i < trace.logged.size(); ++i) {
    if (std::isnan(trace.predicted.at(i))) continue;
    EXPECT_NEAR(trace.predicted[i], trace.logged[i], 3e-3);
    ++predicted;
  }
  EXPECT_GE(predicted, 498);
}

TEST(PlotData, ShowsTheCorrelationThatOneLagLeaves) {
  // One lag leaves a correlation of about 0.14, which is then ten standard errors.
  constexpr Index rows = 5000;
  const double standard_error = 1 / std::sqrt(rows);
  const Data data = lagged_log(0, 0.1, rows);
  const Trace trace = gather(data, design(data, quick)).traces.at(0);
  const auto largest = [](const plot::Values& values) {
    return Vector::Map(values.data(), 30).cwiseAbs().maxCoeff();
  };
  ASSERT_EQ(trace.correlation.size(), 30U);
  EXPECT_LT(largest(trace.correlation), 4.5 * standard_error);
  EXPECT_GT(largest(trace.one_lag_correlation), 4.5 * standard_error);
}

TEST(PlotData, RefusesADesignMadeFromOtherData) {
  const Design result = design(lagged_log(0, 0.1), quick);
  EXPECT_THROW(gather(lagged_log(1, 0.1), result), InputError);
  EXPECT_THROW(gather(ModelSet{{{identity(3), identity(3)}}}, result), InputError);
  EXPECT_THROW(gather(lagged_log(0, 0.1), Design{}), InputError);
}

}  // namespace
}  // namespace bayeslqr::reporting
