// The log is cut into blocks of 8, 32, 128, … rows. At each scale, the states in a block are regressed on the
// two blocks before, and on a window of three blocks of each input. One input's window is moved back by up to
// 64 blocks. Its dead time is at least the shortest delay that explains half as much as the best one does, so
// a periodic input gets the first of its equal delays.
#include "inference/time_scale.hpp"

#include <numeric>

#include <fmt/format.h>

#include "inference/derived_log.hpp"
#include "inference/driven_log.hpp"
#include "linalg/product.hpp"
#include "support/limits.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_delays = 64;
constexpr Index window_blocks = 3;
constexpr Index own_blocks = 3;  // the one that is predicted, and those before it
constexpr Index input_blocks = most_delays + window_blocks;

/// Each block's medians of the states, which a wild reading does not move, then its means of the inputs.
Matrix block_values(const Rollout& rollout, Index logged, Index block) {
  constexpr Index enough = 128;  // readings for a median
  const auto& [x, u] = rollout;
  return Matrix::NullaryExpr(u.rows() / block, logged + u.cols(), [&](Index t, Index j) {
    if (j >= logged) return u.col(j - logged).segment(t * block, block).mean();
    const Vector some = x(Eigen::seq(t * block, (t + 1) * block - 1, 1 + (block - 1) / enough), j);
    return quantile({some.begin(), some.end()}, 0.5);
  });
}

class DelayScan {
 public:
  DelayScan(const Data& data, Index logged, Index block) : logged_(logged), at_(data.rollouts[0].u.cols()) {
    gram_.setZero(input_column(std::ssize(at_)), input_column(std::ssize(at_)));
    Vector origin;
    for (const Rollout& rollout : data.rollouts) {
      Matrix values = block_values(rollout, logged, block);
      const Index count = values.rows() - own_blocks + 1;
      if (count < 1) continue;
      if (origin.size() == 0) origin = values.colwise().mean();
      values.rowwise() -= origin.transpose();
      Matrix rows(count, gram_.cols());
      rows.col(0).setOnes();
      for (Index age = 0; age < own_blocks; ++age)
        rows.middleCols(1 + age * logged, logged) = values.block(own_blocks - 1 - age, 0, count, logged);
      // Before the log, an input is taken to have rested at its first value.
      for (Index j = 0; j < std::ssize(at_); ++j) {
        rows.middleCols(input_column(j), input_blocks) =
            Matrix::NullaryExpr(count, input_blocks, [&](Index t, Index age) {
              return t + own_blocks - 1 < age ? rollout.u(0, j) - origin(logged + j)
                                              : values(t + own_blocks - 1 - age, logged + j);
            });
      }
      add_gram(gram_, rows);
      delays_ = std::max(delays_, std::min(most_delays, 2 * count / 3));
    }
  }

  /// In blocks, with the other inputs' windows where they were last found. 0 where none is clear.
  Index dead_time(Index input) {
    constexpr double clear_nats = 25;    // far beyond chance, over all the delays and scales
    constexpr double least_gain = 0.25;  // in log det, since a long real log always gains a little
    constexpr double large_gain = 0.7;   // halves a state's squared error
    Columns others = without(range(0, 1 + own_blocks * logged_), range(1, logged_));
    for (const Index j : without(range(0, std::ssize(at_)), {input}))
      append_range(others, input_column(j) + at_[j], window_blocks);
    const double freedom = gram_(0, 0) - static_cast<double>(std::ssize(others) + window_blocks + logged_);
    const Vector gain = gains(others, input, delays_);
    Index best = 0;
    const double most = gain.maxCoeff(&best);
    if (!(most > least_gain && most * freedom / 2 > clear_nats * std::sqrt(logged_))) return 0;
    at_[input] = best;
    Index shortest = 0;
    while (gain(shortest) < most / 2) ++shortest;
    if (shortest < 2 * window_blocks) return 0;
    // After a single step, a later disturbance passes for its response. The true response is then left over.
    append_range(others, input_column(input) + best, window_blocks);
    return gains(others, input, shortest / 2).tail(shortest / 2).maxCoeff() < large_gain ? shortest : 0;
  }

 private:
  [[nodiscard]] Index input_column(Index input) const {
    return 1 + own_blocks * logged_ + input * input_blocks;
  }

