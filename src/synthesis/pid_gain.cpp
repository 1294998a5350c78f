#include "synthesis/pid_gain.hpp"

#include <numbers>

namespace bayeslqr {
namespace {

using std::numbers::pi;

Dynamics filters_of(const ControllerStructure& structure, Index count) {
  const Columns fed = fed_states(structure);
  return {fed, Matrix::Zero(count, count), Matrix::Zero(count, std::ssize(fed)), identity(count)};
}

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

}  // namespace

PidGain::PidGain(const SpectralLoop& base, PidFamily kind, Vector signs)
    : Parametrisation(base.with_dynamics(filters_of(kind.structure, kind.states() * signs.size())), {}),
      kind_(std::move(kind)),
      signs_(std::move(signs)),
      free_{0} {
  if (kind_.terms.integral) free_.push_back(1);
  if (kind_.terms.derivative) free_.push_back(2);
  if (kind_.terms.derivative && !kind_.form.filter_time && kind_.averaged == 1) free_.push_back(3);
}

Diagram PidGain::law(const Matrix& theta) const {
  Matrix sizes = Matrix::Zero(4, theta.cols());
  sizes(free_, Eigen::indexing::all) = theta.cwiseMax(-200).cwiseMin(200).array().exp();
  sizes.topRows(3) *= signs_.asDiagonal();
  std::vector<Pid> loops;
  for (const auto& own : sizes.colwise()) {
    loops.push_back(kind_.form.equivalent(
        {own(0), own(1) + 0.0, own(2) + 0.0, own(3), kind_.averaged, kind_.setpoint_weight},
        kind_.structure.dt.value_or(1)));
  }
  return pid_law(std::move(loops), kind_.structure, kind_.point);
}

Matrix PidGain::parameters(const std::vector<Pid>& loops) const {
  Matrix sizes(4, loops.size());
  for (Index j = 0; j < sizes.cols(); ++j) {
    const OwnGains own = kind_.form.own(loops[j], kind_.structure.dt.value_or(1));
    sizes.col(j) << own.kp, own.ki, own.kd, own.filter_time;
  }
  return sizes(free_, Eigen::indexing::all).cwiseAbs().cwiseMax(1e-80).array().log();
}

// Td / Ti is kd ki / kp², and the filter time over Td is T kp / kd.
Matrix PidGain::preferences() const {
  const Index size = std::ssize(free_);
  std::vector<Eigen::Vector4d> rules;
  if (kind_.terms.integral && kind_.terms.derivative) rules.emplace_back(-2, 1, 1, 0);
  if (free_.back() == 3) rules.emplace_back(1, 0, -1, 1);
  Matrix columns = Matrix::Zero(size * signs_.size(), std::ssize(rules) * signs_.size());
  for (Index k = 0; k < columns.cols(); ++k)
    columns.col(k).segment(k / std::ssize(rules) * size, size) = rules[k % rules.size()](free_);
  return columns;
}

Matrix PidGain::bounds() const {
  std::vector<GainBound> rules = kind_.bounds;
  for (Index j = 0; j < signs_.size() && free_.back() == 3 && kind_.form.longest_filter < infinity; ++j)
    rules.push_back({Eigen::Vector4d::Unit(3), std::log(kind_.form.longest_filter), j});
  const Index size = std::ssize(free_);
  Matrix columns = Matrix::Zero(size * signs_.size() + 1, std::ssize(rules));
  for (Index k = 0; k < columns.cols(); ++k) {
    columns.col(k).segment(rules[k].loop * size, size) = rules[k].weights(free_);
    columns(size * signs_.size(), k) = rules[k].most;
  }
  return columns;
}

// The filters' states have the units of the states that they filter.
Matrix PidGain::gain(const Matrix& theta) const {
  const Diagram diagram = law(theta);
  auto [A, B, C, D] = compensator_of(diagram).system;
  Matrix K =
      Matrix::Zero(D.rows() + kind_.states() * signs_.size(), D.cols() + kind_.states() * signs_.size());
  K.topLeftCorner(D.rows(), D.cols()) = D;
  K.block(0, D.cols(), D.rows(), A.cols()) = C;
  K.block(D.rows(), 0, A.rows(), D.cols()) = B;
  K.block(D.rows(), D.cols(), A.rows(), A.cols()) = A;
  const Vector& units = loop().state_scale();
  const Columns& controlled = diagram.find<PidBlock>()->controlled();
  Vector rows(K.rows());
  Vector cols(K.cols());
  const Vector own = Vector::NullaryExpr(K.rows() - D.rows(),
                                         [&](Index i) { return units(controlled[i / kind_.states()]); });
  rows << loop().input_scale(), own;
  cols << units(fed_states(kind_.structure)), own;
  return -(rows.cwiseInverse().asDiagonal() * K * cols.asDiagonal());
}

// By forward differences, which are good to seven digits for so smooth a map.
Matrix PidGain::jacobian(const Matrix& theta) const {
  constexpr double h = 1e-7;
  const Matrix here = gain(theta);
  Matrix J(here.size(), theta.size());
  for (Index k = 0; k < theta.size(); ++k) {
    Matrix moved = theta;
    moved(k) += h;
    J.col(k) = ((gain(moved) - here) / h).reshaped();
  }
  return J;
}

// Both signs of a loop may have a start at one frequency: a stable plant needs the one with more phase in
// hand, and an unstable one the other. That choice is the same whichever sign the plant has.
std::vector<PidGain> PidGain::for_plant(const SpectralLoop& base, const PidFamily& kind,
                                        const ModelArray& centre) {
  constexpr double spacing = 1.6;
  constexpr double slowest = 2e-4;
  std::vector<double> frequencies{0, slowest};
  while (frequencies.back() * spacing < 2) frequencies.push_back(frequencies.back() * spacing);
  frequencies.push_back(pi);
  const Index m = base.inputs();
  const Columns controlled = controlled_states(m);
  const double dt = kind.structure.dt.value_or(1);
  const Spectrum G =
      base.responses({&centre, Selection::first(1)}, Matrix::Zero(m, base.gain_states()), frequencies)[0]
          .load;

  const auto add_start = [&](std::vector<PidGain>& families, bool is_gentle, Index k, double margin,
                             bool more_phase) {
    std::vector<Pid> loops;
    Vector signs(m);
    for (Index j = 0; j < m; ++j) {
      const auto plant =
          G(controlled[j], j)(k + 1) * base.state_scale()(controlled[j]) / base.input_scale()(j);
      signs(j) = (phase_in_hand(plant) > phase_in_hand(-plant)) == more_phase ? 1 : -1;
      auto found = crossing_at(frequencies[k], signs(j) * plant, margin, kind.terms);
      if (!found) found = crossing_at(frequencies[k], (signs(j) *= -1) * plant, margin, kind.terms);
      if (!found) return;
      if (!is_gentle) found->filter_time /= 4;
      if (is_gentle && kind.form.filter_time) found->kd /= 20;
      loops.push_back(
          kind.form.equivalent({found->kp, found->ki / dt, found->kd * dt, found->filter_time * dt}, dt));
    }
    auto family = std::ranges::find(families, signs, &PidGain::signs);
    if (family == families.end()) family = families.emplace(families.end(), base, kind, signs);
    Matrix theta = family->parameters(loops);
    if (std::ranges::none_of(family->starts_, [&](const LazyStart& start) { return start() == theta; }))
      family->add_start([theta] { return theta; });
  };
  // Noise, or a plant that is lively at high frequencies, may need a gentle derivative, which a descent from
  // a sharp one would not find. It has a slow filter or, where that is fixed, little gain.
  std::vector<PidGain> all;
  for (const bool is_gentle : {false, true}) {
    std::vector<PidGain> families;
    for (Index k = 1; k + 1 < std::ssize(frequencies); ++k) {
      for (const double margin : {1.1, 0.75}) {  // radians
        for (const bool more_phase : {true, false}) add_start(families, is_gentle, k, margin, more_phase);
      }
    }
    std::ranges::move(families, std::back_inserter(all));
    if (!kind.terms.derivative) break;
  }
  return all;
}

}  // namespace bayeslqr
