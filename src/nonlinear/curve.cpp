// A curve at the input, which rises and keeps the size of the input's range.
//
// A smooth one has a Profile as its slope, with `fixed` as the knots. A bend has two slopes, and its first
// size is the logarithm of their ratio. It lies at zero, as between heating and cooling, or at the share of
// the range that is its second size.
#include "nonlinear/block.hpp"
#include "nonlinear/profile.hpp"

namespace bayeslqr {
namespace {

enum CurveForm : std::uint8_t { smooth_curve, bend_at_zero, free_bend };

/// Calls use(the value at an input, the slope there). A curve that spans zero passes through it.
auto with_curve(const PlantBlock& block, const auto& use) {
  const double low = block.fixed(0);
  const double high = block.fixed(block.fixed.size() - 1);
  if (block.form == smooth_curve) {
    const auto slope = std::make_shared<const Profile>(block.fixed, block.sizes);
    const double shift = low < 0 && high > 0 ? slope->integral(0) : 0;
    return use([=](double u) { return slope->integral(u) - shift; }, *slope);
  }
  const double bend =
      block.form == bend_at_zero ? 0 : std::lerp(low, high, std::clamp(block.sizes(1), 0.0, 1.0));
  const double below = (high - low) / (bend - low + size_of(block) * (high - bend));
  const double above = size_of(block) * below;
  const auto slope = [=](double u) { return u < bend ? below : above; };
  const double anchor = std::clamp(0.0, low, high);
  const double shift = anchor - slope(anchor) * (anchor - bend);
  return use([=](double u) { return shift + slope(u) * (u - bend); }, slope);
}

// A log at n levels can show n − 2 sizes.
std::vector<PlantBlock> curve_starts(const InputSurvey& survey) {
  const Vector ends{{survey.low, survey.high}};
  std::vector<PlantBlock> starts;
  if (survey.levels < 3) return starts;
  if (survey.low < 0 && survey.high > 0)
    starts.push_back({&curve_block, Vector::Zero(1), ends, bend_at_zero});
  starts.push_back({&curve_block, Vector::Zero(1), ends});
  if (survey.levels >= 5) {
    starts.push_back({&curve_block, Vector{{0.1, 0.5}}, ends, free_bend});
    starts.push_back({&curve_block, Vector::Zero(3), Vector::LinSpaced(4, ends(0), ends(1))});
  }
  return starts;
}

std::vector<PlantBlock> finer_curve(const PlantBlock& block, const InputSurvey& survey) {
  constexpr Index most_sizes = 8;
  if (block.form != smooth_curve || 2 * block.sizes.size() > std::min(most_sizes, survey.levels - 2))
    return {};
  const Profile slope(block.fixed, block.sizes);
  return {{block.kind, slope.rises_at(slope.finer_knots()), slope.finer_knots()}};
}

RunningBlock follow_curve(const PlantBlock& block, const Drive& /*drive*/) {
  return with_curve(block, [](const auto& curve, const auto& /*slope*/) { return RunningBlock(curve); });
}

Rest bent_rest(const PlantBlock& block, double value) {
  return with_curve(block,
                    [&](const auto& curve, const auto& slope) { return Rest{curve(value), slope(value)}; });
}

}  // namespace

const BlockKind curve_block{.option = &Options::curve,
                            .starts = curve_starts,
                            .running = follow_curve,
                            .at_rest = bent_rest,
                            .finer = finer_curve,
                            .prior = 1.5};

}  // namespace bayeslqr
