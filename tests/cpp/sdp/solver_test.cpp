#include <hwy/targets.h>
#include <unistd.h>

#include <filesystem>
#include <sstream>

#include "problems.hpp"
#include "support/parallel.hpp"
#include "synthesis/paper/convex_bound.hpp"

namespace bayeslqr::test {
namespace {

using sdp::Affine;
using sdp::Outcome;
using sdp::Program;

TEST(Sdp, FindsTheLargestEigenvalue) {
  Random random(1, Purpose::test);
  const Matrix S = symmetrised(random.normal(7, 7));
  Program program;
  const Affine t = program.matrix(1, 1);
  program.minimise_trace(t + identity(1));
  program.require({{t.times_identity(7) - S}});
  const sdp::Solution solution = sdp::solve(program);
  ASSERT_TRUE(solution.optimal());
  EXPECT_NEAR(solution.objective, symmetric_eigenvalues(S)(6) + 1, 1e-7);
}

// The least P with P ⪰ F'PF + I.
Program lyapunov_program(const Matrix& F) {
  Program program;
  const Affine P = program.symmetric(F.rows());
  program.minimise_trace(P);
  program.require({{P - identity(F.rows())}, {P * F, P}});
  return program;
}

TEST(Sdp, SolvesLyapunovEquationsOnEveryInstructionSet) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (Index n = 1; n <= 9; ++n) {
      Random random(2, Purpose::test, n);
      const Matrix F = random_dynamics(random, n, 0.95);
      const double expected = solve_lyapunov(F, identity(n))->trace();
      EXPECT_NEAR(sdp::solve(lyapunov_program(F)).objective / expected, 1, 1e-6)
          << hwy::TargetName(target) << n;
    }
  }
}

TEST(Sdp, ACertificateProvesOnlyItsOwnProgramInfeasible) {
  Random random(3, Purpose::test);
  int proved = 0;
  for (int trial = 0; trial < 40; ++trial) {
    const Matrix F = random_dynamics(random, 4, 1.1);
    const sdp::Solution solution = sdp::solve(lyapunov_program(F));
    ASSERT_FALSE(solution.optimal());
    if (solution.outcome == Outcome::stalled) continue;  // no certificate passed its check
    ++proved;
    EXPECT_TRUE(proves_infeasible(lyapunov_program(F), solution.Z));
    EXPECT_FALSE(proves_infeasible(lyapunov_program(0.9 * F), solution.Z));
    EXPECT_FALSE(proves_infeasible(lyapunov_program(F), {-solution.Z[0]}));
    EXPECT_FALSE(proves_infeasible(lyapunov_program(F), {0 * solution.Z[0]}));
  }
  EXPECT_GE(proved, 33);  // about 39
}

TEST(Sdp, AnUnboundedOrUnfinishedSolveHasStalled) {
  Program unbounded;
  const Affine x = unbounded.matrix(1, 1);
  unbounded.minimise_trace(-1 * x);
  unbounded.require({{x}});
  EXPECT_EQ(sdp::solve(unbounded).outcome, Outcome::stalled);

  const sdp::Solution cut_short = sdp::solve(lyapunov_program(0.9 * identity(3)), {.max_iterations = 2});
  EXPECT_EQ(cut_short.outcome, Outcome::stalled);
  EXPECT_TRUE(std::isinf(cut_short.objective));
}

TEST(Sdp, ThreadsChangeNoBit) {
  const PaperProblem problem = random_problem(4, 8, 3, 60, 0.01);
  const Program program = paper::common_lyapunov_program(problem, identity(8)).program;
  sdp::Solution one;
  sdp::Solution many;
  with_threads(1, [&] { one = sdp::solve(program); });
  with_threads(4, [&] { many = sdp::solve(program); });
  ASSERT_TRUE(one.optimal());
  EXPECT_EQ(one.y, many.y);
}

