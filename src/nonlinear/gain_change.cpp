// A gain that changes at some time, about one level of the input. The sizes are the logarithm of its factor,
// and then that time and that level, as shares of their ranges. `fixed` is the input's range.
#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

std::vector<PlantBlock> change_starts(const InputSurvey& survey) {
  std::vector<PlantBlock> starts;
  for (const double when : {0.25, 0.5, 0.75})
    starts.push_back({&gain_change_block, Vector{{0.1, when, 0.5}}, Vector{{survey.low, survey.high}}});
  return starts;
}

RunningBlock change_gain(const PlantBlock& block, const Drive& drive) {
  constexpr double gradual = 0.02;  // of the rollout, so that a descent can move the change
  const double level = std::lerp(block.fixed(0), block.fixed(1), block.sizes(2));
  const double more = size_of(block) - 1;
  return [level, more, when = block.sizes(1), count = static_cast<double>(drive.count),
          t = 0.0](double v) mutable {
    return v + more * std::clamp((t++ / count - when) / gradual + 0.5, 0.0, 1.0) * (v - level);
  };
}

}  // namespace

const BlockKind gain_change_block{.option = &Options::curve,
                                  .starts = change_starts,
                                  .running = change_gain,
                                  .price = 12,
                                  .only_explains = true};

}  // namespace bayeslqr
