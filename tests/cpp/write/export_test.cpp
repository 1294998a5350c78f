// Controller, and the exported code against it. These tests run cc, octave and python3.
#include "bayeslqr/export.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <filesystem>

#include "control/pid.hpp"
#include "control/reference.hpp"
#include "design/stored_law.hpp"
#include "experiments/pendulum.hpp"
#include "logs.hpp"
#include "platform/native/files.hpp"
#include "samples.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace bayeslqr::test {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Design integrating(double dt) {
  Design design;
  design.K = Matrix{{2, 1}};
  design.x0 = Vector{{1, 0}};
  design.u0 = Vector{{0.5}};
  design.dt = dt;
  design.integrals = {0};
  return design;
}

TEST(Controller, SeesTheStatesThatTheDesignSaw) {
  Random random(1, Purpose::test);
  const Table table{"", {"x1", "x2", "u"}, random.normal(50, 3)};
  for (const std::optional<double> cutoff : {std::optional<double>(), std::optional(40.0)}) {
    const Data data = from_tables({table}, {.dt = 0.01, .rate = {"x2", "x1"}, .rate_cutoff = cutoff});
    const Design design{.K = random.normal(2, 4), .dt = data.dt, .rates = data.rates};
    Controller controller(design);
    controller.step(Vector{{7, 8}});
    controller.reset();
    for (Index k = 0; k < 50; ++k) {
      const Vector x = data.rollouts[0].x.row(k);
      EXPECT_LT(relative_error(controller.step(x.head(2)), -design.K * x), 1e-13);
    }
  }
}

TEST(Controller, IntegratesAfterItActsAndDoesNotWindUp) {
  Controller free(integrating(0.5));
  for (const double u : {-3.5, -4.5, -5.5}) EXPECT_EQ(free.step(Vector{{3.0}})(0), u);

  Controller limited(integrating(0.5), {Vector{{-4.0}}, Vector{{4.0}}});
  EXPECT_EQ(limited.step(Vector{{3.0}})(0), -3.5);
  for (int k = 0; k < 100; ++k) EXPECT_EQ(limited.step(Vector{{3.0}})(0), -4);
  EXPECT_EQ(limited.step(Vector{{1.0}})(0), -0.5);
}

/// Two loops, in which each integral moves both inputs.
Design crossed(bool projected) {
  return {.K = Matrix{{0.5, 0, -0.005, 0.01}, {0, 0.5, 0.01, 0.002}},
          .integrals = {0, 1},
          .projected_integrals = projected};
}

TEST(Controller, ProjectedIntegralsLeaveLimitsAtWhichHeldOnesStay) {
  const auto last_error = [](bool projected) {
    const Matrix gain{{0.9, 1.35}, {1.45, 0.85}};
    Controller controller(crossed(projected), {Vector{{-1.0}}, Vector{{1.0}}});
    Vector y = Vector::Zero(2);
    for (int k = 0; k < 4500; ++k) {
      const Vector load = k < 500 ? Vector{{-5, 5}} : Vector{{0.3, 0.3}};
      y = (0.9 * y + 0.1 * gain * (controller.step(y) + load)).eval();
    }
    return y.norm();
  };
  EXPECT_LT(last_error(true), 1e-3);
  EXPECT_GT(last_error(false), 1);  // as a design without that key has always run
}

TEST(Controller, RefusesWhatCannotWork) {
  const Design design = integrating(1);
  EXPECT_TRUE(says(refusal([] { Controller(Design{}).reset(); }), {"no gain"}));
  EXPECT_TRUE(says(refusal([&] { Controller(design).step(Vector{{1, 2}}); }), {"x1"}));
  EXPECT_TRUE(says(refusal([&] { Controller(design).step(Vector{{std::nan("")}}); }), {"finite"}));
  EXPECT_TRUE(
      says(refusal([&] { Controller(design, {Vector{{1.0}}, {}}).reset(); }), {"InputLimits::min", "0.5"}));
  EXPECT_TRUE(says(refusal([&] { Controller(design, {{}, Vector{{1, 2}}}).reset(); }),
                   {"InputLimits::max", "2 values"}));
  EXPECT_TRUE(
      says(refusal([&] { export_controller(design, Language::c, {"a b"}); }), {"ExportOptions::name"}));
  EXPECT_TRUE(
      says(refusal([&] { export_controller(design, Language::matlab, {"end"}); }), {"ExportOptions::name"}));
}

