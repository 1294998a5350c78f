#include "inference/scaled_log.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "control/rate_filter.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

constexpr double largest_value = 1e100;  // its square, and sums of those, stay finite

void check_shapes(const Data& data) {
  if (data.rollouts.empty()) refuse("There are no rollouts. Give at least one log of states and inputs.");
  const Index n = data.rollouts[0].x.cols();
  const Index m = data.rollouts[0].u.cols();
  if (n == 0 || m == 0) refuse("The log has {} states and {} inputs. It needs at least one of each.", n, m);
  for (std::size_t i = 0; i < data.rollouts.size(); ++i) {
    const auto& [x, u] = data.rollouts[i];
    if (x.cols() != n || u.cols() != m) {
      refuse("Rollout {} has {} states and {} inputs, but the first has {} and {}. Give logs of one plant.",
             i + 1, x.cols(), u.cols(), n, m);
    }
    if (u.rows() != x.rows() && u.rows() != x.rows() - 1) {
      refuse("Rollout {}: x is {} × {} and u is {} × {}. Give a row for each sample; u may lack the last.",
             i + 1, x.rows(), n, u.rows(), m);
    }
  }
  if (n > max_model_states || m > max_inputs) {
    refuse(
        "The log has {} states and {} inputs; the limits are {} and {}. A row is a sample: is it transposed?",
        n, m, max_model_states, max_inputs);
  }
}

void check_timing(const Data& data, Index logged) {
  if (data.dt && !(*data.dt > 0 && std::isfinite(*data.dt)))
    refuse("--dt must be a positive time in seconds.");
  if (data.rates.of.empty()) return;
  if (!data.dt) refuse("--rate needs the sample time. Give --time or --dt.");
  if (data.rates.cutoff && !(*data.rates.cutoff > 0)) refuse("--rate-cutoff must be positive, in rad/s.");
  for (const Index state : data.rates.of) {
    if (state < 0 || state >= logged) refuse("Rates::of holds {}, which is not a logged state.", state);
  }
}

/// The values were written with some number of decimals or of significant digits, or in single precision.
double rounding_error(const std::vector<double>& values) {
  int most_digits = 0;
  int finest_place = std::numeric_limits<int>::max();
  bool single_precision = true;
  std::vector<int> exponents;
  for (const double value : values) {
    if (value == 0) continue;
    std::array<char, 32> text{};
    char* const end =
        std::to_chars(text.data(), text.data() + text.size(), std::abs(value), std::chars_format::scientific)
            .ptr;
    const char* const mark = std::find(text.data(), end, 'e');
    const int digits = std::max(1, static_cast<int>(mark - text.data()) - 1);
    int exponent = 0;
    std::from_chars(mark + (mark[1] == '+' ? 2 : 1), end, exponent);
    exponents.push_back(exponent);
    most_digits = std::max(most_digits, digits);
    finest_place = std::min(finest_place, exponent + 1 - digits);
    single_precision = single_precision && std::abs(value) < 1e38 && static_cast<float>(value) == value;
  }
  if (single_precision) most_digits = std::min(most_digits, 8);
  double sum = 0;
  for (const int exponent : exponents)
    sum += std::pow(100.0, std::max(finest_place, exponent + 1 - most_digits));
  return exponents.empty() ? 0 : std::sqrt(sum / 12 / static_cast<double>(exponents.size()));
}

double sensor_count(const Data& data, Index state) {
  constexpr std::size_t few = 6;  // so many steps of a continuous signal agree by chance once in 3,000 logs
  constexpr double same = 1.25;   // a count may be rounded in the file
  std::vector<double> least;
  for (const Rollout& rollout : data.rollouts) {
    for (Index t = 1; t < rollout.x.rows(); ++t) {
      const double step = std::abs(rollout.x(t, state) - rollout.x(t - 1, state));
      if (step == 0 || (least.size() == few && step >= least.back())) continue;
      least.insert(std::ranges::upper_bound(least, step), step);
      if (least.size() > few) least.pop_back();
    }
  }
  return !least.empty() && least.back() <= same * least[0] ? least[0] : 0;
}

}  // namespace

