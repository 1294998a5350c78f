// An actuator that moves towards its input by at most so much in a sample.
#include "nonlinear/block.hpp"

namespace bayeslqr {

const BlockKind rate_limit_block{
    .option = &Options::rate_limit,
    .starts =
        [](const InputSurvey& survey) {
          return sized_blocks(rate_limit_block, survey.fastest, {0.3, 0.08, 0.02});
        },
    .apply =
        [](const PlantBlock& block, const Drive& drive) {
          const double most = size_of(block) * drive.step;
          double position = drive.v[0];
          for (double& v : drive.v) v = position = std::min(std::max(v, position - most), position + most);
        }};

}  // namespace bayeslqr
