#include "inference/dither.hpp"

#include "inference/derived_log.hpp"
#include "support/numbers.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// The least by which a state's steps differ. 0 where it usually moves by less than two such counts.
double count_of_moving_state(const ScaledLog& log, Index state) {
  constexpr std::size_t enough = 20'000;
  const double nothing = 4 * std::max(log.exactness()(state), 1e-9) * log.scale()(state);
  std::vector<double> steps{0};
  double count = infinity;
  for (const Rollout& rollout : log.data().rollouts) {
    const auto y = log.signal(rollout, state);
    for (Index t = 2; t < y.size() && steps.size() < enough; ++t) {
      steps.push_back(std::abs(y(t) - y(t - 1)));
      if (const double change = std::abs(y(t) - 2 * y(t - 1) + y(t - 2)); change > nothing)
        count = std::min(count, change);
    }
  }
  return quantile(std::move(steps), 0.5) > 2 * count ? count : 0;
}

}  // namespace

std::optional<Data> dithered(const ScaledLog& log, const IdentifiedModel& model, double counts) {
  constexpr double far_better = 0.25;  // of white rounding's variance
  const Index logged = model.layout().logged;
  std::optional<Data> data;
  for (Index state = 0; state < logged; ++state) {
    const double error = std::sqrt(model.posterior().noise()(state, state));
    const double count = count_of_moving_state(log, state);
    if (error <= log.exactness()(state) ||
        !(std::pow(error * model.log().scale()(state), 2) < far_better * count * count / 12))
      continue;
    if (!data) data = log.data();
    Random random(0, Purpose::dither, state);
    const auto dither = [&] { return counts * random.uniform(-count / 2, count / 2); };
    for (Index i = 0; i < std::ssize(data->rollouts); ++i)
      add_to_state(*data, i, state, Vector::NullaryExpr(data->rollouts[i].x.rows(), dither));
  }
  return data;
}

bool has_tone_within_a_count(const ScaledLog& log, const IdentifiedModel& model) {
  for (Index state = 0; state < model.layout().logged; ++state) {
    const double count = count_of_moving_state(log, state) / model.log().scale()(state);
    for (const Disturbances::Found& found : model.disturbances().found) {
      if (!found.notch.is_drift() && state < found.sizes.size() && found.sizes(state) < count) return true;
    }
  }
  return false;
}

}  // namespace bayeslqr