Signals signals_of(const Data& data) {
  check_shapes(data);
  const auto& [x, u] = data.rollouts[0];
  check_timing(data, x.cols() - std::ssize(data.rates.of));
  return {names_or_default(data.states, x.cols(), "x", "states"),
          names_or_default(data.inputs, u.cols(), "u", "inputs"), data.dt, data.rates};
}

ScaledLog::ScaledLog(const Data& data, const ScaledLog* original)
    : data_(&data),
      signals_(signals_of(data)),
      logged_(signals_.logged()),
      states_(std::ssize(signals_.states)),
      inputs_(std::ssize(signals_.inputs)),
      controls_(original != nullptr ? original->controls_ : inputs_),
      names_(signals_.states) {
  names_.insert(names_.end(), signals_.inputs.begin(), signals_.inputs.end());
  const Index signals = states_ + inputs_;
  mean_ = scale_ = Vector::Zero(signals);
  lowest_ = Vector::Constant(signals, std::numeric_limits<double>::infinity());
  highest_ = -lowest_;
  for (Index j = 0; j < signals; ++j) {
    double count = 0;
    for (const Rollout& rollout : data.rollouts) {
      const auto values = signal(rollout, j);
      for (Index t = 0; t < values.size(); ++t) {
        if (!(std::abs(values(t)) <= largest_value)) {
          refuse(
              "Rollout {}, row {} (from 0), {}: {} is not a usable number. End the rollout before that row.",
              &rollout - data.rollouts.data() + 1, t, names_[j], values(t));
        }
        lowest_(j) = std::min(lowest_(j), values(t));
        highest_(j) = std::max(highest_(j), values(t));
      }
      mean_(j) += values.sum();
      count += static_cast<double>(values.size());
    }
    mean_(j) = lowest_(j) < highest_(j) ? mean_(j) / count : (count > 0 ? lowest_(j) : 0);
    for (const Rollout& rollout : data.rollouts)
      scale_(j) += (signal(rollout, j).array() - mean_(j)).square().sum();
    scale_(j) = scale_(j) > 0 ? std::sqrt(scale_(j) / count) : (mean_(j) != 0 ? std::abs(mean_(j)) : 1);
  }

  if (original != nullptr) {
    moving_ = original->moving_;
    counts_ = original->counts_;
  } else {
    find_motion();
    counts_ = Vector::NullaryExpr(logged_, [&](Index j) { return sensor_count(data, j); });
  }
  rounding_.resize(signals);
  for (Index j = 0; j < signals; ++j) rounding_(j) = rounding_error(thinned(j, 256));
  for (Index j = logged_; j < states_; ++j) {
    const RateFilter filter(data.rates.cutoff, *data.dt);
    rounding_(j) = rounding_(data.rates.of[j - logged_]) * filter.gain * std::sqrt(2 / (1 + filter.pole));
  }
  rounding_ = rounding_.cwiseQuotient(scale_);
}

// Coarse rounding is sensor noise like any other. Fine rounding only blurs an exact relation.
Vector ScaledLog::exactness() const {
  const auto rounding = rounding_.head(logged_).array();
  return (rounding < 1e-5).select(100 * rounding, 0).max(1e-10);
}

