#include "analysis/responses.hpp"

#include "design/problem.hpp"
#include "linalg/lyapunov.hpp"
#include "support.hpp"

namespace bayeslqr::test {
namespace {

// A load takes the loop onto the grid of frequencies, and changes neither its poles nor its responses.
TEST(Responses, AreThoseOfEachDrawsOwnMatricesInBothLoops) {
  Data data = second_order_log(300, 0.1);
  data.rollouts[0].x *= 50;  // so that a lost unit shows
  const ModelSource source = fitted(data, {.lags = 2});
  const Matrix K{{0.02, 0.004}};
  const Diagram law = control_law(GainBlock(K), {1, {}, {0}, 0.1}, {Vector::Zero(2), Vector::Zero(1)});
  for (const Vector& load : {Vector(), Vector(Vector::Ones(1))}) {
    const Plants plants{source, {.load = load, .gain_drift = 30}};
    const ClosedLoop closed(law, {identity(2), identity(1)}, source.subject.signals, plants.memory(),
                            plants.conditions);
    ASSERT_EQ(closed.spectral() != nullptr, load.size() > 0);
    const ModelArray draws = plants.inspected();
    ResponseAxes axes{2, 1, Vector::Constant(1, 0.5)};
    const Responses found =
        responses_of({plants.memory(), source.subject.signals, plants.conditions}, law, closed, draws, &axes);
    EXPECT_GT(found.unstable, 0);
    EXPECT_GT(found.poles.front().cwiseAbs().maxCoeff(), 1);
    EXPECT_LT(found.poles.back().cwiseAbs().maxCoeff(), 1);
    for (Index i = 0; i < draws.size(); ++i) {
      const auto [plant, seen] = closed.plant(draws, i);
      const double cost = lqr_cost(plant, K * seen, seen.transpose() * seen, identity(1));
      EXPECT_EQ(found.margins.at(i).empty(), std::isinf(cost));
      EXPECT_NEAR(1 / found.costs[i], 1 / cost, 0.01 / cost);
      EXPECT_NEAR(found.loaded.signals[0](1, i), 0.5 * plant.B(0, 0), 1e-12);
    }

    const auto [loads, sensitivities] = frequency_responses(closed, draws, axes.frequencies, 1, 1);
    const auto [plant, seen] = closed.plant(draws, 0);
    for (const Index k : {0, 80, 199}) {
      const ComplexVector z = ComplexVector::Constant(1, std::polar(1.0, axes.frequencies[k]));
      const auto open = [&, &plant = plant](const Matrix& C) {
        return response({plant.A, plant.B, C, Matrix::Zero(1, 1)}, z)(0, 0)(0);
      };
      const std::complex<double> S = 1.0 / (1.0 + open(K * seen));
      EXPECT_LT(std::abs(sensitivities[0](k, 0) / S - 1.0), 1e-3);
      EXPECT_LT(std::abs(loads[0](k, 0) / (open(seen.topRows(1)) * S) - 1.0), 1e-3);
    }
  }
}

}  // namespace
}  // namespace bayeslqr::test
