// A limit on what drives the main lag, such as a motor's current: w′ = clip((v − w) / lag, ±size).
#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

std::vector<PlantBlock> acceleration_starts(const InputSurvey& survey) {
  return sized_blocks(acceleration_limit_block, survey.fastest_held, {0.6, 0.25});
}

RunningBlock limit_acceleration(const PlantBlock& block, const Drive& drive) {
  return [most = size_of(block) * drive.lag, share = -std::expm1(-drive.step / drive.lag),
          w = drive.first](double v) mutable {
    v = std::min(std::max(v, w - most), w + most);
    w += share * (v - w);
    return v;
  };
}

}  // namespace

const BlockKind acceleration_limit_block{.option = &Options::rate_limit,
                                         .starts = acceleration_starts,
                                         .running = limit_acceleration,
                                         .uses_lag = true};

}  // namespace bayeslqr