class AgainstCsdp : public testing::Test {
 protected:
  void SetUp() override {
    // NOLINTNEXTLINE(bugprone-command-processor)
    if (std::system("command -v csdp >/dev/null") != 0) GTEST_SKIP() << "csdp is not installed";
    std::filesystem::create_directories(folder_);
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  // Our program is CSDP's dual.
  sdp::Solution compare(const Program& program) {
    std::ofstream file(folder_ / "program");
    write_sdpa(program, file);
    file.close();
    const std::string command = "cd '" + folder_.string() + "' && OPENBLAS_NUM_THREADS=1 csdp program >log";
    const int status = WEXITSTATUS(std::system(command.c_str()));  // NOLINT(bugprone-command-processor)
    std::ostringstream log;
    log << std::ifstream(folder_ / "log").rdbuf();

    sdp::Solution ours = sdp::solve(program);
    if (status == 2) {
      ++infeasible_;
      EXPECT_EQ(ours.outcome, Outcome::infeasible);
      return ours;
    }
    ++optimal_;
    const std::string label = "Dual objective value:";
    const std::size_t place = log.str().find(label);
    EXPECT_TRUE(ours.optimal() && place != std::string::npos) << log.str();
    const double theirs = std::stod(log.str().substr(place + label.size())) + program.offset();
    EXPECT_NEAR(ours.objective, theirs, 1e-6 * std::max(1.0, std::abs(theirs)))
        << "CSDP's status: " << status;
    return ours;
  }

  static PaperProblem instance(Index seed, double spread) {
    return random_problem(100 + seed, 2 + seed % 4, 1 + seed % 2, 3 + seed, spread);
  }

  std::filesystem::path folder_ = testing::TempDir() + "bayeslqr-csdp-" + std::to_string(getpid());
  int optimal_ = 0;
  int infeasible_ = 0;
};

TEST_F(AgainstCsdp, CommonLyapunov) {
  for (Index seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    const PaperProblem problem = instance(seed, seed % 3 == 0 ? 0.5 : 0.02);
    const Matrix X = paper::typical_loop(problem.nominal, problem.weights).X;
    if (compare(paper::common_stability_program(problem, X).program).optimal()) {
      compare(paper::common_lyapunov_program(problem, X).program);
    }
  }
  EXPECT_GE(optimal_, 16);
  EXPECT_GE(infeasible_, 3);
}

TEST_F(AgainstCsdp, WorstCase) {
  for (Index seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    PaperProblem problem = instance(seed, 0);
    problem.radii = seed % 3 == 0 ? ErrorRadii{0.7, 0.5} : ErrorRadii{0.02, 0.04};
    const Matrix Sigma = paper::typical_loop(problem.nominal, problem.weights).Sigma;
    compare(paper::worst_case_program(problem, seed % 2 == 0 ? 0.5 : 0.999, Sigma).program);
  }
  EXPECT_GE(optimal_, 8);
  EXPECT_GE(infeasible_, 3);
}

TEST_F(AgainstCsdp, ConvexBoundAloneAndWithEachConstraint) {
  int feasible = 0;
  for (Index seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    PaperProblem problem = instance(seed, 0.01);
    problem.radii = {0.02, 0.04};
    const Synthesis start = paper::common_lyapunov(problem, {});
    const Synthesis robust_start = paper::h2_hinf(problem, {});
    if (proved_infeasible(start) || proved_infeasible(robust_start)) continue;
    ++feasible;
    ASSERT_TRUE(start.converged && robust_start.converged) << start.reason << robust_start.reason;
    const auto step = [&](std::span<const Model> costed, const Matrix& K, paper::SideConstraint* constraint) {
      paper::BoundProgram bound =
          paper::bound_program(costed, problem.weights, paper::evaluate(costed, problem.weights, K).value());
      if (constraint != nullptr) constraint->add_to(bound);
      compare(bound.program);
    };
    const paper::Evaluation at = paper::evaluate(problem.models, problem.weights, start.K).value();
    paper::Stable hull(problem.models, start.K, {start.hull});
    paper::Stable each(problem.models, start.K, at.X);
    paper::RobustlyStable robust(problem, robust_start.hull);
    step(problem.models, start.K, nullptr);
    step(problem.models, start.K, &hull);
    step({&problem.nominal, 1}, start.K, &each);
    step({&problem.nominal, 1}, robust_start.K, &robust);

    // No X bounds the cost of a gain that destabilises.
    compare(paper::bound_program(problem.models, problem.weights, at, 50 * start.K).program);
  }
  EXPECT_GE(feasible, 5);
  EXPECT_EQ(optimal_, 4 * feasible);
  EXPECT_EQ(infeasible_, feasible);
}

}  // namespace
}  // namespace bayeslqr::test
