// What each study does. Every design and every count goes through the public API.
#include <array>

#include "bayeslqr/design.hpp"
#include "experiments/pendulum.hpp"
#include "experiments/study.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support/numbers.hpp"
#include "support/random.hpp"

namespace bayeslqr::study {
namespace {

// The columns that are not plain methods.
constexpr const char* optimal = "optimal";
constexpr const char* one_step = "alternate-s-one-step";
constexpr const char* no_pool = "expected-cost-no-pool";

// They do not depend on the size, so a larger size extends a smaller one's rollouts or samples.
struct Seeds {
  Seeds(std::uint64_t seed, Index trial) {
    Random random(seed, Purpose::study, trial);
    for (std::uint64_t* part : {&data, &design, &test}) *part = random();
  }

  std::uint64_t data = 0;
  std::uint64_t design = 0;
  std::uint64_t test = 0;
};

Design design_by(const std::string& method, const Data& data, Options options) {
  options.validate = 1000;
  if (method == one_step) {
    options.method = Method::alternate_s;
    options.max_iterations = 1;
  } else if (method == no_pool) {
    options.pool = 0;
  } else {
    options.method = method_named(method);
  }
  return design(data, options);
}

void record(const Design& found, Trial& trial) {
  const Outcome with_gain = found.solver.converged ? Outcome::converged : Outcome::unconverged;
  trial.outcome = found.K.size() > 0 ? with_gain : Outcome::no_gain;
  trial.iterations = found.solver.iterations;
  trial.cost = infinity;
}

void on_benchmark(Kind kind, const Seeds& seeds, std::vector<Trial>& trials) {
  const Index size = trials.front().size;
  const Index n = kind == Kind::table1 ? size : 3;
  const Index rollouts = kind == Kind::table1 ? 50 : kind == Kind::rollouts ? size : 15;
  const Model plant = consensus_plant(n);
  const Data data = simulate_linear(plant, {.rollouts = rollouts, .seed = seeds.data});
  const Options weights{.Q = 1e-3 * identity(n), .R = identity(n)};
  const Design best{.K = solve_riccati(plant.A, plant.B, weights.Q, weights.R).value().K,
                    .solver = {.converged = true}};
  const auto true_cost = [&](const Matrix& K) { return lqr_cost(plant, K, weights.Q, weights.R); };

  Options options = weights;
  options.noise_cov = plant.noise_cov;
  options.lags = 1;
  options.offset = false;
  ModelSet fresh;
  if (protocol(kind).counts_unstable) {
    Options many = options;
    many.samples = 5000;
    many.seed = seeds.test;
    fresh = identify(data, many).samples;
  }
  options.seed = seeds.design;
  if (kind == Kind::samples) options.samples = size;

  for (Trial& trial : trials) {
    const std::string& method = protocol(kind).methods[trial.method];
    const Design found = method == optimal ? best : design_by(method, data, options);
    record(found, trial);
    if (trial.outcome == Outcome::no_gain) continue;
    trial.cost = true_cost(found.K) / true_cost(best.K);
    if (fresh.models.empty()) continue;
    const Stability counted = verify(fresh, found.K, weights).stability.value();
    trial.unstable = 100 * static_cast<double>(counted.unstable) / static_cast<double>(counted.samples);
  }
}

// The mean of x'x + u² over ten seconds of balancing against the disturbance, or ∞ if the pendulum falls.
double balancing_cost(const Design& controller, std::uint64_t seed) {
  constexpr Index steps = 1000;
  const Data run =
      simulate_pendulum({.steps = steps, .excitation = 0, .controller = controller, .seed = seed});
  const auto& [x, u] = run.rollouts.front();
  return x.rows() <= steps ? infinity : (x.squaredNorm() + u.squaredNorm()) / static_cast<double>(x.rows());
}

void on_pendulum(const Seeds& seeds, std::vector<Trial>& trials) {
  const Data data = simulate_pendulum({.rollouts = trials.front().size, .seed = seeds.data});
  for (Trial& trial : trials) {
    const std::string& method = protocol(Kind::pendulum).methods[trial.method];
    Options options{.seed = seeds.design};
    if (method != "expected-cost") {
      options.lags = 1;
      options.offset = false;
    }
    if (method == "worst-case" || method == "h2-hinf") options.radii_scale = 0.01;
    const Design found = design_by(method, data, options);
    record(found, trial);
    if (trial.outcome != Outcome::no_gain) trial.cost = balancing_cost(found, seeds.test);
  }
}

}  // namespace

const Protocol& protocol(Kind kind) {
  constexpr const char* suboptimality = "True cost over the best possible";
  static const std::array<Protocol, 4> all{{
      {.name = "table1",
       .title = "Table 1: the simulated benchmark, 50 rollouts",
       .varied = "states",
       .sizes = {3, 6, 9, 12},
       .largest_size = 50,
       .methods = {"expected-cost", "sequential-sdp", "nominal", "worst-case", "h2-hinf", "alternate-r",
                   "common-lyapunov", "alternate-s", one_step, optimal},
       .cost = suboptimality,
       .counts_unstable = true},
      {.name = "rollouts",
       .title = "Figure 1: the simulated benchmark, 3 states",
       .varied = "rollouts",
       .sizes = {5, 10, 20, 35, 50, 100},
       .largest_size = 100'000,
       .methods = {"expected-cost", "sequential-sdp", "nominal", "worst-case", "h2-hinf", "alternate-r",
                   "common-lyapunov", "alternate-s"},
       .cost = suboptimality},
      {.name = "samples",
       .title = "Figure 2: the simulated benchmark, 3 states, 15 rollouts",
       .varied = "samples",
       .sizes = {10, 25, 50, 100, 200, 400, 800},
       .largest_size = 100'000,
       .methods = {"expected-cost", "sequential-sdp", no_pool},
       .cost = suboptimality,
       .counts_unstable = true},
      {.name = "pendulum",
       .title = "Figure 3: the simulated pendulum",
       .varied = "rollouts",
       .sizes = {1, 2, 3, 5, 10},
       .largest_size = 10'000,
       .methods = {"expected-cost", "sequential-sdp", "nominal", "worst-case", "h2-hinf", "lspi"},
       .cost = "Mean cost while balancing"},
  }};
  return all.at(static_cast<std::size_t>(kind));
}

void run_trials(Kind kind, std::uint64_t seed, std::vector<Trial>& trials) {
  const Seeds seeds(seed, trials.front().number);
  if (kind == Kind::pendulum) return on_pendulum(seeds, trials);
  on_benchmark(kind, seeds, trials);
}

}  // namespace bayeslqr::study
