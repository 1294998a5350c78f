#include <algorithm>

#include "linalg/riccati.hpp"
#include "problems.hpp"
#include "synthesis/paper/convex_bound.hpp"

namespace bayeslqr::test {
namespace {

constexpr Method sdp_methods[] = {Method::common_lyapunov, Method::sequential_sdp, Method::alternate_s,
                                  Method::worst_case,      Method::h2_hinf,        Method::alternate_r};

PaperProblem case_problem(const std::string& name) {
  const nlohmann::json expected = read_case(name + ".expected.json");
  PaperProblem problem{.models = case_models(name),
                       .weights = {to_matrix(expected["Q"]), to_matrix(expected["R"])}};
  problem.nominal = {0 * problem.models[0].A, 0 * problem.models[0].B, problem.models[0].noise_cov};
  for (const Model& model : problem.models) {
    problem.nominal.A += model.A / problem.models.size();
    problem.nominal.B += model.B / problem.models.size();
  }
  return problem;
}

Model benchmark_plant() {
  return {Matrix{{1.01, 0.01, 0}, {0.01, 1.01, 0.01}, {0, 0.01, 1.01}}, identity(3), identity(3)};
}

std::vector<Rollout> rollouts_of(const Model& plant, Index count, Random& random) {
  constexpr Index steps = 5;
  const Matrix G = symmetric_root(plant.noise_cov);
  std::vector<Rollout> rollouts;
  for (Index i = 0; i < count; ++i) {
    auto& [x, u] = rollouts.emplace_back(
        Rollout{Matrix::Zero(steps + 1, G.rows()), random.normal(steps, plant.B.cols())});
    for (Index t = 0; t < steps; ++t) {
      x.row(t + 1) =
          x.row(t) * plant.A.transpose() + u.row(t) * plant.B.transpose() + random.normal(1, G.rows()) * G;
    }
  }
  return rollouts;
}

TEST(PaperMethods, MatchTheReferenceAnswers) {
  for (const std::string name : {"consensus3", "dense4x2"}) {
    const PaperProblem problem = case_problem(name);
    const nlohmann::json expected = read_case(name + ".expected.json");
    const auto check = [&](const nlohmann::json& answer, const Options& options) {
      const Synthesis found = solve_paper_method(problem, options);
      EXPECT_LT(relative_error(found.K, to_matrix(answer["K"])), 2e-3) << name;
      EXPECT_NEAR(found.costs.back() / answer["cost"].get<double>(), 1, 1e-3) << name;
      return found.bound.value() / answer["bound"].get<double>();
    };
    EXPECT_NEAR(check(expected["common_lyapunov"], {.method = Method::common_lyapunov}), 1, 1e-6);
    const Options one_step{.method = Method::sequential_sdp, .max_iterations = 1};
    EXPECT_NEAR(check(expected["first_sequential_step"], one_step), 1, 1e-3);

    PaperProblem from_their_gain = problem;
    from_their_gain.start = to_matrix(expected["common_lyapunov"]["K"]);
    const Synthesis step = solve_paper_method(from_their_gain, one_step);
    EXPECT_NEAR(step.bound.value() / expected["first_sequential_step"]["bound"].get<double>(), 1, 1e-6);
    EXPECT_FALSE(step.converged);
    EXPECT_NE(step.reason.find("--max-iterations"), std::string::npos);
  }
}

TEST(PaperMethods, AlgorithmOneConvergesToTheOptimum) {
  for (const std::string name : {"consensus3", "dense4x2", "no_common_lyapunov"}) {
    PaperProblem problem = case_problem(name);
    if (name == "no_common_lyapunov") problem.start = Matrix::Zero(1, 2);
    const Synthesis found = solve_paper_method(
        problem, {.method = Method::sequential_sdp, .tolerance = 1e-8, .max_iterations = 2000});
    EXPECT_TRUE(found.converged) << found.reason;
    const double optimum = read_case(name + ".expected.json")["optimum"]["cost"];
    EXPECT_NEAR(mean_cost(problem, found.K) / optimum, 1, 1e-5) << name;
  }
}

TEST(PaperMethods, SayWhenThereIsNoCommonLyapunovMatrix) {
  for (const std::string name : {"no_common_lyapunov", "no_gain"}) {
    for (const Method method : {Method::common_lyapunov, Method::sequential_sdp, Method::alternate_s}) {
      const Synthesis found = solve_paper_method(case_problem(name), {.method = method});
      EXPECT_FALSE(found.has_gain() || found.converged);
      EXPECT_NE(found.reason.find("infeasible, by a checked certificate"), std::string::npos) << found.reason;
      EXPECT_EQ(found.reason.find("--start stabilising") == std::string::npos,
                method == Method::common_lyapunov);
    }
  }
}

TEST(PaperMethods, WorstCaseMatchesItsCheckValuesAndFindsTheBestGamma) {
  const PaperProblem problem{
      .nominal = benchmark_plant(), .weights = {1e-3 * identity(3), identity(3)}, .radii = {0.05, 0.05}};
  const auto value = [&](double gamma) {
    return sdp::solve(paper::worst_case_program(problem, gamma, 5 * identity(3)).program).objective;
  };
  EXPECT_NEAR(value(0.5), 0.333274, 1e-6);
  EXPECT_NEAR(value(0.999), 0.201241, 1e-6);
  EXPECT_NEAR(solve_paper_method(problem, {.method = Method::h2_hinf}).bound.value(), 0.201241, 1e-6);

  double on_a_grid = value(0.5) / 0.25;
  for (int i = 1; i < 100; ++i)
    on_a_grid = std::min(on_a_grid, value(i / 100.0) / std::pow(1 - i / 100.0, 2));
  const Synthesis found = solve_paper_method(problem, {.method = Method::worst_case});
  EXPECT_TRUE(found.converged);
  EXPECT_NEAR(found.bound.value() / on_a_grid, 1, 1e-3);
  EXPECT_FALSE(solve_paper_method(problem, {.method = Method::worst_case, .max_iterations = 4}).converged);
}

TEST(PaperMethods, RobustGainsServeTheEdgeOfTheBall) {
  int feasible = 0;
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    PaperProblem problem = random_problem(seed, 4, 2, 0, 0);
    problem.nominal.noise_cov = identity(4);
    problem.weights.Q *= 1e-3;
    problem.radii = {0.05, 0.1};
    if (proved_infeasible(paper::h2_hinf(problem, {}))) continue;
    ++feasible;
    std::vector<double> nominal_costs;
    for (const Method method : {Method::worst_case, Method::h2_hinf, Method::alternate_r}) {
      const Synthesis found = solve_paper_method(problem, {.method = method});
      ASSERT_TRUE(found.converged) << found.reason;
      nominal_costs.push_back(lqr_cost(problem.nominal, found.K, problem.weights.Q, problem.weights.R));
      Random random(seed, Purpose::test, 1);
      for (int draw = 0; draw < 200; ++draw) {
        const Svd A = svd(random.normal(4, 4));
        const Svd B = svd(random.normal(4, 2));
        const Model edge{problem.nominal.A + 0.05 * A.U * A.V.transpose(),
                         problem.nominal.B + 0.1 * B.U * B.V.transpose(), identity(4)};
        const double cost = lqr_cost(edge, found.K, problem.weights.Q, problem.weights.R);
        ASSERT_TRUE(std::isfinite(cost));
        ASSERT_TRUE(method != Method::worst_case || cost <= found.bound.value());
      }
    }
    EXPECT_LT(nominal_costs[2], nominal_costs[1]);

    problem.radii = {1.1, 0.1};
    const Synthesis none = solve_paper_method(problem, {.method = Method::alternate_r});
    EXPECT_FALSE(none.has_gain());
    EXPECT_TRUE(proved_infeasible(none)) << none.reason;
  }
  EXPECT_GE(feasible, 3);
}

TEST(PaperTheorems, TheBoundIsAboveTheCostAndTightAtTheCurrentGain) {
  int finite_bounds = 0;
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const PaperProblem problem = random_problem(seed, 4, 2, 6, 0.02);
    const Matrix K = paper::common_lyapunov(problem, {}).K;
    const paper::Evaluation at = paper::evaluate(problem.models, problem.weights, K).value();
    const auto bound = [&](const Matrix& gain) {
      return sdp::solve(paper::bound_program(problem.models, problem.weights, at, gain).program).objective;
    };
    EXPECT_NEAR(bound(K) / mean_cost(problem, K), 1, 1e-6);
    Random random(seed, Purpose::test, 1);
    for (const double distance : {0.003, 0.01, 0.03}) {
      const Matrix other = K + distance * random.normal(2, 4);
      const double above = bound(other);
      EXPECT_GE(above, mean_cost(problem, other) * (1 - 1e-7));
      EXPECT_LE(bound((K + other) / 2), (above + at.cost) / 2 * (1 + 1e-7));
      finite_bounds += std::isfinite(above) ? 1 : 0;
    }
  }
  EXPECT_GE(finite_bounds, 20);
}

