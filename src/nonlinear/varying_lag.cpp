// A main lag, and a curve after it, that change with the level w:
//     lag · a(w) · w′ = v − w,   x = ∫ b(w) dw.
// That is any plant with one state and a gain of one sign, such as a tank of any shape, a body that radiates
// or a titration. The block gives the input with which the plain lag would give the same x. The rest of the
// plant, such as its sensor, stays linear.
//
// a and b are Profiles, with `fixed` as their knots. The form says which of them vary, and the sizes are
// their rises.
#include <utility>

#include "nonlinear/block.hpp"
#include "nonlinear/profile.hpp"

namespace bayeslqr {
namespace {

/// With a fixed capacity, a = b, and only the losses change.
enum LagForm : std::uint8_t { lag_alone, curve_alone, fixed_capacity, lag_and_curve };

std::pair<Profile, Profile> profiles_of(const PlantBlock& block) {
  const Index n = block.fixed.size() - 1;
  return {{block.fixed, (block.form == curve_alone ? 0 : 1) * block.sizes.head(n)},
          {block.fixed, (block.form == lag_alone ? 0 : 1) * block.sizes.tail(n)}};
}

std::vector<PlantBlock> lag_starts(const InputSurvey& survey) {
  if (!survey.settles || !(survey.highest_held > survey.lowest_held)) return {};
  const Vector knots = Vector::LinSpaced(3, survey.lowest_held, survey.highest_held);
  std::vector<PlantBlock> starts;
  for (const LagForm form : {lag_alone, curve_alone, fixed_capacity, lag_and_curve})
    starts.push_back({&varying_lag_block, Vector::Zero(form == lag_and_curve ? 4 : 2), knots, form});
  return starts;
}

RunningBlock vary_lag(const PlantBlock& block, const Drive& drive) {
  const auto profiles = std::make_shared<const std::pair<Profile, Profile>>(profiles_of(block));
  const double steps = drive.step / drive.lag;
  return [profiles, steps, share = -std::expm1(-steps), w = drive.first,
          x = profiles->second.integral(drive.first)](double v) mutable {
    const auto& [lag, slope] = *profiles;
    // The second-order series of e^−z, in a denominator, is stable for any step.
    const double z = steps / lag(w);
    w = v + (w - v) / (1 + z + z * z / 2);
    const double last = std::exchange(x, slope.integral(w));
    return last + (x - last) / share;
  };
}

std::vector<PlantBlock> finer_lags(const PlantBlock& block, const InputSurvey& /*survey*/) {
  constexpr Index most_knots = 9;
  const auto [lag, slope] = profiles_of(block);
  const auto on_knots = [&, &lag = lag, &slope = slope](const Vector& knots, int form) {
    const Index n = knots.size() - 1;
    PlantBlock other{block.kind, Vector(form == lag_and_curve ? 2 * n : n), knots, form};
    if (form != curve_alone) other.sizes.head(n) = lag.rises_at(knots);
    if (form != lag_alone) other.sizes.tail(n) = slope.rises_at(knots);
    return other;
  };
  std::vector<PlantBlock> finer;
  if (block.fixed.size() < most_knots) finer.push_back(on_knots(slope.finer_knots(), block.form));
  if (block.form != lag_and_curve) finer.push_back(on_knots(block.fixed, lag_and_curve));
  return finer;
}

}  // namespace

const BlockKind varying_lag_block{.option = &Options::curve,
                                  .starts = lag_starts,
                                  .running = vary_lag,
                                  .at_rest =
                                      [](const PlantBlock& block, double value) {
                                        const auto [lag, slope] = profiles_of(block);
                                        return Rest{slope.integral(value), slope(value), lag(value)};
                                      },
                                  .finer = finer_lags,
                                  .prior = 1.5,
                                  .uses_lag = true,
                                  .price = 6};

}  // namespace bayeslqr
