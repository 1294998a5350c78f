#include "inference/derived_log.hpp"

#include "control/rate_filter.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {

void add_to_state(Data& data, Index rollout, Index state, const Vector& change) {
  Matrix& x = data.rollouts[rollout].x;
  x.col(state) += change;
  const Index from_end = data.rates.of.end() - std::ranges::find(data.rates.of, state);
  if (from_end == 0) return;
  const RateFilter filter(data.rates.cutoff, *data.dt);
  double rate = 0;
  for (Index t = 1; t < x.rows(); ++t) {
    rate = filter.next(std::abs(rate) < 1e-100 ? 0 : rate, change(t) - change(t - 1));  // subnormals are slow
    x(t, x.cols() - from_end) += rate;
  }
}

Data part_of(const Data& data, const std::vector<Segment>& segments) {
  Data part{.states = data.states, .inputs = data.inputs, .dt = data.dt, .rates = data.rates};
  for (const auto& [rollout, first, count] : segments) {
    const auto& [x, u] = data.rollouts[rollout];
    part.rollouts.push_back({x.middleRows(first, count + 1), u.middleRows(first, count)});
    if (!data.exogenous_values.empty())
      part.exogenous_values.emplace_back(data.exogenous_values[rollout].middleRows(first, count));
  }
  return part;
}

Data decimated(const Data& data, Index factor) {
  Data slow = data;
  slow.others = {};
  slow.logged_setpoints.clear();
  if (data.dt) slow.dt = roundest(*data.dt * static_cast<double>(factor), 1e-12 * *data.dt);
  for (Index i = 0; i < std::ssize(data.rollouts); ++i) {
    const auto& [x, u] = data.rollouts[i];
    if (x.rows() == 0) continue;
    const Index steps = (x.rows() - 1) / factor;
    const auto means = [&](const Matrix& values) {
      return Matrix(Matrix::NullaryExpr(steps, values.cols(), [&](Index t, Index j) {
        // About the first value, which then stays exact where it is held.
        const auto held = values.col(j).segment(t * factor, factor).array();
        return held(0) + (held - held(0)).mean();
      }));
    };
    slow.rollouts[i] = {Matrix::Zero(steps + 1, x.cols()), means(u)};
    for (Index j = 0; j < x.cols() - std::ssize(data.rates.of); ++j)
      add_to_state(slow, i, j, x(Eigen::seqN(0, steps + 1, factor), j));
    if (!data.exogenous_values.empty()) slow.exogenous_values[i] = means(data.exogenous_values[i]);
  }
  return slow;
}

}  // namespace bayeslqr
