// Chow's test between regimes. Each is known from the past alone, so choosing rows by it biases no fit.
#include <fmt/format.h>

#include <utility>

#include "inference/checks/checks.hpp"
#include "linalg/dense.hpp"
#include "linalg/product.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// A value for each row, and where to part them.
struct Split {
  Vector values;
  double edge;
  std::array<std::string, 2> names;
  std::string signal;
};

/// The splits by each signal's level, and direction, and by each state's speed.
std::vector<Split> splits_of(const Transitions& transitions, const std::vector<Stretch>& stretches,
                             Index rows) {
  constexpr Index most_signals = 4;
  constexpr double fast_share = 0.25;
  constexpr double smoothing = 0.125;  // of a new sample, so that noise does not choose the regime
  const ScaledLog& log = transitions.log();
  const Layout& layout = transitions.layout();
  Columns signals = range(0, std::min(layout.logged, most_signals));
  append_range(signals, layout.states, std::min(layout.inputs, most_signals));
  std::vector<Split> splits;
  for (const Index signal : signals) {
    Vector level(rows);
    Vector change(rows);
    Vector ahead(rows);
    Index row = 0;
    for (const auto& [first, count] : stretches) {
      for (Index i = 0; i < count; ++i, ++row) {
        const auto [rollout, t, earlier] = transitions.place(first + i);
        const double value = log.signal(log.data().rollouts[rollout], signal)(t);
        const bool starts = i == 0 || earlier == 0;
        level(row) = starts ? value : std::lerp(level(row - 1), value, smoothing);
        ahead(row) = value - level(row);
        change(row) = starts ? 0 : std::lerp(change(row - 1), level(row) - level(row - 1), smoothing);
      }
    }
    const std::string& name = log.names()[signal];
    const auto share_of = [](const Vector& values, double share) {
      return quantile({values.begin(), values.end()}, share);
    };
    const double middle = (share_of(level, 0.25) + share_of(level, 0.75)) / 2;
    splits.push_back({level,
                      middle,
                      {fmt::format("{} is below {:.3g}", name, middle), fmt::format("{} is above it", name)},
                      name});
    if (signal >= layout.states) {
      splits.push_back({ahead, 0, {name + " has fallen", name + " has risen"}, name});
      continue;
    }
    splits.push_back({change, 0, {name + " falls", name + " rises"}, name});
    const Vector speed = change.cwiseAbs();
    splits.push_back(
        {speed, share_of(speed, 1 - fast_share), {name + " moves slowly", name + " moves fast"}, name});
  }
  return splits;
}

}  // namespace

std::optional<Regimes> find_regimes(const IdentifiedModel& identified, const Misfits& misfits,
                                    std::vector<Warning>& warnings) {
  constexpr Index most_values = 400'000;
  constexpr Index rows_per_regressor = 4;
  constexpr Index most_states = 4;
  constexpr double false_alarm = 1e-7;  // for each split of each state
  constexpr double large_change = 0.1;  // of one state's squared error
  const Transitions& transitions = identified.transitions();
  const Regression& whole = identified.regression();
  const Index size = whole.triangle.cols();
  std::vector<Stretch> stretches;
  Index count = 0;
  for (const Stretch some : spread_over(transitions.size(), most_values / size)) {
    for (const Stretch kept : misfits.without_outliers(some)) count += stretches.emplace_back(kept).count;
  }
  if (count < 2 * rows_per_regressor * size) return std::nullopt;
  Matrix rows(count, size);
  for (Index row = 0; const auto& [first, length] : stretches)
    rows.middleRows(std::exchange(row, row + length), length) = transitions.rows(first, length);
  const std::vector<Split> splits = splits_of(transitions, stretches, count);

  double largest = std::max(large_change, misfits.odd_share);
  const Split* best = nullptr;
  for (Index state = 0; state < std::min(identified.layout().logged, most_states); ++state) {
    const Matrix own = product(rows, changeable(identified, state));
    const Index added = own.cols() - 1;
    const Matrix all = product(own.transpose(), own);
    const double floor = static_cast<double>(count) * std::pow(whole.exactness(state), 2);
    const auto error = [&](const Matrix& gram) {
      return std::exp(log_unexplained(gram, range(0, added), {added}));
    };
    for (const Split& split : splits) {
      const Vector above = (split.values.array() > split.edge).cast<double>();
      if (std::min(above.sum(), static_cast<double>(count) - above.sum()) < rows_per_regressor * size)
        continue;
      const Matrix part = product(own.transpose(), above.asDiagonal() * own);
      // A constant that differs is only a load, so the single model has one for each regime too.
      Matrix single = padded(all, added + 2);
      single.col(added + 1) << part.col(0), part(0, 0);
      single.row(added + 1) = single.col(added + 1).transpose().eval();
      Columns terms = range(0, added);
      terms.push_back(added + 1);
      const double left = (error(part) + error(all - part) + floor) /
                          (std::exp(log_unexplained(single, terms, {added})) + floor);
      const Index freedom = count - 2 * added;
      const double beyond_chance =
          1 - left * static_cast<double>(freedom + added) / static_cast<double>(freedom);
      if (!(beyond_chance > largest) || chance_of(-std::log(left), freedom, added, 1) > false_alarm) continue;
      largest = beyond_chance;
      best = &split;
    }
  }
  if (best == nullptr) return std::nullopt;

  Regimes found{best->names};
  for (const bool is_above : {false, true}) {
    Columns chosen = range(0, count);
    std::erase_if(chosen, [&](Index row) { return (best->values(row) > best->edge) != is_above; });
    Regression& part = found.parts[is_above ? 1 : 0];
    part = {.layout = whole.layout,
            .count = std::ssize(chosen),
            .centre = whole.centre,
            .exactness = whole.exactness};
    part.absorb(rows(chosen, Eigen::indexing::all));
  }
  warnings.push_back(
      warning("regimes-differ", {fmt::format("The plant responds in one way where {}, and in another where "
                                             "{}: a model for each has {:.0f}% less "
                                             "squared error. The verdict and the goals cover both.",
                                             best->names[0], best->names[1], 100 * largest),
                                 {best->signal}}));
  return found;
}

}  // namespace bayeslqr