// The iteration refuses a step that raises the cost, so it is convergence that shows that none did.
TEST(PaperTheorems, TheCostNeverRises) {
  int feasible = 0;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    PaperProblem problem = random_problem(seed, 3, 2, 10, 0.05);
    problem.weights.Q *= 0.01;
    problem.radii = {0.03, 0.03};
    for (const Method method : {Method::sequential_sdp, Method::alternate_s, Method::alternate_r}) {
      const Synthesis found = solve_paper_method(problem, {.method = method, .tolerance = 1e-4});
      if (proved_infeasible(found)) continue;
      ++feasible;
      ASSERT_TRUE(found.converged) << seed << to_string(method) << found.reason;
      EXPECT_TRUE(std::ranges::is_sorted(found.costs, std::greater{}));
      EXPECT_LT(found.costs.back(), found.costs.front());
      EXPECT_TRUE(method == Method::alternate_r || std::isfinite(mean_cost(problem, found.K)));
    }
  }
  EXPECT_GE(feasible, 15);  // of 24
}

TEST(PaperTheorems, TheConvexHullIsStable) {
  int feasible = 0;
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    PaperProblem problem = random_problem(seed, 3, 2, 8, 0.08);
    problem.weights.Q *= 0.001;
    const Synthesis found = solve_paper_method(problem, {.method = Method::sequential_sdp, .hull = true});
    if (proved_infeasible(found)) continue;
    ++feasible;
    ASSERT_TRUE(found.converged) << seed << found.reason;
    EXPECT_LT(found.costs.back(), found.costs.front());
    ASSERT_TRUE(cholesky(found.hull));
    Random random(seed, Purpose::test, 1);
    for (int draw = 0; draw < 300; ++draw) {
      const Vector shares = (3 * random.normal(8, 1)).array().exp();
      Matrix F = Matrix::Zero(3, 3);
      for (Index i = 0; i < 8; ++i)
        F += shares(i) / shares.sum() * (problem.models[i].A - problem.models[i].B * found.K);
      ASSERT_TRUE(is_stable(F));
      ASSERT_TRUE(cholesky(found.hull - congruence(F, found.hull)));
    }
    EXPECT_LT(paper::lyapunov_margin(problem.models, 0 * found.K, found.hull), 0);
  }
  EXPECT_GE(feasible, 3);
}