// A coarse sensor also repeats itself, and that is evidence of slow motion. So a rest counts only before the
// first change, and once it has lasted far longer than this log's repeats do.
void ScaledLog::find_motion() {
  constexpr Index shortest_idle_start = 5;
  constexpr Index settled_after = 20;  // and ten usual repeats
  const auto same = [](const auto& values, Index t) { return values.row(t) == values.row(t - 1); };
  std::vector<Segment> rests;
  std::vector<double> lengths;
  for (Index i = 0; i < std::ssize(data_->rollouts); ++i) {
    const auto& [x, u] = data_->rollouts[i];
    for (Index t = 0, first = 0; t < x.rows(); ++t) {
      if (t + 1 < x.rows() && same(x.leftCols(logged_), t + 1) && (t == 0 || same(u, t))) continue;
      if (t > first) rests.push_back({i, first, t - first});
      if (std::ssize(lengths) < 10'000) lengths.push_back(static_cast<double>(t - first));
      first = t + 1;
    }
  }
  const Index kept = settled_after + (lengths.empty() ? 0 : 10 * static_cast<Index>(quantile(lengths, 0.5)));
  auto rest = rests.begin();
  for (Index i = 0; i < std::ssize(data_->rollouts); ++i) {
    const auto& [x, u] = data_->rollouts[i];
    Index first = 0;
    for (; rest != rests.end() && rest->rollout == i; ++rest) {
      // After a step of the input, it may be a dead time.
      const bool waiting = rest->first > 1 && !same(u, rest->first - 1);
      const Index useful = rest->first == 0 ? 0 : kept + (waiting ? max_model_states : 0);
      if (rest->count < useful + shortest_idle_start) continue;
      moving_.push_back({i, first, rest->first + useful - first});
      first = rest->first + rest->count;
      // Where an input has its only step at the end of this rest, nothing else shows what it was before.
      // So a few of its rows stay, but too few to make the noise look small.
      const auto has_only_step = [&, &u = u](Index j) {
        const Index after = u.rows() - first - kept;
        return after > 0 && u(u.rows() - 1, j) != u(0, j) &&
               u.col(j).tail(after).isConstant(u(u.rows() - 1, j), 0);
      };
      if (std::ranges::any_of(range(0, inputs_), has_only_step))
        first = std::max<Index>(first - std::min<Index>(kept, (u.rows() - first) / 8), rest->first + useful);
    }
    moving_.push_back({i, first, x.rows() - 1 - first});
  }
}

void ScaledLog::leave_out(const std::vector<std::vector<bool>>& rows) {
  std::vector<Segment> kept;
  for (const auto& [rollout, first, count] : moving_) {
    for (Index begin = first, t = first; t <= first + count; ++t) {
      if (t < first + count && !rows[rollout][t]) continue;
      if (t > begin) kept.push_back({rollout, begin, t - begin});
      begin = t + 1;
    }
  }
  moving_ = std::move(kept);
}

void ScaledLog::keep_only(const ScaledLog& other) {
  std::vector<std::vector<bool>> outside;
  outside.reserve(data_->rollouts.size());
  for (const Rollout& rollout : data_->rollouts) outside.emplace_back(rollout.x.rows(), true);
  for (const auto& [rollout, first, count] : other.moving_)
    std::fill_n(outside[rollout].begin() + first, count, false);
  leave_out(outside);
}

std::vector<Segment> ScaledLog::segments(Index first_row) const {
  std::vector<Segment> found;
  for (const auto& [rollout, first, count] : moving_) {
    const Index from = std::max(first, first_row);
    if (from < first + count) found.push_back({rollout, from, first + count - from});
  }
  return found;
}

Index ScaledLog::transitions(int lags) const {
  Index count = 0;
  for (const Segment& segment : segments(lags - 1)) count += segment.count;
  return count;
}

Index ScaledLog::longest_rollout() const {
  Index longest = 0;
  for (const Rollout& rollout : data_->rollouts) longest = std::max(longest, rollout.x.rows());
  return longest;
}

std::string ScaledLog::place(Index rollout, Index row) const {
  std::string text = fmt::format("row {} (from 0) of rollout {}", row, rollout + 1);
  if (!data_->dt) return text;
  const double start = rollout < std::ssize(data_->start_times) ? data_->start_times[rollout] : 0;
  return fmt::format("{}, at {:.7g} s", text,
                     (std::isnan(start) ? 0 : start) + static_cast<double>(row) * *data_->dt);
}

// The input after the last state reaches no transition, so it is left out.
Eigen::Map<const Vector> ScaledLog::signal(const Rollout& rollout, Index index) const {
  if (index < states_) return {rollout.x.data() + index * rollout.x.rows(), rollout.x.rows()};
  return {rollout.u.data() + (index - states_) * rollout.u.rows(), std::max<Index>(rollout.x.rows() - 1, 0)};
}

std::vector<double> ScaledLog::thinned(Index index, Index count) const {
  Index rows = 0;
  for (const Rollout& rollout : data_->rollouts) rows += std::max<Index>(rollout.x.rows() - 1, 0);
  const Index stride = 1 + rows / count;
  std::vector<double> values;
  Index t = 0;
  for (const Rollout& rollout : data_->rollouts) {
    const auto all = signal(rollout, index);
    for (; t < all.size(); t += stride) values.push_back(all(t));
    t -= all.size();
  }
  return values;
}

}  // namespace bayeslqr
