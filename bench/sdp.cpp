// Solves the paper's two programs on its benchmark plant, on one thread, and prints the costs as JSON.
//
//   bench_sdp (common-lyapunov | sequential-sdp) STATES MODELS [FILE.dat-s]
//
// With a file, the same program is written there too, for other solvers.
#include <fmt/format.h>
#include <sys/resource.h>

#include <ctime>
#include <fstream>
#include <string>

#include "linalg/dense.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"
#include "synthesis/paper/convex_bound.hpp"

namespace bayeslqr {
namespace {

// Models scattered as widely as the posterior is after 50 rollouts.
PaperProblem benchmark(Index n, Index count) {
  const Matrix I = identity(n);
  Matrix A = 1.01 * I;
  for (Index i = 1; i < n; ++i) A(i, i - 1) = A(i - 1, i) = 0.01;
  PaperProblem problem{.nominal = {A, I, I}, .weights = {1e-3 * I, I}};
  Random random(0, Purpose::test);
  for (Index i = 0; i < count; ++i) {
    const Matrix error_A = 0.033 * random.normal(n, n);
    problem.models.push_back({A + error_A, I + 0.065 * random.normal(n, n), I});
  }
  return problem;
}

// Algorithm 1's step is from K = I/2, which stabilises every model and is near the common-Lyapunov gain.
sdp::Program stated(const std::string& name, const PaperProblem& problem) {
  if (name == "common-lyapunov") {
    // Coordinates that only scale the states keep the program sparse, for the other solvers' sake.
    const Matrix X = paper::typical_loop(problem.nominal, problem.weights).X;
    return paper::common_lyapunov_program(problem, X.diagonal().asDiagonal()).program;
  }
  const auto at = paper::evaluate(problem.models, problem.weights, problem.weights.R / 2);
  return paper::bound_program(problem.models, problem.weights, at.value()).program;
}

double peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * static_cast<double>(usage.ru_maxrss);
}

int run(const std::vector<std::string>& arguments) {
  const PaperProblem problem = benchmark(std::stol(arguments[1]), std::stol(arguments[2]));
  const std::clock_t start = std::clock();
  const sdp::Program program = stated(arguments[0], problem);
  const sdp::Solution solution = sdp::solve(program);
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  if (!solution.optimal()) return 1;
  fmt::print("{{\"seconds\": {}, \"bytes\": {}, \"iterations\": {}, \"objective\": {}}}\n", seconds,
             peak_bytes(), solution.iterations, solution.objective - program.offset());
  if (arguments.size() > 3) {
    std::ofstream file(arguments[3]);
    sdp::write_sdpa(program, file);
  }
  return 0;
}

}  // namespace
}  // namespace bayeslqr

int main(int argc, char** argv) try {
  if (argc < 4) throw std::invalid_argument("give a program, the states and the models");
  int status = 0;
  bayeslqr::with_threads(1, [&] { status = bayeslqr::run({argv + 1, argv + argc}); });
  return status;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_sdp: %s\n", error.what());
  return 2;
}
