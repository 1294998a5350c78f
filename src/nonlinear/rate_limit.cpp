// An actuator that moves towards its input by at most so much in a sample.
#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

std::vector<PlantBlock> rate_starts(const InputSurvey& survey) {
  return sized_blocks(rate_limit_block, survey.fastest, {0.3, 0.08, 0.02});
}

RunningBlock limit_rate(const PlantBlock& block, const Drive& drive) {
  return [most = size_of(block) * drive.step, position = drive.first](double v) mutable {
    return position = std::min(std::max(v, position - most), position + most);
  };
}

}  // namespace

const BlockKind rate_limit_block{
    .option = &Options::rate_limit, .starts = rate_starts, .running = limit_rate};

}  // namespace bayeslqr