void expect_the_same_gains(double factor, double tolerance) {
  PaperProblem problem;
  std::uint64_t seed = 0;
  do {
    ASSERT_LT(seed, 10) << "no problem was feasible";
    problem = random_problem(seed++, 3, 2, 12, 0.02);
    problem.radii = largest_errors(problem.models, problem.nominal);
  } while (proved_infeasible(solve_paper_method(problem, {.method = Method::h2_hinf})));
  const Vector units = Eigen::Vector3d(factor, 1, 1 / factor);
  PaperProblem scaled{.nominal = paper::in_state_units(problem.nominal, units),
                      .weights = {congruence(units.asDiagonal(), problem.weights.Q), problem.weights.R}};
  for (const Model& model : problem.models) scaled.models.push_back(paper::in_state_units(model, units));
  scaled.radii = largest_errors(scaled.models, scaled.nominal);
  for (const Method method : sdp_methods) {
    const Options options{.method = method, .hull = method == Method::sequential_sdp};
    const Synthesis plain = solve_paper_method(problem, options);
    const Synthesis other = solve_paper_method(scaled, options);
    ASSERT_TRUE(plain.converged && other.converged) << to_string(method) << plain.reason << other.reason;
    EXPECT_LT(relative_error(other.K * units.cwiseInverse().asDiagonal(), plain.K), tolerance)
        << to_string(method);
  }
}