  /// The fall in log det that the input's window adds, at each delay up to the last.
  [[nodiscard]] Vector gains(const Columns& others, Index input, Index last) const {
    const double before = log_unexplained(gram_, others, range(1, logged_));
    return Vector::NullaryExpr(last + 1, [&](Index delay) {
      Columns all = others;
      append_range(all, input_column(input) + delay, window_blocks);
      return std::max(0.0, before - log_unexplained(gram_, all, range(1, logged_)));
    });
  }

  Index logged_;
  Columns at_;
  Index delays_ = 0;
  Matrix gram_;  // of [1, the states at each age, each input at each age]
};

/// For each input, the samples that its dead time is at least. Those under about 50 count as 0.
Columns least_dead_times(const Data& data) {
  constexpr Index fewest_blocks = 24;
  constexpr Index most_signals = 16;
  constexpr double affordable = 1e8;  // blocks times columns squared
  const Index logged = signals_of(data).logged();
  Columns found(data.rollouts[0].u.cols());
  const Index inputs = std::ssize(found);
  Index rows = 0;
  Index longest = 0;
  for (const auto& [x, u] : data.rollouts) {
    if (logged + inputs > most_signals || !x.allFinite()) return found;
    rows += u.rows();
    longest = std::max(longest, u.rows());
  }
  for (Index block = 8; block * fewest_blocks <= longest; block *= 4) {
    if (static_cast<double>(rows) * std::pow(inputs * input_blocks, 2) >
        affordable * static_cast<double>(block))
      continue;
    DelayScan scan(data, logged, block);
    for (Index j = 1; j < inputs; ++j) scan.dead_time(j);  // each may hide the others until it is placed
    for (Index j = 0; j < inputs; ++j) found[j] = std::max(found[j], block * scan.dead_time(j));
  }
  return found;
}

std::string dead_time_of(const std::string& input, Index samples, std::optional<double> dt) {
  const double time = static_cast<double>(samples) * dt.value_or(1);
  return fmt::format("{} acts after a dead time of about {:g} {} or more", input, roundest(time, 0.05 * time),
                     dt ? "s" : "samples");
}

}  // namespace

std::optional<Data> at_slower_rate(const Data& data, std::optional<double> period) {
  constexpr Index most_states = max_model_states * 3 / 4;  // the rest is for the bank
  constexpr Index wanted_states = 160;  // a finer dead time gains nothing, and slows the design
  if (!data.dt) return std::nullopt;
  const Columns dead_times = least_dead_times(data);
  const Index states = std::reduce(dead_times.begin(), dead_times.end());
  if (states <= most_states) return std::nullopt;
  Index factor = 1;
  if (period) {
    const auto samples =
        static_cast<Index>(std::min(max_rows + 0.0, std::max(1.0, *period / *data.dt + 0.5)));
    while (factor < samples && (samples % factor != 0 || factor * wanted_states < states)) ++factor;
  } else {
    while (factor * wanted_states < states)
      factor = std::llround(round_number(2.2 * static_cast<double>(factor)));
  }
  if (factor == 1) return std::nullopt;

  const ScaledLog log(data);
  const DrivenLog checked(log, {log.controls(), log.layout(1).logged});
  const std::vector<std::string>& inputs = log.signals().inputs;
  const Index slowest = std::ranges::max_element(dead_times) - dead_times.begin();
  Data slow = decimated(data, factor);
  slow.warnings.push_back(warning(
      "slower-rate",
      {fmt::format(
           "{}, which is too many samples for a model. So it has one in {} rows, every {:g} s, with the "
           "inputs' means between them.",
           dead_time_of(inputs[slowest], dead_times[slowest], data.dt), factor, *slow.dt),
       inputs}));
  return slow;
}

std::optional<Warning> check_dead_times(const Data& data, const Transitions& transitions) {
  const Columns dead_times = least_dead_times(data);
  const auto& bank = transitions.bank();
  for (Index j = 0; j < std::ssize(dead_times); ++j) {
    // Each Laguerre filter delays slow signals by (1 + a) / (1 − a) samples.
    const double reach =
        bank ? static_cast<double>(bank->dead_times[j]) + bank->laguerre * (1 + bank->pole) / (1 - bank->pole)
             : transitions.layout().lags;
    // The scan counts a part of a slow lag as dead time.
    if (1.5 * reach >= static_cast<double>(dead_times[j])) continue;
    const std::string& name = transitions.log().signals().inputs[j];
    return warning(
        "long-dead-time",
        {dead_time_of(name, dead_times[j], data.dt) + ", and the model does not reach so far back.", {name}});
  }
  return std::nullopt;
}

}  // namespace bayeslqr