// Each driver goes through y.txt, and prints the inputs of each step. A line has the kind of call, y, and
// then u or each of the reference's parts.
enum Call : std::uint8_t { plain, started, jump, planned };
constexpr std::string_view c_driver = R"(#include <stdio.h>
#include "law.h"
#include "law.h"
int main(void) {
  law_state state;
  law_real line[16], *y = line + 1, *more = y + LAW_MEASUREMENTS, u[LAW_INPUTS];
  law_init(&state);
  for (;;) {
    for (int j = 0; j < 16; ++j) {
      double value;
      if (scanf("%lf", &value) != 1) return 0;
      line[j] = (law_real)value;
    }
    if ((int)line[0] == 1) law_start(&state, y, more);
    if ((int)line[0] < 2) law_step(&state, y, u);
#ifdef LAW_REFERENCES
    if ((int)line[0] == 2) law_step_to(&state, y, more, u);
    if ((int)line[0] == 3) law_step_along(&state, y, more, more + LAW_REFERENCES, more + 2 * LAW_REFERENCES, u);
#endif
    for (int i = 0; i < LAW_INPUTS; ++i) printf("%.17g ", (double)u[i]);
  }
}
)";
constexpr std::string_view matlab_driver = R"(state = [];
for line = load('y.txt')'
  [r, m, t] = deal(line(14), line(15), line(16));
  [y, more] = deal(line(2:1 + r), line(2 + r:end));
  if line(1) == 1, [~, state] = law(y, struct('start', more(1:m))); end
  parts = {more(1:t), more(t + 1:2 * t), more(2 * t + 1:3 * t)};
  [u, state] = law(y', state, parts{1:[0 0 1 3](line(1) + 1)});
  printf('%.17g ', u);
end
)";
constexpr std::string_view python_driver = R"(import law
c = law.Controller()
for line in open('y.txt'):
    call, *values, r, m, t = line.split()
    call, r, m, t = map(int, (call, r, m, t))
    y, more = values[:r], values[r:]
    if call == 1:
        c.start(y, more[:m])
    print(*c.step(y, *(more[i * t : (i + 1) * t] for i in range([0, 0, 1, 3][call]))))
)";

const std::string strict_compiler =
    "cc -std=c99 -Wall -Wextra -pedantic -Werror -Wconversion -Wdouble-promotion -Wshadow";

bool succeeds(const std::filesystem::path& folder, const std::string& command) {
  // NOLINTNEXTLINE(bugprone-command-processor)
  return std::system(fmt::format("cd '{}' && {}", folder.string(), command).c_str()) == 0;
}

struct Target {
  Language language;
  bool single;
  std::string extension;
  std::string_view driver;
  std::string command;
};

