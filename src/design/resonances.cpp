#include "design/resonances.hpp"

#include <numbers>

#include "support/parallel.hpp"
#include "support/statistics.hpp"

namespace bayeslqr {
namespace {

using Pole = std::complex<double>;  // its logarithm, so the size is the frequency

constexpr double most_damping = 0.2;

double damping_of(Pole pole) { return -pole.real() / std::abs(pole); }

std::vector<Pole> ringing_poles(const Model& model, double damping) {
  std::vector<Pole> poles;
  for (const Pole pole : eigenvalues(model.A)) {
    if (pole.imag() > 0 && std::abs(damping_of(std::log(pole))) < damping) poles.push_back(std::log(pole));
  }
  std::ranges::sort(poles, {}, [](Pole pole) { return std::abs(pole); });
  return poles;
}

/// The factor on its frequency, either way, within which its peak has fallen off.
double reach_of(Pole pole) { return 1 + std::max(3 * std::abs(damping_of(pole)), 0.1); }

/// A pole that a zero nearly cancels makes no peak.
bool makes_peak(const Model& model, Index logged, Pole pole) {
  constexpr double prominence = 1.4;
  const double spread = reach_of(pole);
  ComplexVector z(3);
  z << std::polar(1.0, pole.imag() / spread), std::polar(1.0, pole.imag()),
      std::polar(1.0, pole.imag() * spread);
  const Spectrum G =
      response({model.A, model.B, Matrix::Identity(logged, model.A.rows()), Matrix::Zero(logged, 1)}, z);
  return pole.imag() * spread < std::numbers::pi &&
         std::ranges::any_of(
             range(0, logged),
             [&](Index i) {
               const Vector sizes = G(i, 0).abs();
               return sizes(1) > prominence * std::max(sizes(0), sizes(2));
             });
}

}  // namespace

std::vector<Resonance> resonances_of(const Plants& plants) {
  constexpr Index most_states = 150;
  constexpr Index count = 40;
  constexpr double near = 0.15;  // of its frequency
  const Plants plain{.source = plants.source};
  const Memory& memory = plain.memory();
  if (memory.layout.inputs != 1 || memory.units.size() > most_states) return {};
  const Model centre = memory.open_loops(plain.centre().models)[0];
  std::vector<Pole> poles = ringing_poles(centre, most_damping);
  std::erase_if(poles, [&](Pole pole) { return !makes_peak(centre, memory.layout.logged, pole); });
  // A broad pole beside a far sharper one has only borrowed its peak.
  std::erase_if(poles, [all = poles](Pole pole) {
    return std::ranges::any_of(all, [&](Pole other) {
      return 2 * std::abs(damping_of(other)) < std::abs(damping_of(pole)) &&
             std::abs(std::log(other.imag() / pole.imag())) < std::log(reach_of(pole));
    });
  });
  if (poles.empty()) return {};

  const ModelArray all = plain.draws(Purpose::report, count);
  const std::vector<Model> draws = memory.open_loops(all.chosen(evenly(all.size(), count)));
  std::vector<std::vector<Pole>> theirs(draws.size());
  parallel_for(std::ssize(draws), [&](Index i) { theirs[i] = ringing_poles(draws[i], 2 * most_damping); });
  const double per_radian = 1 / (2 * std::numbers::pi * plants.source.subject.signals.dt.value_or(1));
  std::vector<Resonance> found;
  for (const Pole pole : poles) {
    std::vector<double> hertz;
    std::vector<double> damping;
    for (const std::vector<Pole>& own : theirs) {
      const auto nearest =
          std::ranges::min_element(own, {}, [&](Pole other) { return std::abs(other - pole); });
      if (nearest == own.end() || std::abs(*nearest - pole) > near * std::abs(pole)) continue;
      hertz.push_back(per_radian * std::abs(*nearest));
      damping.push_back(damping_of(*nearest));
    }
    if (20 * hertz.size() < 19 * draws.size()) continue;
    found.push_back(
        {estimate_of(per_radian * std::abs(pole), hertz), estimate_of(damping_of(pole), damping)});
  }
  return found;
}

std::vector<NotchFilter> first_notches(const std::vector<Resonance>& resonances, Index count, double dt) {
  const double highest = 0.4 / dt;
  std::vector<NotchFilter> notches;
  for (const auto& [hertz, damping] : resonances) {
    // A slower controller meets its alias.
    const double seen = std::abs(std::remainder(hertz.value, 1 / dt));
    notches.push_back(
        {std::clamp(seen, 1e-3 * highest, highest), 0.5, std::clamp(2 * damping.value, 0.03, 0.5)});
  }
  while (std::ssize(notches) < count)
    notches.push_back({notches.empty() ? highest / 3 : std::sqrt(notches.back().hertz * highest), 0.5, 0.7});
  notches.resize(count);
  return notches;
}

}  // namespace bayeslqr
