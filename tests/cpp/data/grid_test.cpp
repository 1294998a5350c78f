// Signals at other rates and times than their rows: the grid, --join, --shift and --unwrap.
#include <cmath>
#include <numbers>

#include "logs.hpp"

namespace bayeslqr::test {
namespace {

using Names = std::vector<std::string>;
using Lengths = std::vector<Index>;

const double none = std::nan("");

double wave(double t) { return std::sin(3 * t) + 0.3 * std::sin(7.1 * t); }

/// A smooth x, and a u that takes a new random value in every `hold` rows.
Table log_at(const Vector& times, Index hold = 10) {
  Random random(1, Purpose::test, 0);
  Table table{"log", {"t", "x", "u"}, Matrix(times.size(), 3)};
  double u = 0;
  for (Index k = 0; k < times.size(); ++k) {
    if (k % hold == 0) u = random.uniform(-1, 1);
    table.values.row(k) << times(k), wave(times(k)), u;
  }
  return table;
}

Vector even(Index rows, double dt = 0.01) {
  return Vector::LinSpaced(rows, 0, dt * static_cast<double>(rows - 1));
}

Vector uneven(Index rows, double jitter, int seed) {
  Random random(seed, Purpose::test, 1);
  Vector times = Vector::Zero(rows);
  for (Index k = 1; k < rows; ++k) times(k) = times(k - 1) + 0.01 * random.uniform(1 - jitter, 1 + jitter);
  return times;
}

Table emptied(Table table, Index column, const auto& is_written) {
  for (Index k = 0; k < table.values.rows(); ++k) {
    if (!is_written(k)) table.values(k, column) = none;
  }
  return table;
}

Table rows_of(Table table, const auto& is_kept) {
  std::vector<Index> rows;
  for (Index k = 0; k < table.values.rows(); ++k) {
    if (is_kept(k)) rows.push_back(k);
  }
  table.values = table.values(rows, Eigen::indexing::all).eval();
  return table;
}

Table one_column(const Table& table, Index column, std::string name) {
  return {std::move(name),
          {"t", table.columns[column]},
          table.values(Eigen::indexing::all, std::vector<Index>{0, column})};
}

void expect_same_transitions(const Data& found, const Data& wanted) {
  ASSERT_EQ(lengths(found), lengths(wanted));
  EXPECT_EQ(found.dt, wanted.dt);
  const Index count = wanted.rollouts[0].x.rows() - 1;
  EXPECT_LT((found.rollouts[0].x - wanted.rollouts[0].x).norm(), 1e-12);
  EXPECT_LT((found.rollouts[0].u.topRows(count) - wanted.rollouts[0].u.topRows(count)).norm(), 1e-12);
}

TEST(Grid, InputsAreHeldBetweenTheirSamples) {
  const Table table = log_at(even(400));
  for (const Index every : {2, 5, 10}) {
    const Data data = from_tables({emptied(table, 2, [&](Index k) { return k % every == 0; })});
    expect_same_transitions(data, from_tables({table}));
    ASSERT_EQ(codes(data), Names{"resampled"});
    EXPECT_EQ(data.warnings[0].columns, Names{"u"});
  }
  const Table four_in_five = emptied(table, 2, [](Index k) { return k % 5 != 3; });
  expect_same_transitions(from_tables({four_in_five}), from_tables({table}));
}

TEST(Grid, LostValuesAreNotHeld) {
  const Table table = log_at(even(1000), 1);
  Random random(2, Purpose::test, 0);
  EXPECT_EQ(codes(from_tables({emptied(table, 2, [&](Index) { return random.uniform() > 0.25; })})),
            Names{"missing-values"});
  EXPECT_EQ(codes(from_tables({emptied(table, 2, [](Index k) { return k > 700; })})),
            Names{"missing-values"});

  const Data outage =
      from_tables({emptied(table, 2, [](Index k) { return k % 2 == 0 && (k < 500 || k >= 600); })});
  EXPECT_EQ(lengths(outage), (Lengths{500, 400}));
}

TEST(Grid, TheSlowestStateSetsTheRate) {
  const Table table = log_at(even(400), 2);
  Table slow = log_at(even(100, 0.04));
  for (Index k = 0; k < 100; ++k) slow.values(k, 2) = table.values.col(2).segment(4 * k, 4).mean();
  Table repeated = table;
  for (Index k = 0; k < 400; ++k) repeated.values(k, 1) = table.values(k - k % 4, 1);

  expect_same_transitions(from_tables({emptied(table, 1, [](Index k) { return k % 4 == 0; })}),
                          from_tables({slow}));
  for (const LogOptions& options :
       std::vector<LogOptions>{{}, {.dt = 0.01}, {.dt = 0.04}, {.time = "none", .dt = 0.01}}) {
    const Data data = from_tables({repeated}, options);
    expect_same_transitions(data, from_tables({slow}));
    EXPECT_EQ(codes(data), Names{"resampled"});
  }
}

TEST(Grid, ACoarseSensorIsNoSlowOne) {
  Table table = log_at(even(3000));
  for (const double count : {0.03, 0.1, 0.4}) {
    table.values.col(1) = count * (even(3000).unaryExpr(&wave) / count).array().round();
    EXPECT_EQ(codes(from_tables({table})), Names{}) << count;
  }
}

TEST(Grid, ValuesWrittenOnChangeAreHeld) {
  Table table = log_at(even(2000), 97);
  table.values.col(1) = (10 * table.values.col(1)).array().round() / 10;
  table.values(1999, 2) = 2;  // the last row must be a change, or nothing would show how long the log is
  const auto changes = [&](Index column) {
    return [&table, column](Index k) {
      return k == 0 || table.values(k, column) != table.values(k - 1, column);
    };
  };
  const auto either = [&](Index k) { return changes(1)(k) || changes(2)(k); };
  const Table cells = emptied(emptied(table, 1, changes(1)), 2, changes(2));
  expect_same_transitions(from_tables({cells}), from_tables({table}));
  expect_same_transitions(from_tables({rows_of(table, either)}, {.dt = 0.01}), from_tables({table}));
  expect_same_transitions(from_tables({rows_of(cells, either)}, {.dt = 0.01}), from_tables({table}));
}

TEST(Grid, UnevenSamplesAreInterpolatedAndARealGapSplits) {
  for (int seed = 0; seed < 10; ++seed) {
    const Table table = log_at(uneven(1000, 0.2 + 0.08 * seed, seed));
    const Data data = from_tables({rows_of(table, [](Index k) { return k < 400 || k > 430; })});
    EXPECT_EQ(data.dt, 0.01);
    EXPECT_EQ(codes(data), (Names{"resampled", "time-gap"}));
    ASSERT_EQ(data.rollouts.size(), 2);
    for (const int i : {0, 1}) {
      const Matrix& x = data.rollouts[i].x;
      const Vector truth = (data.start_times[i] + even(x.rows()).array()).unaryExpr(&wave);
      EXPECT_LT((x - truth).cwiseAbs().maxCoeff(), 2e-3) << seed;  // h² max |x''| / 8 is 0.0012
    }
  }
}

TEST(Grid, EvenSamplesWithLateStampsStayAsTheyAre) {
  Table table = log_at(even(1000));
  const Data wanted = from_tables({table});
  Random random(3, Purpose::test, 0);
  for (double& t : table.values.col(0)) t += random.uniform(0, 0.004);
  expect_same_transitions(from_tables({table}), wanted);

  for (Index k = 0; k < 1000; ++k)
    table.values(k, 0) = 0.01 * static_cast<double>(k - k % 2) + 1e-4 * static_cast<double>(k % 2);
  EXPECT_TRUE(says(refusal([&] { from_tables({table}); }),
                   {"not evenly spaced", "sampled evenly", "LogOptions::dt"}));
}

TEST(Grid, AFastInputIsNotGuessedInLostRows) {
  Random random(4, Purpose::test, 0);
  const Table table = rows_of(log_at(even(2000), 1), [&](Index) { return random.uniform() > 0.42; });
  EXPECT_TRUE(says(refusal([&] { from_tables({table}); }), {"not evenly spaced", "u changes too fast"}));
}

TEST(Join, FilesWithTheirOwnClocksMakeOneRun) {
  const Table table = log_at(even(400));
  Table input = one_column(rows_of(table, [](Index k) { return k % 5 == 0; }), 2, "input");
  input.columns[0] = "time (ms)";
  input.values.col(0) *= 1000;
  const Table state = one_column(table, 1, "state");
  expect_same_transitions(from_tables({state, input}, {.join = true}), from_tables({table}));

  // Unix times keep their distance, and are cut from the first of them.
  Table late = one_column(rows_of(table, [](Index k) { return k >= 50; }), 2, "late");
  Table dated = state;
  for (Table* each : {&late, &dated})
    each->values.col(0) = (1e6 * each->values.col(0)).array().round() + 1.7e15;
  expect_same_transitions(from_tables({dated, late}, {.to = 3, .join = true}),
                          from_tables({table}, {.from = 0.5, .to = 3}));
}

TEST(Join, WhatCannotBeJoinedIsNamed) {
  const Table table = log_at(even(100));
  const Table state = one_column(table, 1, "a.csv");
  const auto joined_with = [&](const auto& change, LogOptions options = {}) {
    Table input = one_column(table, 2, "b.csv");
    change(input);
    options.join = true;
    return refusal([&] { from_tables({state, input}, options); });
  };
  EXPECT_TRUE(
      says(joined_with([](Table& b) { b.values.col(0).array() += 5; }), {"do not overlap", "a.csv", "5.99"}));
  EXPECT_TRUE(says(joined_with([](Table& b) { b.values(50, 0) = 0; }), {"row 51 of b.csv", "goes back"}));
  EXPECT_TRUE(says(joined_with([](Table& b) { b.columns[0] = "other"; }), {"b.csv", "no time column"}));
  EXPECT_TRUE(says(joined_with([](Table& b) { b.columns[1] = "x"; }), {"a.x", "b.x"}));
  EXPECT_EQ(joined_with([](Table& b) { b.columns[1] = "x"; }, {.state = {"a.x"}, .input = {"b.x"}}),
            "(not refused)");
  EXPECT_TRUE(says(joined_with([](Table&) {}, {.rollout = "t"}), {"one run"}));
}

TEST(Shift, MovesAColumnWithinEachStretch) {
  const Table table = log_at(even(100), 1);
  Table late = table;
  late.values.col(2).tail(98) = table.values.col(2).head(98);
  const Data data = from_tables({late}, {.shift = {"u=-2"}});
  expect_same_transitions(data, from_tables({rows_of(table, [](Index k) { return k < 99; })}));
  EXPECT_EQ(codes(data), Names{});
  EXPECT_EQ(from_tables({late}, {.shift = {"x=+2"}}).rollouts[0].x, table.values.col(1).head(98));

  const Table gapped = rows_of(late, [](Index k) { return k < 40 || k >= 60; });
  EXPECT_EQ(lengths(from_tables({gapped}, {.shift = {"u=-2"}})), (Lengths{39, 39}));
  for (const char* const bad : {"u", "u=1.5", "u=", "=2", "t=1", "v=1"})
    EXPECT_TRUE(says(refusal([&] { from_tables({late}, {.shift = {bad}}); }), {"LogOptions::shift"})) << bad;
}

TEST(Unwrap, TakesOutTurnsBeforeTheRatesAndKeepsRunsTogether) {
  for (const double turn : {2 * std::numbers::pi, 360.0}) {
    Table table = log_at(even(300));
    table.values.col(1) = turn * (0.49 + 0.1 * table.values.col(1).array());
    Table wrapped = table;
    for (double& angle : wrapped.values.col(1)) angle = std::remainder(angle, turn);
    const Data data = from_tables({wrapped, rows_of(wrapped, [](Index k) { return k >= 20; })},
                                  {.rate = {"x"}, .unwrap = {"x"}});
    EXPECT_LT(relative_error(data.rollouts[0].x, from_tables({table}, {.rate = {"x"}}).rollouts[0].x), 1e-12);
    EXPECT_LT(relative_error(data.rollouts[1].x.col(0), table.values.col(1).tail(280)), 1e-12);
  }
  Table counts = log_at(even(100));
  counts.values(50, 1) = 4095;
  EXPECT_TRUE(says(refusal([&] { from_tables({counts}, {.unwrap = {"x"}}); }), {"neither 2 pi nor 360"}));
}

}  // namespace
}  // namespace bayeslqr::test
