// An input that does nothing within so much of zero.
#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

std::vector<PlantBlock> dead_zone_starts(const InputSurvey& survey) {
  if (survey.levels < 3) return {};
  return sized_blocks(dead_zone_block, std::min(-survey.low, survey.high), {0.03, 0.2});
}

RunningBlock deaden(const PlantBlock& block, const Drive& /*drive*/) {
  return [edge = size_of(block)](double v) { return v - std::min(std::max(v, -edge), edge); };
}

}  // namespace

const BlockKind dead_zone_block{
    .option = &Options::dead_zone, .starts = dead_zone_starts, .running = deaden, .only_explains = true};

}  // namespace bayeslqr
