#include "analysis/verdict.hpp"

#include "support.hpp"

namespace bayeslqr::test {
namespace {

// Three levels do not fill a chunk of the stream evenly, so some draws lie across two.
TEST(Verdict, ADrawCountsOnceHoweverManyLevelsItIsUnstableAt) {
  constexpr Index levels = 3;
  const Memory memory = lag_memory({1, 1, 1, 1}, Vector::Ones(2));
  const ClosedLoop open(control_law(GainBlock(Matrix::Zero(1, 1)), {1}), {identity(1), identity(1)},
                        {{"x"}, {"u"}}, memory, {});
  const auto unstable = [&](const auto& fails) {
    const ModelStream draws{
        3000, [&](Index first, Index count) {
          ModelArray models(1, 2, count);
          for (Index i = 0; i < count; ++i) {
            models.theta(i) << (fails((first + i) / levels, (first + i) % levels) ? 1.1 : 0.9), 1;
            models.noise(i).setOnes();
          }
          return models;
        }};
    const Stability found = sampled_stability({open}, draws, levels, {})[0];
    EXPECT_EQ(found.samples, 1000);
    return found.unstable;
  };
  EXPECT_EQ(unstable([](Index draw, Index) { return draw % 5 == 0; }), 200);
  EXPECT_EQ(unstable([](Index draw, Index level) { return draw % 5 == level; }), 600);
}

}  // namespace
}  // namespace bayeslqr::test