/// In C, a row that is not finite must hold the last input and change nothing.
void expect_same_steps(const Target& target, const Design& design, const InputLimits& limits,
                       std::optional<bool> compensate = {}) {
  const std::filesystem::path folder = testing::TempDir() + fmt::format("bayeslqr-export-{}", getpid());
  const std::string code =
      export_controller(design, target.language, {"law", target.single, limits, compensate.has_value()});
  SCOPED_TRACE(code);
  Random random(2, Purpose::test);
  Controller controller(design, limits, compensate);
  const Diagram law = law_of(design);
  const Index r = law.structure.measured;
  const Index m = law.point.u0.size();
  const Index t = design.reference ? std::ssize(design.reference->tracked) : 0;
  std::string rows;
  std::vector<Vector> inputs;
  for (Index k = 0; k < 200; ++k) {
    const Call call = k % 70 == 40 ? started : (t == 0 || k % 13 > 1 ? plain : (k % 52 < 2 ? planned : jump));
    Vector values = (k < 100 ? 1 : 0.1) * random.normal(12, 1);
    values.tail(12 - r) *= k < 100 ? 1 : 20;
    // Within a dead zone, rounding would decide between its edges. At a limit, it would decide whether an
    // integral is held.
    if (call == started) values.segment(r, m) = 0.9 * values.segment(r, m).cwiseSign();
    // So it would between the two signs of a friction, where the input is too small to overcome that.
    for (Index j = 0; call == started && compensate && j < m; ++j) {
      Controller tried = controller;
      tried.start(values.head(r), values.segment(r, m));
      if (std::abs(tried.step(values.head(r))(j) - values(r + j)) > 1e-9) values(r + j) *= -1;
    }
    const auto part = [&](Index i) -> Vector { return values.segment(r + i * t, t); };
    const Vector y = values.head(r);
    if (target.language == Language::c && call == plain && k % 17 == 5) {
      values(r - 1) = std::array{infinity, -infinity, std::nan(""), 1e200}[k % 4];
      inputs.push_back(inputs.back());
    } else {
      if (call == started) controller.start(y, values.segment(r, m));
      inputs.push_back(call == planned ? controller.step(y, part(0), part(1), part(2))
                                       : (call == jump ? controller.step(y, part(0)) : controller.step(y)));
    }
    rows += fmt::format("{} {} {} {} {}\n", static_cast<int>(call), fmt::join(values, " "), r, m, t);
  }
  write_file_atomically(folder / "y.txt", rows);
  write_file_atomically(folder / ("law." + target.extension), code);
  write_file_atomically(folder / ("driver." + target.extension), target.driver);
  ASSERT_TRUE(succeeds(folder, target.command + " <y.txt >u.txt")) << target.command;

  std::ifstream printed(folder / "u.txt");
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    for (const double expected : inputs[k]) {
      double u = 0;
      ASSERT_TRUE(printed >> u);
      ASSERT_NEAR(u, expected, target.single ? 1e-4 : 1e-12) << "step " << k;
    }
  }
  std::filesystem::remove_all(folder);
}

/// Two loops, of which the second has no integral, and a third state that they do not read.
Design two_loops() {
  Design design{.x0 = Vector{{0.5, -1, 2}},
                .u0 = Vector{{0.25, 0}},
                .states = {"a", "b", "c"},
                .dt = 0.1,
                .pid = {{1.5, 0.7, 0.1, 0.2}, {-0.5, 0, -0.05, 0}}};
  design.reference = lagged(plain_reference({1, 0}, 3, 2), Vector{{3, 6}});
  design.reference->C.bottomRows(2) = Matrix{{1, 2}, {-2, 0.5}};
  design.reference->input_spread = Vector{{1, 1}};
  design.model = Fit{.dead_zone = Vector{{0.1, 0}},
                     .friction = Vector{{0.2, 0.1}},
                     .friction_speed = Matrix{{0, 0, 0, 3, 0, 0}, {0, 2, 0, 0, 0, 0}}};
  return design;
}

void expect_same_laws(const Target& target) {
  Design unlimited = full_design();
  unlimited.settings = {};
  expect_same_steps(target, full_design(), {Vector{{-3, -infinity}}, Vector{{2.0}}}, true);
  expect_same_steps(target, unlimited, {});
  Design dynamic = dynamic_design();
  expect_same_steps(target, dynamic, {});
  dynamic.reference = plain_reference({0}, 2, 1);
  expect_same_steps(target, dynamic, {Vector{{-1.0}}, Vector{{2.0}}});
  expect_same_steps(target, two_loops(), {Vector{{-2.0}}, Vector{{3.0}}}, true);
  expect_same_steps(target, crossed(true), {Vector{{-0.95}}, Vector{{1.0}}});
  expect_same_steps(target, {.pid = {{1, 0.1}}}, {});
  Design weighted{
      .x0 = Vector{{0.5}}, .dt = 0.1, .pid = {{.kp = 2, .ki = 1, .kd = 0.1, .setpoint_weight = 0.4}}};
  weighted.reference = plain_reference({0}, 1, 1);
  expect_same_steps(target, weighted, {Vector{{-2.0}}, Vector{{3.0}}});
  expect_same_steps(target, {.dt = 0.1, .pid = {{.kp = 1, .ki = 0.1, .kd = 0.2, .averaged = 3}}}, {});
  expect_same_steps(target, integrating(0.1), {Vector{{-1.0}}, Vector{{3.0}}});
  expect_same_steps(target, {.K = Matrix{{1, 0.01, 0.02}}, .dt = 0.1, .rates = {{0}}, .integrals = {1}}, {});
  expect_same_steps(target, {.K = Matrix{{1, -2, 0.1, 0.2}}, .dt = 0.1, .rates = {{1, 0}, 5}}, {});
  expect_same_steps(target, {.K = Matrix{{2}, {-1e-60}}}, {});
}

