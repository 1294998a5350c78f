#include "synthesis/pid_starts.hpp"

#include <numbers>

namespace bayeslqr {
namespace {

using std::numbers::pi;

/// The phase margin under a plain gain that crosses over here.
double phase_in_hand(std::complex<double> plant) {
  return std::arg(-plant) + (std::arg(-plant) < -0.6 ? 2 * pi : 0);
}

/// Loop shaping: the gains, in samples, with which the loop crosses over at this frequency with about this
/// phase margin. None where that needs more phase lead than the controller has.
std::optional<OwnGains> crossing_at(double frequency, std::complex<double> plant, double margin,
                                    const PidTerms& terms) {
  // In radians. Each term is at least a tenth of kp, and an integral is at most nearly all.
  const double least_lag = terms.derivative ? -0.9 : (terms.integral ? 0.1 : 0);
  const double most_lag = terms.integral ? 1.45 : (terms.derivative ? -0.1 : 0);
  const double lag = phase_in_hand(plant) - margin;
  if (lag < least_lag - 0.5 || phase_in_hand(plant) > 1.15 * pi || !std::isnormal(std::abs(plant)))
    return std::nullopt;
  // The controller is kp (1 + j (d − i)), with d = ω Td and i = 1 / (ω Ti). A PID has Ti = 4 Td.
  const double net = std::tan(std::clamp(lag, least_lag, most_lag));
  const double integral =
      !terms.integral ? 0 : (terms.derivative ? (net + std::sqrt(net * net + 1)) / 2 : net);
  // Without an integral, a flat plant may have to stay below a gain of 1.
  const double kp = (terms.integral || margin < 1 ? 1 : 0.3) / (std::abs(plant) * std::hypot(1, net));
  const double td = (integral - net) / frequency;
  return OwnGains{kp, kp * integral * frequency, kp * td, td};
}

class LoopShaper {
 public:
  LoopShaper(const SpectralLoop& base, const PidFamily& kind, const ModelArray& centre)
      : base_(base), kind_(kind), dt_(kind.structure.dt.value_or(1)) {
    constexpr double spacing = 1.6;
    constexpr double slowest = 2e-4;
    frequencies_ = {0, slowest};
    while (frequencies_.back() * spacing < 2) frequencies_.push_back(frequencies_.back() * spacing);
    frequencies_.push_back(pi);
    plant_ = base.responses({&centre, Selection::first(1)}, Matrix::Zero(base.inputs(), base.gain_states()),
                            frequencies_)[0]
                 .load;
    z_ = ComplexVector::Ones(plant_.nodes());
    for (Index k = 0; k < std::ssize(frequencies_); ++k) z_(k + 1) = std::polar(1.0, frequencies_[k]);
    for (const NotchFilter& notch : kind.notches)
      plant_ = plant_ * response(*NotchBlock(notch, 1).linear(kind.structure), z_);
  }

  // Both signs of a loop may have a start at one frequency: a stable plant needs the one with more phase in
  // hand, and an unstable one the other. That choice is the same whichever sign the plant has.
  [[nodiscard]] std::vector<PidGain> families(bool is_gentle) const {
    std::vector<PidGain> found;
    // Each loop of a cascade crosses over so many of the frequencies below the one within it.
    const std::vector<Index> gaps = kind_.inner.empty() ? std::vector<Index>{0} : std::vector<Index>{2, 4, 7};
    for (Index k = 1; k + 1 < std::ssize(frequencies_); ++k) {
      for (const double margin : {1.1, 0.75}) {  // radians
        for (const bool more_phase : {true, false}) {
          for (const Index gap : gaps) add_start(found, {k, gap, margin, more_phase, is_gentle});
        }
      }
    }
    return found;
  }

 private:
  struct Shape {
    Index crossover;
    Index gap;
    double margin;
    bool more_phase;
    bool is_gentle;
  };

  /// From the last loop to the first.
  void add_start(std::vector<PidGain>& families, const Shape& shape) const {
    const Index count = base_.inputs() + std::ssize(kind_.inner);
    std::vector<Pid> loops(count);
    Vector signs(count);
    ComplexVector driven =
        ComplexVector::Ones(z_.size());  // the input, for a unit of a cascade's present output
    for (Index j = count - 1, k = shape.crossover; j >= 0; --j, k -= shape.gap) {
      if (k < 1) return;
      const Index input = kind_.inner.empty() ? j : 0;
      const ComplexVector G =
          plant_(j, input) * driven.array() * base_.state_scale()(j) / base_.input_scale()(input);
      const auto plant = G(k + 1);
      // An inner loop must be stable alone.
      const bool more_phase = shape.more_phase || (j > 0 && !kind_.inner.empty());
      signs(j) = (phase_in_hand(plant) > phase_in_hand(-plant)) == more_phase ? 1 : -1;
      auto found = crossing_at(frequencies_[k], signs(j) * plant, shape.margin, kind_.terms_in(j));
      if (!found)
        found = crossing_at(frequencies_[k], (signs(j) *= -1) * plant, shape.margin, kind_.terms_in(j));
      if (!found) return;
      if (!shape.is_gentle) found->filter_time /= 4;
      if (shape.is_gentle && kind_.form.filter_time) found->kd /= 20;
      loops[j] =
          kind_.form.equivalent({found->kp, found->ki / dt_, found->kd * dt_, found->filter_time * dt_}, dt_);
      if (kind_.inner.empty()) continue;
      const Eigen::ArrayXcd change = 1 - z_.array().inverse() + 1e-12;
      const Eigen::ArrayXcd forward = signs(j) * (found->kp + found->ki / (change * z_.array()));
      driven.array() *=
          forward /
          (1 + G.array() * (forward + signs(j) * found->kd * change / (1 + found->filter_time * change)));
    }
    auto family = std::ranges::find(families, signs, &PidGain::signs);
    if (family == families.end()) family = families.emplace(families.end(), base_, kind_, signs);
    Matrix theta = family->parameters(loops, kind_.notches);
    if (std::ranges::none_of(family->starts(), [&](const LazyStart& start) { return start() == theta; }))
      family->add_start([theta] { return theta; });
  }

  const SpectralLoop& base_;
  const PidFamily& kind_;
  double dt_;
  std::vector<double> frequencies_;
  Spectrum plant_;  // past the notches
  ComplexVector z_;
};

}  // namespace

// Noise, or a plant that is lively at high frequencies, may need a gentle derivative, which a descent from a
// sharp one would not find. It has a slow filter or, where that is fixed, little gain.
std::vector<PidGain> pid_families(const SpectralLoop& base, const PidFamily& kind, const ModelArray& centre) {
  const LoopShaper shaper(base, kind, centre);
  std::vector<PidGain> all = shaper.families(false);
  if (kind.terms.derivative || std::ranges::any_of(kind.inner, &PidTerms::derivative))
    std::ranges::move(shaper.families(true), std::back_inserter(all));
  return all;
}

}  // namespace bayeslqr
