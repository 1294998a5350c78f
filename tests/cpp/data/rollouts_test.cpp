// From rows to rollouts: time, splits, cuts and rates.
#include <cmath>

#include "logs.hpp"

namespace bayeslqr::test {
namespace {

using Names = std::vector<std::string>;
using Lengths = std::vector<Index>;

// x is the row's number, so a transition across a lost row would show as a step other than 1.
Table ramp(Index rows, double dt) {
  const Vector k = Vector::LinSpaced(rows, 0, static_cast<double>(rows - 1));
  Table table{"ramp", {"t", "x", "u"}, Matrix(rows, 3)};
  table.values << dt * k, k, -k;
  return table;
}

TEST(Rollouts, JitterIsAccepted) {
  Table table = ramp(2000, 0.01);
  Random random(1, Purpose::test, 0);
  table.values.col(0) += 0.0007 * random.normal(2000, 1);
  table.values(700, 0) = 7.008;  // one late stamp
  const Data data = from_tables({table});
  EXPECT_EQ(lengths(data), Lengths{2000});
  EXPECT_EQ(codes(data), Names{});
  EXPECT_EQ(data.dt, 0.01);
}

TEST(Rollouts, RoundedStampsGiveTheTrueRate) {
  Table table = ramp(5000, 1.0 / 60);
  table.values.col(0) = (100 * table.values.col(0)).array().round() / 100;
  EXPECT_NEAR(*from_tables({table}).dt, 1.0 / 60, 5e-6);
}

TEST(Rollouts, GapsResetsAndEmptyCellsSplitAndAreCounted) {
  Table table = ramp(100, 0.01);
  table.values.col(0).tail(80).array() += 0.01;
  table.values.col(0).tail(60).array() += 5;
  table.values.col(0).tail(40).array() -= 9;
  table.values(70, 1) = table.values(80, 2) = table.values(90, 0) = std::nan("");
  const Data data = from_tables({table});
  EXPECT_EQ(lengths(data), (Lengths{20, 20, 20, 10, 9, 9, 9}));
  ASSERT_EQ(codes(data), (Names{"missing-values", "time-gap", "clock-reset"}));
  EXPECT_TRUE(says(data.warnings[0].message, {"3 rows", "row 71"}));
  EXPECT_EQ(data.warnings[0].columns, (Names{"x", "u"}));
  EXPECT_TRUE(says(data.warnings[1].message, {"2 gaps", "row 21"}));
  EXPECT_TRUE(says(data.warnings[2].message, {"1 reset"}));
  EXPECT_EQ(data.dt, 0.01);
}

TEST(Rollouts, NoTransitionSpansALostRow) {
  for (int seed = 0; seed < 50; ++seed) {
    Random random(seed, Purpose::test, 0);
    Table table = ramp(400, 0.002);
    table.values.col(0) += 0.0001 * random.normal(400, 1);
    std::vector<Index> kept;
    for (Index k = 0; k < 400; ++k) {
      if (random.uniform() < 0.03) table.values(k, k % 3) = std::nan("");
      if (random.uniform() > 0.05) kept.push_back(k);
    }
    table.values = table.values(kept, Eigen::indexing::all).eval();
    for (const Rollout& rollout : from_tables({table}).rollouts) {
      EXPECT_EQ(rollout.x(rollout.x.rows() - 1, 0) - rollout.x(0, 0), rollout.x.rows() - 1) << seed;
      EXPECT_TRUE(rollout.x.allFinite() && rollout.u.allFinite()) << seed;
    }
  }
}

TEST(Rollouts, LabelsSplitWithoutAWarningAndTheLastInputMayBeEmpty) {
  const Data data =
      read_text("run,t,x,u\na,0,1,2\na,1,3,4\na,2,5,\nb,0,6,7\nb,1,8,NaN\n", {.rollout = "run"});
  EXPECT_EQ(lengths(data), (Lengths{3, 2}));
  EXPECT_EQ(data.rollouts[0].u, (Matrix{{2}, {4}}));
  EXPECT_EQ(codes(data), Names{});
}

TEST(Rollouts, WithoutATimeEmptyRowsSplitAndBlankLinesWarn) {
  EXPECT_EQ(lengths(read_text("x,u\n1,2\n3,4\n,\n5,6\n7,8\n")), (Lengths{2, 2}));
  EXPECT_EQ(lengths(read_text("x,u\n1,2\n3,4\nx,u\n5,6\n7,8\n")), (Lengths{2, 2}));
  const Data data = read_text("x,u\n1,2\n3,4\n\n5,6\n7,8\n");
  EXPECT_EQ(lengths(data), Lengths{4});
  EXPECT_EQ(codes(data), Names{"skipped-lines"});
}

TEST(Rollouts, RatesAreFilteredBeforeTheCut) {
  const Data data =
      from_tables({ramp(100, 0.01)}, {.from = 0.03, .to = 0.5, .rate = {"x"}, .rate_cutoff = 50});
  EXPECT_EQ(data.states, (Names{"x", "x_rate"}));
  ASSERT_EQ(lengths(data), Lengths{47});
  for (int k = 3; k < 50; ++k)
    EXPECT_NEAR(data.rollouts[0].x(k - 3, 1), 100 * (1 - std::pow(1.5, -k)), 1e-12);
  EXPECT_EQ(from_tables({ramp(9, 0.5)}, {.rate = {"x"}}).rollouts[0].x.col(1).head(3), (Vector{{0, 2, 2}}));
}

TEST(Rollouts, FromAndToCountRowsWithoutATime) {
  Table table = ramp(100, 1);
  table.columns[0] = "other";
  table.values.topRows(3).setConstant(std::nan(""));
  for (const std::optional<double> dt : {std::optional<double>(), std::optional(0.01)}) {
    const Data data = from_tables({table}, {.dt = dt, .from = 10, .to = 30});
    ASSERT_EQ(lengths(data), Lengths{20});
    EXPECT_EQ(data.rollouts[0].x(0, 0), 10);
  }
}

TEST(Rollouts, RatesSettleAfterABreakBeforeTheyAreUsed) {
  Table table = ramp(200, 0.01);
  table.values(100, 1) = std::nan("");
  const Data data = from_tables({table}, {.rate = {"x"}, .rate_cutoff = 50});
  ASSERT_EQ(data.rollouts.size(), 2);
  EXPECT_NEAR(data.rollouts[1].x(0, 1), 100, 1);
  EXPECT_GT(data.rollouts[1].x.rows(), 80);
  EXPECT_EQ(codes(data), (Names{"missing-values", "rate-restart"}));

  table = ramp(200, 0.01);  // the filter does not need the input
  table.values(100, 2) = std::nan("");
  EXPECT_EQ(lengths(from_tables({table}, {.rate = {"x"}, .rate_cutoff = 50})), (Lengths{100, 99}));
}

TEST(Rollouts, BadTimesAreRefusedByName) {
  Table slow = ramp(500, 0.02);
  slow.name = "slow";
  EXPECT_TRUE(says(refusal([&] { from_tables({ramp(50, 0.01), slow}); }), {"slow", "0.02", "ramp", "0.01"}));
  Table turning = ramp(50, -1);
  turning.values.col(0).tail(15).reverseInPlace();
  EXPECT_TRUE(says(refusal([&] { from_tables({turning}); }), {"backwards"}));
  EXPECT_TRUE(says(refusal([&] { from_tables({slow}, {.from = 20}); }), {"LogOptions::from", "9.98"}));
  EXPECT_TRUE(says(refusal([&] { from_tables({slow}, {.dt = 0}); }), {"LogOptions::dt"}));
  EXPECT_TRUE(says(refusal([&] { from_tables({slow}, {.time = "none", .rate = {"x"}}); }),
                   {"LogOptions::rate", "LogOptions::dt"}));
  EXPECT_EQ(codes(from_tables({slow}, {.dt = 0.01})), Names{"sample-time"});

  Table coarse = slow;
  coarse.values.col(0) = coarse.values.col(0).array().floor();
  EXPECT_TRUE(says(refusal([&] { from_tables({coarse}); }), {"coarse", "LogOptions::dt"}));
  EXPECT_EQ(lengths(from_tables({coarse}, {.dt = 0.02})), Lengths{500});

  slow.values.col(0).tail(250) = Vector::LinSpaced(250, 5, 5 + 249 * 0.025);
  const Data slowed = from_tables({slow});
  EXPECT_EQ(slowed.dt, 0.025);
  EXPECT_EQ(codes(slowed), Names{"resampled"});
}

TEST(Rollouts, MatFilesOfVersion73) {
  const Data data =
      read_logs({BAYESLQR_TESTS_DIR "/formats/nested-v7.3.mat"}, {.state = {"out.signals.values"}});
  EXPECT_EQ(data.rollouts.at(0).x, (Matrix{{1, 5}, {2, 6}, {3, 7}, {4, 8}}));
  EXPECT_EQ(data.rollouts.at(0).u, (Matrix{{-1}, {-2}, {-3}, {-4}}));
  EXPECT_EQ(data.dt, 0.5);
}

TEST(Rollouts, LimitsAreStated) {
  Table wide{"wide", {"u"}, Matrix::Zero(3, 514)};
  for (int j = 1; j <= 513; ++j) wide.columns.push_back("x" + std::to_string(j));
  EXPECT_TRUE(says(refusal([&] { from_tables({wide}); }), {"513 states", "512"}));
  wide.columns.back() = "other";
  EXPECT_EQ(from_tables({wide}).states.size(), 512);
}

TEST(Rollouts, RealLogsLoadAsTheyAre) {
  SKIP_WITHOUT_DATA();
  const Data qube =
      read_logs({data_folder() + "/qube/qube_20230828T161301_532_620_833.csv"}, {.state = {"theta", "alpha"},
                                                                                 .input = {"plant_input"},
                                                                                 .from = 1,
                                                                                 .rate = {"theta", "alpha"},
                                                                                 .rate_cutoff = 50});
  EXPECT_EQ(lengths(qube), Lengths{9500});
  EXPECT_EQ(qube.dt, 0.002);

  const Data named =
      read_logs({data_folder() + "/tclab/energy_balance_data.txt"},
                {.state = {"Temperature 1", "temperature 2 (degC)"}, .input = {"Heater 1", "Heater 2"}});
  const Data bare = read_logs({data_folder() + "/tclab/data_no_headers.csv"},
                              {.state = {"4", "5"}, .input = {"2", "3"}, .time = "1"});
  ASSERT_EQ(lengths(named), Lengths{599});
  // Rounded to whole seconds, the drifting clock goes from 446 to 448, just as if a sample had been lost.
  ASSERT_EQ(lengths(bare), (Lengths{447, 152}));
  EXPECT_EQ(codes(bare), Names{"time-gap"});
  EXPECT_LT(relative_error(bare.rollouts[0].x, named.rollouts[0].x.topRows(447)), 2e-3);
  EXPECT_NEAR(*named.dt, 598.9 / 598, 1e-4);

  const Data furuta =
      read_logs({data_folder() + "/furuta/sim_3_disturbance.mat"},
                {.state = {"meas_states.signals.values"}, .input = {"meas_ctrl.signals.values"}});
  EXPECT_EQ(lengths(furuta), Lengths{20099});
  EXPECT_EQ(furuta.dt, 0.005);
  const Matrix K{{-1.1547, 32.7534, -1.7004, 6.2810}};
  EXPECT_LT(relative_error(-furuta.rollouts[0].x * K.transpose(), furuta.rollouts[0].u), 1e-4);
  for (const Data* data : {&qube, &named, &furuta}) EXPECT_EQ(codes(*data), Names{});
}

}  // namespace
}  // namespace bayeslqr::test