// A power of two rounds nothing. Another factor does, and an SDP fixes K only to the root of its gap of 1e-8.
TEST(PaperMethods, IgnoreTheStatesScales) {
  expect_the_same_gains(0x1p20, 1e-12);
  expect_the_same_gains(1e6, 1e-4);
}

TEST(PaperMethods, AcceptSingularWeightsAndNoise) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    PaperProblem problem = random_problem(seed, 4, 2, 8, 0.003);
    Random random(seed, Purpose::test, 1);
    problem.weights.Q = congruence(random.normal(1, 4), identity(1)) * (seed % 4 == 3 ? 0 : 1);
    problem.nominal.noise_cov = congruence(random.normal(1, 4), identity(1));
    if (seed % 2 == 0) problem.nominal.noise_cov = Vector::Unit(4, 0).asDiagonal();
    for (Model& model : problem.models) {
      model.noise_cov = problem.nominal.noise_cov;
      if (seed % 3 != 0) continue;
      // The last state is stable, moves no other, and costs nothing.
      model.A.col(3) = problem.nominal.A.col(3) = 0.5 * Vector::Unit(4, 3);
      problem.weights.Q.row(3).setZero();
      problem.weights.Q.col(3).setZero();
    }
    problem.radii = {1e-4, 1e-4};
    for (const Method method : sdp_methods) {
      const Synthesis found = solve_paper_method(problem, {.method = method});
      ASSERT_TRUE(found.has_gain()) << seed << to_string(method) << found.reason;
      EXPECT_TRUE(found.converged) << seed << to_string(method) << found.reason;
      EXPECT_TRUE(is_stable(problem.nominal.A - problem.nominal.B * found.K));
    }
  }
}

TEST(PaperMethods, CanBeInterrupted) {
  PaperProblem problem = random_problem(6, 3, 1, 5, 0.01);
  for (const Method method : sdp_methods) {
    int calls = 0;
    const Options options{.method = method,
                          .progress = [&](std::string_view, double) { return ++calls < 3; }};
    EXPECT_THROW(solve_paper_method(problem, options), Interrupted);
  }
}

TEST(ErrorRadii, TheBootstrapCoversTheTrueErrors) {
  const Model plant = benchmark_plant();
  Random random(7, Purpose::test);
  const ErrorRadii radii = bootstrap_radii(rollouts_of(plant, 30, random), plant, 0.8, 0);
  constexpr int repeats = 500;
  Eigen::Vector2d covered(0, 0);
  for (int repeat = 0; repeat < repeats; ++repeat) {
    Matrix Z(150, 6);
    Matrix Y(150, 3);
    for (Index row = 0; const auto& [x, u] : rollouts_of(plant, 30, random)) {
      Z.middleRows(row, 5) << x.topRows(5), u;
      Y.middleRows(row, 5) = x.bottomRows(5);
      row += 5;
    }
    const Matrix fit = least_squares(Z, Y).transpose();
    const ErrorRadii error = largest_errors({{fit.leftCols(3), fit.rightCols(3), plant.noise_cov}}, plant);
    covered += Eigen::Vector2d(error.A <= radii.A ? 1 : 0, error.B <= radii.B ? 1 : 0) / repeats;
  }
  EXPECT_NEAR(covered(0), 0.8, 0.1);
  EXPECT_NEAR(covered(1), 0.8, 0.1);
}

TEST(Lspi, FindsTheLqrGainOfAnUnstablePlant) {
  PaperProblem problem = random_problem(8, 3, 2, 0, 0);
  const Matrix best =
      solve_riccati(problem.nominal.A, problem.nominal.B, problem.weights.Q, problem.weights.R)->K;
  Random random(8, Purpose::test, 1);
  const Synthesis noisy = lspi(rollouts_of(problem.nominal, 20000, random), problem.weights, {});
  ASSERT_TRUE(noisy.converged) << noisy.reason;
  EXPECT_LT(relative_error(noisy.K, best), 0.1);

  problem.nominal.noise_cov *= 1e-12;
  const Synthesis exact = lspi(rollouts_of(problem.nominal, 50, random), problem.weights, {});
  EXPECT_FALSE(lspi(rollouts_of(problem.nominal, 2, random), problem.weights, {}).has_gain());
  ASSERT_TRUE(exact.converged) << exact.reason;
  EXPECT_LT(relative_error(exact.K, best), 1e-4);
}

}  // namespace
}  // namespace bayeslqr::test
