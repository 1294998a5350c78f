#include "control/structure.hpp"

#include <algorithm>

#include "control/rate_filter.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"

namespace bayeslqr {

bool fits(const ControllerStructure& structure) {
  const auto all_below = [](const std::vector<Index>& indices, Index count) {
    return std::ranges::all_of(indices, [&](Index i) { return i >= 0 && i < count; });
  };
  return structure.measured >= 1 && all_below(structure.rates.of, structure.measured) &&
         all_below(structure.integrals, structure.measured + std::ssize(structure.rates.of));
}

// A rate is gain · (y − g), with g⁺ = pole · g + (1 − pole) y. An integral is s⁺ = s + dt x.
StateSpace measurement_filter(const ControllerStructure& structure) {
  const Index r = structure.measured;
  const Index rates = std::ssize(structure.rates.of);
  const Index n = rates + std::ssize(structure.integrals);
  const double dt = structure.dt.value_or(1);
  const RateFilter rate(structure.rates.cutoff, dt);
  StateSpace filter{identity(n), Matrix::Zero(n, r), Matrix::Zero(r + n, n), Matrix::Identity(r + n, r)};
  for (Index i = 0; i < rates; ++i) {
    filter.A(i, i) = rate.pole;
    filter.B(i, structure.rates.of[i]) = 1 - rate.pole;
    filter.C(r + i, i) = -rate.gain;
    filter.D(r + i, structure.rates.of[i]) = rate.gain;
  }
  for (Index i = rates; i < n; ++i) {
    filter.A.row(i) += dt * filter.C.row(structure.integrals[i - rates]);
    filter.B.row(i) = dt * filter.D.row(structure.integrals[i - rates]);
    filter.C(r + i, i) = 1;
  }
  return filter;
}

Matrix resting_state(const StateSpace& filter) {
  Matrix rest = Matrix::Zero(filter.B.rows(), filter.B.cols());
  for (Index i = 0; i < rest.rows(); ++i) {
    if (filter.A(i, i) != 1) rest.row(i) = filter.B.row(i) / (1 - filter.A(i, i));
  }
  return rest;
}

Matrix shared_states(const std::vector<std::string>& ours, const std::vector<std::string>& theirs) {
  return Matrix::NullaryExpr(std::ssize(ours), std::ssize(theirs),
                             [&](Index i, Index j) { return ours[i] == theirs[j] ? 1.0 : 0.0; });
}

Columns measured_by(const ControllerStructure& structure, const Signals& plant, std::string_view flag) {
  const Index count = structure.measured;
  const Index offered = std::ssize(plant.states);
  Columns named;
  bool in_place = true;
  for (Index i = 0; i < std::min(count, std::ssize(structure.states)); ++i) {
    const bool here = i < offered && plant.states[i] == structure.states[i];
    const Index found =
        here ? i : std::ranges::find(plant.states, structure.states[i]) - plant.states.begin();
    if (found == offered) continue;
    named.push_back(found);
    in_place = in_place && here;
  }
  if (std::ssize(named) == count && std::ranges::is_sorted(named)) return named;
  if (!in_place) {
    refuse("{}: the design's states are {}, but here they are {}. List them in the design's order.", flag,
           fmt::join(structure.states.begin(), structure.states.begin() + count, ", "),
           fmt::join(plant.states, ", "));
  }
  if (count != plant.logged() && count != offered) {
    refuse("{}: the design measures {} states, but here they are {}. Choose the design's with --state.", flag,
           count, fmt::join(plant.states, ", "));
  }
  return range(0, count);
}

StateSpace measurement_filter(const ControllerStructure& structure, const Signals& plant) {
  const Index offered = std::ssize(plant.states);
  const Columns measured = measured_by(structure, plant);
  const bool same_rates = structure.rates.of == plant.rates.of &&
                          structure.rates.cutoff == plant.rates.cutoff &&
                          (!plant.dt || structure.dt == plant.dt);
  if (same_rates && measured == range(0, plant.logged()))
    return measurement_filter({offered, {}, structure.integrals, structure.dt});
  return series(static_gain(identity(offered)(measured, Eigen::indexing::all)),
                measurement_filter(structure));
}

}  // namespace bayeslqr
