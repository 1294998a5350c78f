// A main lag that is longer in one direction, as where a fan is driven up and coasts down. The plain lag is
// the shorter one, and the size is the logarithm of their ratio. Form 0 falls slowly, and form 1 rises
// slowly.
#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

std::vector<PlantBlock> one_way_starts(const InputSurvey& survey) {
  if (!survey.settles) return {};
  return {{&one_way_lag_block, Vector{{0.3}}, {}, 0}, {&one_way_lag_block, Vector{{0.3}}, {}, 1}};
}

RunningBlock lag_one_way(const PlantBlock& block, const Drive& drive) {
  const double share = -std::expm1(-drive.step / drive.lag);
  const double slowed = -std::expm1(-drive.step / (drive.lag * size_of(block))) / share;
  return [share, slowed, rises_slowly = block.form == 1, w = drive.first](double v) mutable {
    if ((v > w) == rises_slowly) v = w + slowed * (v - w);
    w += share * (v - w);
    return v;
  };
}

}  // namespace

const BlockKind one_way_lag_block{.option = &Options::curve,
                                  .starts = one_way_starts,
                                  .running = lag_one_way,
                                  .uses_lag = true,
                                  .price = 6};

}  // namespace bayeslqr
