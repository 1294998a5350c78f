// One kind of edge keeps to a clock, and the other moves with the share. A square wave has one share, a
// random signal skips its clock's ticks, and a thermostat has no clock.
#include "inference/switched_input.hpp"

#include "inference/scaled_log.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

/// In samples, or 0. `on` is where the input is at the level that starts each cycle.
double cycle_of(const Eigen::Array<bool, Eigen::Dynamic, 1>& on) {
  constexpr std::size_t fewest_cycles = 8;
  constexpr double shortest = 5;
  constexpr double usual = 0.8;  // of the cycles: the others may be all on or all off
  std::vector<double> gaps;
  std::vector<double> widths;
  std::vector<double> starts;
  for (Index t = 1; t < on.size(); ++t) {
    const auto now = static_cast<double>(t);
    if (on(t) && !on(t - 1) && !starts.empty()) gaps.push_back(now - starts.back());
    if (on(t) && !on(t - 1)) starts.push_back(now);
    if (!on(t) && on(t - 1) && !starts.empty()) widths.push_back(now - starts.back());
  }
  if (gaps.size() < fewest_cycles) return 0;
  const double rough = quantile(gaps, 0.5);
  double cycles = 0;
  double single = 0;
  for (const double gap : gaps) {
    cycles += std::round(gap / rough);
    single += std::abs(gap - rough) <= 1 ? 1 : 0;
  }
  const double cycle = (starts.back() - starts[0]) / cycles;
  const auto is_on_clock = [&](double start) {
    return std::abs(std::remainder(start - starts[0], cycle)) <= 1.5;
  };
  const bool share_varies = quantile(widths, 0.9) - quantile(widths, 0.1) > std::max(2.0, 0.1 * cycle);
  return cycle >= shortest && single >= usual * static_cast<double>(gaps.size()) && share_varies &&
                 std::ranges::all_of(starts, is_on_clock)
             ? cycle
             : 0;
}

}  // namespace

std::optional<Switching> find_switching(const Data& data) {
  if (!data.dt) return std::nullopt;
  const Signals signals = signals_of(data);
  const Matrix& u =
      std::ranges::max_element(data.rollouts, {}, [](const Rollout& one) { return one.u.rows(); })->u;
  std::optional<Switching> slowest;
  for (Index j = 0; j < u.cols() && u.rows() > 0; ++j) {
    const auto values = u.col(j).array();
    const double low = values.minCoeff();
    const double high = values.maxCoeff();
    // A row that holds an edge may have a value between the two.
    if (3 * (values > low && values < high).count() > values.size()) continue;
    const double middle = (low + high) / 2;
    const double cycle = std::max(cycle_of(values > middle), cycle_of(values < middle)) * *data.dt;
    if (cycle > (slowest ? slowest->cycle : 0)) slowest = {signals.inputs[j], cycle};
  }
  return slowest;
}

}  // namespace bayeslqr