TEST(Export, CCompilesAsCppAndForAvr) {
  const std::string flags = " -Wall -Wextra -pedantic -Werror -Wconversion -Wshadow -Os -c use.c";
  const std::filesystem::path folder = testing::TempDir() + fmt::format("bayeslqr-compile-{}", getpid());
  for (const Design& design : {full_design(), two_loops()}) {
    for (const bool single : {false, true}) {
      write_file_atomically(folder / "law.h", export_controller(design, Language::c,
                                                                {"law", single, {Vector{{-3.0}}, {}}, true}));
      write_file_atomically(folder / "use.c", R"(#include "law.h"
void use(law_state *s, const law_real *y, law_real *u) { law_start(s, y, u); law_step_to(s, y, y, u); law_step_along(s, y, y, y, y, u); }
)");
      EXPECT_TRUE(succeeds(folder, "c++ -x c++ -std=c++11" + flags));
      EXPECT_TRUE(succeeds(folder, "avr-gcc -mmcu=atmega328p -std=c99" + flags));
    }
  }
  std::filesystem::remove_all(folder);
}

TEST(Export, APidHasNamedGainsThatCanBeRetuned) {
  const std::string code = export_controller({.dt = 0.1, .pid = {{1.5, 0.25, 0.125, 0.5}}}, Language::c);
  EXPECT_TRUE(says(code, {"kp[] = {1.5}", "ki[] = {0.25}", "kd[] = {0.125}", "filter_time[] = {0.5}"}));
  // So the code is that of other gains, but for those numbers.
  EXPECT_EQ(replace_all(replace_all(code, "{1.5}", "{3.0}"), "{0.25}", "{2.0}"),
            export_controller({.dt = 0.1, .pid = {{3, 2, 0.125, 0.5}}}, Language::c));
}

TEST(Export, CMatchesTheLibraryUnderStrictFlags) {
  for (const bool single : {false, true}) {
    expect_same_laws(
        {Language::c, single, "h", c_driver, strict_compiler + " -x c driver.h -o driver && ./driver"});
  }
}

/// What each run on the pendulum did. Both are infinite where it fell.
struct Moves {
  std::vector<double> overshoots;
  std::vector<double> steady_errors;
};

