#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "control/compensator.hpp"
#include "control/law.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

Vector limit_for_each(const Vector& given, Index inputs, double none, std::string_view flag) {
  if (given.hasNaN()) refuse("{} must hold numbers.", flag);
  if (given.size() <= 1) return Vector::Constant(inputs, given.size() == 0 ? none : given(0));
  if (given.size() != inputs) {
    refuse("{} has {} values for {}. Give one for all, or one for each.", flag, given.size(),
           count_of(inputs, "input"));
  }
  return given;
}

void check_sizes(const ControlLaw& law) {
  if (law.x0.size() != law.K.cols() || law.u0.size() != law.K.rows())
    refuse("The design's x0 and u0 must fit its gain, which is {} x {}.", law.K.rows(), law.K.cols());
  if (!fits(law.wiring)) refuse("The design's rates and integrals must be of its states, counted from 0.");
  const double dt = law.wiring.dt.value_or(1);
  if (!law.K.allFinite() || !law.x0.allFinite() || !law.u0.allFinite() || !(dt > 0 && std::isfinite(dt)) ||
      !sensing_of(law.wiring).D.allFinite()) {
    refuse("The design's K, x0, u0 and dt must be finite, and dt above 0.");
  }
}

}  // namespace

std::optional<StateSpace> controller_of(const Design& design) {
  if (is_dynamic(design)) return design.controller;
  const Wiring wiring = wiring_of(design);
  if (design.K.size() == 0 || !fits(wiring)) return std::nullopt;
  return series(sensing_of(wiring), static_gain(-design.K));
}

void ControlLaw::adopt_gain(const Design& design) {
  K = design.K;
  x0 = design.x0.size() == 0 ? Vector::Zero(K.cols()) : design.x0;
  u0 = design.u0.size() == 0 ? Vector::Zero(K.rows()) : design.u0;
  states = names_or_default(design.states, K.cols(), "x", "states");
  check_sizes(*this);
  sensing = sensing_of(wiring);
  windup = Matrix::Zero(sensing.A.rows(), K.rows());
  start = resting_state(sensing);
}

// It starts as an observer would be that had long seen this y, with the inputs at u0.
void ControlLaw::adopt_compensator(const Design& design) {
  const StateSpace own = compensator_of(design);
  const auto& [A, B, C, D] = *design.controller;
  const Index r = wiring.measured;
  const Index n = A.rows();
  const Index order = own.A.rows();
  if (design.x0.size() != 0 && design.x0.size() != std::ssize(design.states))
    refuse("The design's x0 must fit its states.");
  K.resize(D.rows(), r + n);
  K.leftCols(r) = -D;
  K.rightCols(n) = -C;
  x0 = Vector::Zero(r + n);
  if (design.x0.size() > 0) x0.head(r) = design.x0.head(r);
  u0 = design.u0.size() == 0 ? Vector::Zero(K.rows()) : design.u0;
  states.assign(design.states.begin(), design.states.begin() + r);
  for (Index i = 1; i <= order; ++i) states.push_back(fmt::format("s{}", i));
  states.insert(states.end(), design.states.end() - (n - order), design.states.end());
  check_sizes(*this);
  sensing = {A, B, identity(r + n).rightCols(n), Matrix::Identity(r + n, r)};
  const Matrix L = observer_gain(own, design.anti_windup);
  windup = Matrix::Zero(n, K.rows());
  windup.topRows(order) = L;
  start = Matrix::Zero(n, r);
  if (order > 0)
    start.topRows(order) = least_squares(identity(order) - own.A + L * own.C, B.topRows(order) - L * D);
}

ControlLaw::ControlLaw(const Design& design, const InputLimits& limits)
    : wiring(wiring_of(design)), dynamic(is_dynamic(design)) {
  if (!has_controller(design)) refuse("The design has no gain, so there is no controller. {}", design.reason);
  if (!wiring.rates.of.empty() && !design.dt)
    refuse("The design has rates but no sample time. Give it its dt.");
  dynamic ? adopt_compensator(design) : adopt_gain(design);
  inputs = names_or_default(design.inputs, K.rows(), "u", "inputs");
  first_held = sensing.A.rows() - std::ssize(wiring.integrals);
  push = -K * sensing.C;

  constexpr double infinity = std::numeric_limits<double>::infinity();
  min = limit_for_each(limits.min, K.rows(), -infinity, "--input-min");
  max = limit_for_each(limits.max, K.rows(), infinity, "--input-max");
  for (Index i = 0; i < K.rows(); ++i) {
    if (min(i) < max(i) && min(i) <= u0(i) && u0(i) <= max(i)) continue;
    refuse(
        "--input-min and --input-max limit '{}' to [{}, {}]. Give a range that includes {:g}, the input that "
        "holds "
        "the set-point.",
        excerpt(inputs[i]), min(i), max(i), u0(i));
  }
}

struct Controller::Law : ControlLaw {
  using ControlLaw::ControlLaw;
};

Controller::Controller(const Design& design, const InputLimits& limits)
    : law_(std::make_shared<const Law>(design, limits)) {}

void Controller::reset() { started_ = false; }

Vector Controller::step(const Vector& y) {
  const ControlLaw& law = *law_;
  const Index measured = law.wiring.measured;
  if (y.size() != measured || !y.allFinite()) {
    refuse("The controller needs a finite value for each of {}.",
           fmt::join(law.states.begin(), law.states.begin() + measured, ", "));
  }
  const auto& [A, B, C, D] = law.sensing;
  const Vector error = y - law.x0.head(measured);
  if (!std::exchange(started_, true)) x_ = law.start.lazyProduct(error);

  Vector x = C.lazyProduct(x_) + D.lazyProduct(error);
  x.tail(x.size() - measured) -= law.x0.tail(x.size() - measured);
  const Vector wanted = law.u0 - law.K.lazyProduct(x);
  Vector u = wanted.cwiseMax(law.min).cwiseMin(law.max);

  Vector next = A.lazyProduct(x_) + B.lazyProduct(error) + law.windup.lazyProduct(u - wanted);
  for (Index i = law.first_held; i < next.size(); ++i) {
    if (((wanted - u).array() * law.push.col(i).array() * (next(i) - x_(i)) > 0).any()) next(i) = x_(i);
  }
  x_ = std::move(next);
  return u;
}

}  // namespace bayeslqr
