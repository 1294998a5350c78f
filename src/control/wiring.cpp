#include "control/wiring.hpp"

#include <algorithm>

#include "control/rate_filter.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"

namespace bayeslqr {

Wiring wiring_of(const Design& design) {
  const Index states = design.K.size() > 0 ? design.K.cols() : std::ssize(design.states);
  return {states - std::ssize(design.rates.of) - std::ssize(design.integrals), design.rates, design.integrals,
          design.dt};
}

bool fits(const Wiring& wiring) {
  const auto all_below = [](const std::vector<Index>& indices, Index count) {
    return std::ranges::all_of(indices, [&](Index i) { return i >= 0 && i < count; });
  };
  return wiring.measured >= 1 && all_below(wiring.rates.of, wiring.measured) &&
         all_below(wiring.integrals, wiring.measured + std::ssize(wiring.rates.of));
}

// A rate is gain · (y − g), with g⁺ = pole · g + (1 − pole) y. An integral is s⁺ = s + dt x.
StateSpace sensing_of(const Wiring& wiring) {
  const Index r = wiring.measured;
  const Index rates = std::ssize(wiring.rates.of);
  const Index n = rates + std::ssize(wiring.integrals);
  const double dt = wiring.dt.value_or(1);
  const RateFilter filter(wiring.rates.cutoff, dt);
  StateSpace sensing{identity(n), Matrix::Zero(n, r), Matrix::Zero(r + n, n), Matrix::Identity(r + n, r)};
  for (Index i = 0; i < rates; ++i) {
    sensing.A(i, i) = filter.pole;
    sensing.B(i, wiring.rates.of[i]) = 1 - filter.pole;
    sensing.C(r + i, i) = -filter.gain;
    sensing.D(r + i, wiring.rates.of[i]) = filter.gain;
  }
  for (Index i = rates; i < n; ++i) {
    sensing.A.row(i) += dt * sensing.C.row(wiring.integrals[i - rates]);
    sensing.B.row(i) = dt * sensing.D.row(wiring.integrals[i - rates]);
    sensing.C(r + i, i) = 1;
  }
  return sensing;
}

Matrix resting_state(const StateSpace& sensing) {
  Matrix rest = Matrix::Zero(sensing.B.rows(), sensing.B.cols());
  for (Index i = 0; i < rest.rows(); ++i) {
    if (sensing.A(i, i) != 1) rest.row(i) = sensing.B.row(i) / (1 - sensing.A(i, i));
  }
  return rest;
}

Columns measured_by(const Design& design, const Signals& plant) {
  const Index count = wiring_of(design).measured;
  const Index offered = std::ssize(plant.states);
  Columns named;
  bool in_place = true;
  for (Index i = 0; i < std::min(count, std::ssize(design.states)); ++i) {
    const bool here = i < offered && plant.states[i] == design.states[i];
    const Index found = here ? i : std::ranges::find(plant.states, design.states[i]) - plant.states.begin();
    if (found == offered) continue;
    named.push_back(found);
    in_place = in_place && here;
  }
  if (std::ssize(named) == count && std::ranges::is_sorted(named)) return named;
  if (!in_place) {
    refuse("--gain: the design's states are {}, but here they are {}. List them in the design's order.",
           fmt::join(design.states.begin(), design.states.begin() + count, ", "),
           fmt::join(plant.states, ", "));
  }
  if (count != plant.logged() && count != offered) {
    refuse("--gain: the design measures {} states, but here they are {}. Choose the design's with --state.",
           count, fmt::join(plant.states, ", "));
  }
  return range(0, count);
}

StateSpace connect(const Design& design, const Signals& plant) {
  const Wiring wiring = wiring_of(design);
  const Index offered = std::ssize(plant.states);
  const Columns measured = measured_by(design, plant);
  const bool same_rates = wiring.rates.of == plant.rates.of && wiring.rates.cutoff == plant.rates.cutoff &&
                          (!plant.dt || wiring.dt == plant.dt);
  if (same_rates && measured == range(0, plant.logged()))
    return sensing_of({offered, {}, wiring.integrals, wiring.dt});
  return series(static_gain(identity(offered)(measured, Eigen::indexing::all)), sensing_of(wiring));
}

}  // namespace bayeslqr
