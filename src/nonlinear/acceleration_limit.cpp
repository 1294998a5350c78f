// A limit on what drives the main lag, such as a motor's current: w′ = clip((v − w) / lag, ±size).
#include "nonlinear/block.hpp"

namespace bayeslqr {

const BlockKind acceleration_limit_block{.option = &Options::rate_limit,
                                         .starts =
                                             [](const InputSurvey& survey) {
                                               return sized_blocks(acceleration_limit_block,
                                                                   survey.fastest_held, {0.6, 0.25});
                                             },
                                         .apply =
                                             [](const PlantBlock& block, const Drive& drive) {
                                               const double most = size_of(block) * drive.lag;
                                               const double share = -std::expm1(-drive.step / drive.lag);
                                               double w = drive.v[0];
                                               for (double& v : drive.v) {
                                                 v = std::min(std::max(v, w - most), w + most);
                                                 w += share * (v - w);
                                               }
                                             },
                                         .uses_lag = true};

}  // namespace bayeslqr
