// An actuator that stops short of the ends of its logged range. The sizes are how far short it stops at the
// low end and at the high end, as shares of that range, which is `fixed`.
#include "nonlinear/block.hpp"
#include "support/numbers.hpp"

namespace bayeslqr {
namespace {

std::pair<double, double> stops_of(const PlantBlock& block) {
  const double width = block.fixed(1) - block.fixed(0);
  return {block.sizes(0) > 0 ? block.fixed(0) + block.sizes(0) * width : -infinity,
          block.sizes(1) > 0 ? block.fixed(1) - block.sizes(1) * width : infinity};
}

std::vector<PlantBlock> saturation_starts(const InputSurvey& survey) {
  constexpr Index fewest_levels = 5;  // with fewer, any curve passes for it
  if (survey.levels < fewest_levels) return {};
  return {{&saturation_block, Vector{{0.15, 0.15}}, Vector{{survey.low, survey.high}}}};
}

RunningBlock saturate(const PlantBlock& block, const Drive& /*drive*/) {
  return [stops = stops_of(block)](double v) { return std::min(std::max(v, stops.first), stops.second); };
}

Rest saturated_rest(const PlantBlock& block, double value) {
  const double passed = saturate(block, {})(value);
  return {passed, passed == value ? 1.0 : 0.0};
}

}  // namespace

const BlockKind saturation_block{
    .option = &Options::curve, .starts = saturation_starts, .running = saturate, .at_rest = saturated_rest};

}  // namespace bayeslqr