/// A knock holds the voltage at its limit. A design with a reference then moves the arm to and fro.
/// The encoders' counts make the arm wander by up to 0.05, so the figures are those of the mean of the moves.
void run_c_on_the_pendulum(const Design& designed, double limit, bool knock, Moves& found) {
  const InputLimits limits{Vector{{-limit}}, Vector{{limit}}};
  for (const bool single : {false, true}) {
    const std::filesystem::path folder =
        testing::TempDir() + fmt::format("bayeslqr-rig-{}-{}", getpid(), single);
    write_file_atomically(folder / "law.h",
                          export_controller(designed, Language::c, {"law", single, limits}));
    write_file_atomically(folder / "rig.c", R"(#include "law.h"
static law_state state;
double control(int first, double theta, double alpha, double target) {
  law_real y[] = {(law_real)theta, (law_real)alpha}, r = (law_real)target, u;
  if (first) law_init(&state);
#ifdef LAW_REFERENCES
  law_step_to(&state, y, &r, &u);
#else
  (void)r;
  law_step(&state, y, &u);
#endif
  return (double)u;
}
)");
    ASSERT_TRUE(succeeds(folder, strict_compiler + " -shared -fPIC rig.c -o rig.so"));
    const std::unique_ptr<void, int (*)(void*)> rig(dlopen((folder / "rig.so").c_str(), RTLD_NOW), dlclose);
    std::filesystem::remove_all(folder);
    ASSERT_NE(rig, nullptr);
    const auto control =
        reinterpret_cast<double (*)(int, double, double, double)>(dlsym(rig.get(), "control"));

    Pendulum pendulum(0.1, 0.05);
    Controller controller(designed, limits);
    int clipped = 0;
    constexpr int first_move = 2000;
    constexpr int moves = 60;
    Vector mean_move = Vector::Zero(400);
    for (int k = 0; k < first_move + moves * mean_move.size() && !pendulum.has_fallen(); ++k) {
      const Vector y = pendulum.angles();
      const auto [move, time] = std::div(k - first_move, static_cast<int>(mean_move.size()));
      const bool goes_out = k >= first_move && move % 2 == 0;
      const Vector target{{goes_out ? 0.6 : 0}};
      const double voltage = control(static_cast<int>(k == 0), y(0), y(1), target(0));
      if (k >= first_move) mean_move(time) += (goes_out ? y(0) / 0.6 : 1 - y(0) / 0.6) / moves;
      ASSERT_NEAR(voltage, (designed.reference ? controller.step(y, target) : controller.step(y))(0),
                  single ? 1e-3 : 1e-10)
          << "step " << k;
      clipped += std::abs(voltage) == limit ? 1 : 0;
      pendulum.step(voltage + (knock && k >= 1000 && k < 1003 ? 2 * limit : 0));
    }
    EXPECT_GE(clipped, knock ? 4 : 0);
    const bool is_up = !pendulum.has_fallen() && std::abs(pendulum.angles()(1)) < 0.025;
    const double rest = mean_move.tail(100).mean();
    found.overshoots.push_back(is_up ? mean_move.maxCoeff() - rest : infinity);
    found.steady_errors.push_back(is_up ? std::abs(rest - 1) : infinity);
  }
}

TEST(Export, CBalancesTheSimulatedPendulumFromItsRawAngles) {
  Moves moves;
  run_c_on_the_pendulum(design(simulate_pendulum({.rollouts = 3}), {.lags = 1}), Pendulum::max_voltage, false,
                        moves);
  EXPECT_EQ(std::ranges::count(moves.overshoots, infinity), 0);
}

// The goal is for 95% of the plants that fit a log, so one log in twenty may miss it. The limit of 2 V is
// so low that the knock also topples about one in fifty.
TEST(Export, CBalancesItWithADynamicControllerAndMovesItsArm) {
  Moves moves;
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    const Data whole = simulate_pendulum({.rollouts = 12,
                                          .excitation = 0,
                                          .dither = 1,
                                          .controller = Design{.K = Matrix{{-2, 30, -1.5, 3}}},
                                          .seed = seed});
    Data angles{.dt = whole.dt};
    for (const auto& [x, u] : whole.rollouts) angles.rollouts.push_back({x.leftCols(2), u});
    const Design designed =
        design(angles, {.Q = Matrix{{4, 100}}, .controller = ControllerKind::dynamic, .track = {"1"}});
    ASSERT_EQ(designed.status, Status::ok) << designed.reason;
    ASSERT_NO_FATAL_FAILURE(run_c_on_the_pendulum(designed, 2, true, moves));
  }
  constexpr double scatter = 0.01;  // three standard deviations of the mean move
  EXPECT_LT(quantile(moves.overshoots, 0.5), 0.05 + scatter);
  EXPECT_LT(quantile(moves.steady_errors, 0.5), 0.02 + scatter);
}

TEST(Export, MatlabMatchesTheLibraryInOctave) {
  expect_same_laws(
      {Language::matlab, false, "m", matlab_driver, "octave-cli --norc --no-history --quiet driver.m"});
}

TEST(Export, PythonMatchesTheLibrary) {
  expect_same_laws(
      {Language::python, false, "py", python_driver, "python3 -W error::SyntaxWarning driver.py"});
}

TEST(Export, StatesTheConventionTheOrderAndTheSampleTime) {
  for (const Language language : {Language::c, Language::matlab, Language::python}) {
    EXPECT_TRUE(says(
        export_controller(full_design(), language),
        {"u = u0 - K (x - x0)", "0.02 s", "doubtful", "θ (rad)", "a*/b", "</script>", "=1+1", "@name@"}));
  }
}

}  // namespace
}  // namespace bayeslqr::test
