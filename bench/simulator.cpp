// bench_simulator LOG: tunes a PID for the log, and runs it on one thread against a step load, around draws
// of the plant. Prints JSON: the time, the multiply-adds, the loop's matrices, and each draw's peak error.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "bayeslqr/bayeslqr.hpp"
#include "design/problem.hpp"
#include "design/stored_law.hpp"
#include "support/parallel.hpp"
#include "timing.hpp"

namespace bayeslqr {
namespace {

void print(std::string_view name, const Matrix& values) {
  fmt::print(R"(, "{}": {{"shape": [{}, {}], "by_column": [{}]}})", name, values.rows(), values.cols(),
             fmt::join(values.data(), values.data() + values.size(), ", "));
}

void measure(const std::string& log) {
  constexpr Index count = 1024;
  constexpr Index steps = 1000;
  const Data data = read_logs({log});
  const ModelSource source = fitted(data, {});
  const Diagram tuned = law_of(design(data, {.controller = ControllerKind::pid}));
  const Plants plants{.source = source};
  const Memory& memory = plants.memory();
  const Diagram plain = pid_law(loops_in(tuned), tuned.structure, {Vector::Zero(2), Vector::Zero(1)});
  const Diagram law = plain.with(LimitBlock(plain, Vector::Constant(1, -10), Vector::Constant(1, 10)));
  const ModelArray draws = plants.draws(Purpose::validation, count);
  const Simulator simulator(memory, source.subject.signals, {});
  Trajectories run;
  const double seconds =
      median_seconds([&] { run = simulator.run(law, Scenario{{0}, {}, Vector::Ones(1)}, draws, steps); });

  fmt::print(R"({{"seconds": {}, "steps": {}, "multiply_adds": {})", seconds, run.steps.maxCoeff() + 1,
             Machine(simulator.closed_loop(law), 1).multiply_adds());
  const auto print_system = [](std::string_view name, const StateSpace& system) {
    for (const auto& [part, values] :
         {std::pair('A', system.A), {'B', system.B}, {'C', system.C}, {'D', system.D}})
      print(fmt::format("{}_{}", name, part), values);
  };
  print_system("memory", memory.filter);
  print_system("controller", as_system(law));
  print("injection", memory.injection);
  print("scale", memory.scale);
  print("thetas", Matrix::NullaryExpr(draws.regressors(), count,
                                      [&](Index j, Index i) { return draws.theta(i)(0, j); }));
  print("peaks", run.signals[0].cwiseAbs().colwise().maxCoeff());
  fmt::print("}}\n");
}

}  // namespace
}  // namespace bayeslqr

// NOLINTNEXTLINE(bugprone-exception-escape)
int main(int argc, char** argv) {
  if (argc != 2) return 2;
  bayeslqr::with_threads(1, [&] { bayeslqr::measure(argv[1]); });
}
