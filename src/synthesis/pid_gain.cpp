#include "synthesis/pid_gain.hpp"

#include <numbers>

namespace bayeslqr {
namespace {

using std::numbers::pi;

Dynamics filters_of(const ControllerStructure& structure, Index count) {
  const Columns fed = fed_states(structure);
  return {fed, Matrix::Zero(count, count), Matrix::Zero(count, std::ssize(fed)), identity(count)};
}

/// Loop shaping: the gains, in samples, with which the loop crosses over at this frequency with about this
/// phase margin. None where that needs more phase lead than the controller has.
std::optional<Pid> crossing_at(double frequency, std::complex<double> plant, double margin, bool derivative) {
  constexpr double most_lag = 1.45;  // radians: nearly a pure integrator
  const double least_lag = derivative ? -0.9 : 0.1;
  const double phase =
      std::arg(-plant) + (std::arg(-plant) < -0.6 ? 2 * pi : 0);  // the margin under a plain gain
  const double lag = phase - margin;
  if (lag < least_lag - 0.5 || phase > 1.15 * pi) return std::nullopt;
  // The controller is kp (1 + j (d − i)), with d = ω Td and i = 1 / (ω Ti). A PID has Ti = 4 Td.
  const double net = std::tan(std::clamp(lag, least_lag, most_lag));
  const double integral = derivative ? (net + std::sqrt(net * net + 1)) / 2 : net;
  const double kp = 1 / (std::abs(plant) * std::hypot(1, net));
  const double td = (integral - net) / frequency;
  return Pid{.kp = kp, .ki = kp * integral * frequency, .kd = kp * td, .filter_time = td / 3};
}

}  // namespace

PidGain::PidGain(const SpectralLoop& base, ControllerStructure structure, Vector signs, const PidFamily& kind)
    : Parametrisation(base.with_dynamics(filters_of(structure, kind.states() * signs.size())), {}),
      structure_(std::move(structure)),
      signs_(std::move(signs)),
      kind_(kind) {}

std::vector<Pid> PidGain::loops(const Matrix& theta) const {
  Matrix sizes = Matrix::Zero(4, theta.cols());
  sizes.topRows(theta.rows()) = theta.cwiseMax(-200).cwiseMin(200).array().exp();
  sizes.topRows(3) *= signs_.asDiagonal();
  std::vector<Pid> found;
  for (const auto& own : sizes.colwise()) {
    found.push_back(kind_.form.equivalent(
        {.kp = own(0), .ki = own(1), .kd = own(2) + 0.0, .filter_time = own(3), .averaged = kind_.averaged},
        structure_.dt.value_or(1)));
  }
  return found;
}

Matrix PidGain::parameters(const std::vector<Pid>& loops) const {
  Matrix sizes(4, loops.size());
  for (Index j = 0; j < sizes.cols(); ++j) {
    const Pid own = kind_.form.own(loops[j], structure_.dt.value_or(1));
    sizes.col(j) << own.kp, own.ki, own.kd, own.filter_time;
  }
  return sizes.topRows(kind_.parameters()).cwiseAbs().cwiseMax(1e-80).array().log();
}

// The filters' states have the units of the states that they filter.
Matrix PidGain::gain(const Matrix& theta) const {
  const auto [A, B, C, D] = pid_compensator(loops(theta), structure_).system;
  Matrix K(D.rows() + A.rows(), D.cols() + A.cols());
  K.topLeftCorner(D.rows(), D.cols()) = D;
  K.topRightCorner(D.rows(), A.cols()) = C;
  K.bottomLeftCorner(A.rows(), D.cols()) = B;
  K.bottomRightCorner(A.rows(), A.cols()) = A;
  const Vector& units = loop().state_scale();
  Vector rows(K.rows());
  Vector cols(K.cols());
  const Vector own = Vector::NullaryExpr(A.rows(), [&](Index i) { return units(i / kind_.states()); });
  rows << loop().input_scale(), own;
  cols << units(fed_states(structure_)), own;
  return -(rows.cwiseInverse().asDiagonal() * K * cols.asDiagonal());
}

// By central differences, which are good to ten digits for so smooth a map.
Matrix PidGain::jacobian(const Matrix& theta) const {
  constexpr double h = 1e-5;
  Matrix J;
  for (Index k = 0; k < theta.size(); ++k) {
    Matrix step = Matrix::Zero(theta.rows(), theta.cols());
    step(k) = h;
    const Matrix change = (gain(theta + step) - gain(theta - step)) / (2 * h);
    J.conservativeResize(change.size(), k + 1);
    J.col(k) = change.reshaped();
  }
  return J;
}

std::vector<PidGain> PidGain::for_plant(const SpectralLoop& base, const ControllerStructure& structure,
                                        const ModelArray& centre, const PidFamily& kind) {
  constexpr double spacing = 1.6;
  constexpr double slowest = 2e-4;
  std::vector<double> frequencies{0, slowest};
  while (frequencies.back() * spacing < 2) frequencies.push_back(frequencies.back() * spacing);
  frequencies.push_back(pi);
  const Index m = base.inputs();
  const double dt = structure.dt.value_or(1);
  const Spectrum G =
      base.responses({&centre, Selection::first(1)}, Matrix::Zero(m, base.gain_states()), frequencies)[0]
          .load;

  std::vector<PidGain> families;
  for (Index k = 1; k + 1 < std::ssize(frequencies); ++k) {
    for (const double margin : {1.1, 0.75}) {  // radians
      std::vector<Pid> loops;
      Vector signs(m);
      for (Index j = 0; j < m; ++j) {
        const std::complex<double> plant = G(j, j)(k + 1) * base.state_scale()(j) / base.input_scale()(j);
        for (const double sign : {1.0, -1.0}) {
          auto found = std::ssize(loops) == j
                           ? crossing_at(frequencies[k], sign * plant, margin, kind.derivative)
                           : std::nullopt;
          if (!found || !std::isnormal(found->kp)) continue;
          loops.push_back(
              kind.form.equivalent({found->kp, found->ki / dt, found->kd * dt, found->filter_time * dt}, dt));
          signs(j) = sign;
        }
      }
      if (std::ssize(loops) < m) continue;
      auto family = std::ranges::find(families, signs, &PidGain::signs);
      if (family == families.end()) family = families.emplace(families.end(), base, structure, signs, kind);
      Matrix theta = family->parameters(loops);
      if (family->starts_.empty() || family->starts_.back()() != theta)
        family->add_start([theta] { return theta; });
    }
  }
  return families;
}

}  // namespace bayeslqr
