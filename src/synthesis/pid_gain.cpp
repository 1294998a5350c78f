#include "synthesis/pid_gain.hpp"

#include <numbers>

namespace bayeslqr {
namespace {

using std::numbers::pi;

constexpr Index per_loop = 4;
constexpr Index per_notch = 3;

/// A loop's states have the units of its reading, and a notch's those of the input.
Vector own_units(const SpectralLoop& base, const PidFamily& kind, Index loops) {
  std::vector<double> units;
  for (Index j = 0; j < loops; ++j) units.insert(units.end(), kind.states(j), base.state_scale()(j));
  units.insert(units.end(), 2 * kind.notches.size(), base.input_scale()(0));
  return Vector::Map(units.data(), std::ssize(units));
}

std::shared_ptr<const Loop> loop_around(const SpectralLoop& base, const PidFamily& kind, Index loops) {
  const Columns fed = fed_states(kind.structure);
  const Index count = own_units(base, kind, loops).size();
  const auto loop = base.with_dynamics(
      {fed, Matrix::Zero(count, count), Matrix::Zero(count, std::ssize(fed)), identity(count)});
  loop->break_at(range(0, std::ssize(kind.inner)));
  return loop;
}

}  // namespace

PidGain::PidGain(const SpectralLoop& base, PidFamily kind, Vector signs)
    : Parametrisation(loop_around(base, kind, signs.size()), {}),
      kind_(std::move(kind)),
      signs_(std::move(signs)),
      units_(own_units(base, kind_, signs_.size())) {
  for (Index j = 0; j < signs_.size(); ++j) {
    const PidTerms& terms = kind_.terms_in(j);
    free_.push_back(per_loop * j);
    if (terms.integral) free_.push_back(per_loop * j + 1);
    if (terms.derivative) free_.push_back(per_loop * j + 2);
    if (terms.derivative && !kind_.form.filter_time && kind_.averaged == 1) free_.push_back(per_loop * j + 3);
  }
  append_range(free_, per_loop * signs_.size(), per_notch * std::ssize(kind_.notches));
}

Index PidGain::entries() const { return per_loop * signs_.size() + per_notch * std::ssize(kind_.notches); }

Diagram PidGain::law(const Matrix& theta) const {
  const double dt = kind_.structure.dt.value_or(1);
  Vector sizes = Vector::Zero(entries());
  sizes(free_) = theta.reshaped().cwiseMax(-200).cwiseMin(200).array().exp();
  std::vector<Pid> loops;
  for (Index j = 0; j < signs_.size(); ++j) {
    const Vector own = signs_(j) * sizes.segment<per_loop>(per_loop * j);
    const OwnGains gains{own(0),           own(1) + 0.0,   own(2) + 0.0,
                         std::abs(own(3)), kind_.averaged, kind_.setpoint_weight};
    loops.push_back(j > 0 && !kind_.inner.empty()
                        ? kind_.form.inner({own(0), gains.ki, gains.kd, gains.filter_time}, dt)
                        : kind_.form.equivalent(gains, dt));
  }
  std::vector<NotchFilter> notches;
  for (Index k = per_loop * signs_.size(); k < sizes.size(); k += per_notch)
    notches.push_back({std::atan(std::min(sizes(k), 1e3)) / (pi * dt), sizes(k + 1), sizes(k + 2)});
  return pid_law(std::move(loops), kind_.structure, kind_.point, notches);
}

Matrix PidGain::parameters(const std::vector<Pid>& loops, const std::vector<NotchFilter>& notches) const {
  const double dt = kind_.structure.dt.value_or(1);
  Vector sizes(entries());
  Index k = 0;
  for (const Pid& loop : loops) {
    const OwnGains own = kind_.form.own(loop, dt);
    sizes.segment<per_loop>(std::exchange(k, k + per_loop)) << own.kp, own.ki, own.kd, own.filter_time;
  }
  for (const auto& [hertz, width, depth] : notches)
    sizes.segment<per_notch>(std::exchange(k, k + per_notch)) << std::tan(pi * hertz * dt), width, depth;
  return sizes(free_).cwiseAbs().cwiseMax(1e-80).array().log();
}

Vector PidGain::over_theta(const Vector& weights, Index first) const {
  Vector all = Vector::Zero(entries());
  all.segment(first, weights.size()) = weights;
  return all(free_);
}

// Td / Ti is kd ki / kp², and the filter time over Td is T kp / kd.
Matrix PidGain::preferences() const {
  Matrix columns(free_.size(), 0);
  const auto add = [&](const Vector& rule, Index loop) {
    columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
    columns.rightCols(1) = over_theta(rule, per_loop * loop);
  };
  for (Index j = 0; j < signs_.size(); ++j) {
    if (kind_.terms_in(j).integral && kind_.terms_in(j).derivative) add(Vector{{-2, 1, 1, 0}}, j);
    if (std::ranges::count(free_, per_loop * j + 3) > 0) add(Vector{{1, 0, -1, 1}}, j);
  }
  return columns;
}

Matrix PidGain::bounds() const {
  Matrix columns(free_.size() + 1, 0);
  const auto add = [&](const Vector& weights, Index first, double most) {
    columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
    columns.rightCols(1) << over_theta(weights, first), most;
  };
  for (const auto& [weights, most, loop] : kind_.bounds) add(weights, per_loop * loop, most);
  for (Index j = 0; j < signs_.size() && kind_.form.longest_filter < infinity; ++j) {
    if (std::ranges::count(free_, per_loop * j + 3) > 0)
      add(Vector{{1.0}}, per_loop * j + 3, std::log(kind_.form.longest_filter));
  }
  // A notch stays below 0.94 of the Nyquist frequency, with a width and a depth from 0.01 to 1.
  for (Index k = per_loop * signs_.size(); k < entries(); k += per_notch) {
    add(Vector{{1.0}}, k, std::log(10));
    for (const Index entry : {k + 1, k + 2}) {
      add(Vector{{1.0}}, entry, 0);
      add(Vector{{-1.0}}, entry, std::log(100));
    }
  }
  return columns;
}

Matrix PidGain::gain(const Matrix& theta) const {
  auto [A, B, C, D] = compensator_of(law(theta)).system;
  Matrix K = Matrix::Zero(D.rows() + units_.size(), D.cols() + units_.size());
  K.topLeftCorner(D.rows(), D.cols()) = D;
  K.block(0, D.cols(), D.rows(), A.cols()) = C;
  K.block(D.rows(), 0, A.rows(), D.cols()) = B;
  K.block(D.rows(), D.cols(), A.rows(), A.cols()) = A;
  Vector rows(K.rows());
  Vector cols(K.cols());
  rows << loop().input_scale(), units_;
  cols << loop().state_scale()(fed_states(kind_.structure)), units_;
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

}  // namespace bayeslqr
