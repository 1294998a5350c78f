#include "inference/jumps.hpp"

#include <fmt/format.h>

#include "inference/derived_log.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index jump_reach = 8;  // rows, over which a sensor shows a jump or an input's step

/// Whether an input makes a large step in the rows up to this one.
bool follows_step(const ScaledLog& log, Index rollout, Index row) {
  constexpr double large = 0.1;  // of its range
  const Matrix& u = log.data().rollouts[rollout].u;
  const Vector range = (log.highest() - log.lowest()).tail(u.cols());
  for (Index t = std::max<Index>(row - jump_reach, 1); t <= std::min(row, u.rows() - 1); ++t) {
    if (((u.row(t) - u.row(t - 1)).transpose().cwiseAbs() - large * range).maxCoeff() > 0) return true;
  }
  return false;
}

bool steps_are_few(const ScaledLog& log) {
  constexpr Index tried = 100;
  const Index rows = log.data().rollouts[0].u.rows();
  return 4 * std::ranges::count_if(evenly(rows, tried),
                                   [&](Index row) { return follows_step(log, 0, row); }) <
         std::min(rows, tried);
}

}  // namespace

std::optional<Data> cut_at_jumps(const ScaledLog& log, const std::vector<Segment>& outliers) {
  constexpr Index rows_per_jump = 150;
  constexpr Index margin = 2;  // rows that go with a jump, on each side
  std::vector<Segment> jumps;
  for (const Segment& next : outliers) {
    if (!jumps.empty() && jumps.back().rollout == next.rollout &&
        next.first < jumps.back().first + jumps.back().count + jump_reach) {
      jumps.back().count = next.first + next.count - jumps.back().first;
    } else {
      jumps.push_back(next);
    }
  }
  const auto is_explained = [&](const Segment& jump) { return follows_step(log, jump.rollout, jump.first); };
  const auto is_long = [](const Segment& jump) { return jump.count > 4 * jump_reach; };
  if (jumps.empty() || std::ssize(jumps) * rows_per_jump > log.transitions(1) ||
      std::ranges::any_of(jumps, is_long) || (std::ranges::any_of(jumps, is_explained) && steps_are_few(log)))
    return std::nullopt;

  const Data& data = log.data();
  std::vector<Segment> pieces;
  auto jump = jumps.begin();
  for (Index i = 0; i < std::ssize(data.rollouts); ++i) {
    Index first = 0;
    const auto keep_up_to = [&](Index end) {
      if (end > first) pieces.push_back({i, first, end - first});
    };
    for (; jump != jumps.end() && jump->rollout == i; ++jump) {
      keep_up_to(jump->first - margin);
      first = jump->first + jump->count + margin;
    }
    keep_up_to(data.rollouts[i].x.rows() - 1);
  }
  Data cut = data;
  Data part = part_of(data, pieces);
  cut.rollouts = std::move(part.rollouts);
  cut.exogenous_values = std::move(part.exogenous_values);
  cut.logged_setpoints.clear();
  cut.start_times.clear();
  cut.others.values = {};
  for (const auto& [rollout, first, count] : pieces) {
    const OtherColumns& others = data.others;
    const Index from = std::max(first, others.first_row);
    if (const Index shared = std::min(first + count, others.first_row + others.values.rows()) - from;
        rollout == others.rollout && shared > cut.others.values.rows())
      cut.others = {others.names, std::ssize(cut.start_times), from - first,
                    others.values.middleRows(from - others.first_row, shared)};
    const double start = rollout < std::ssize(data.start_times) ? data.start_times[rollout] : 0;
    cut.start_times.push_back(start + static_cast<double>(first) * data.dt.value_or(1));
  }
  cut.warnings.push_back(warning(
      "state-jump",
      {fmt::format("The state has {} that no input explains. The first is at {}.",
                   count_of(std::ssize(jumps), "jump"), log.place(jumps[0].rollout, jumps[0].first + 1))}));
  return cut;
}

}  // namespace bayeslqr
