#include "control/realisation.hpp"

#include "control/reference.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"
#include "support/numbers.hpp"
#include "support/text.hpp"

namespace bayeslqr {

Vector limit_for_each(const Vector& given, Index inputs, double none, std::string_view flag) {
  if (given.hasNaN()) refuse("{} must hold numbers.", flag);
  if (given.size() <= 1) return Vector::Constant(inputs, given.size() == 0 ? none : given(0));
  if (given.size() != inputs) {
    refuse("{} has {} values for {}. Give one for all, or one for each.", flag, given.size(),
           count_of(inputs, "input"));
  }
  return given;
}

// It starts as an observer would be that had long seen this y, with the inputs at u0.
void Realisation::adopt_compensator(const ControlLaw& law) {
  const StateSpace& own = law.compensator.system;
  const auto [A, B, C, D] = as_system(law);
  const Index r = structure.measured;
  const Index n = A.rows();
  const Index order = own.A.rows();
  K.resize(D.rows(), r + n);
  K.leftCols(r) = -D;
  K.rightCols(n) = -C;
  x0 = Vector::Zero(r + n);
  x0.head(r) = law.point.x0.head(r);
  const std::vector<std::string>& names = law.structure.states;
  structure.states.resize(r);
  for (Index i = 1; i <= order; ++i) structure.states.push_back(fmt::format("s{}", i));
  structure.states.insert(structure.states.end(), names.end() - (n - order), names.end());
  filter = {A, B, identity(r + n).rightCols(n), Matrix::Identity(r + n, r)};
  const Matrix L = observer_gain(law.compensator);
  windup = Matrix::Zero(n, K.rows());
  windup.topRows(order) = L;
  start = Matrix::Zero(n, r);
  if (order > 0)
    start.topRows(order) = least_squares(identity(order) - own.A + L * own.C, B.topRows(order) - L * D);
}

// The other states rest as an observer's would, s = As + Be + L (u − v), and the integrals make v = u.
void Realisation::prepare_takeover() {
  const auto& [A, B, C, D] = filter;
  const Index n = A.rows();
  const Index m = K.rows();
  const Index r = structure.measured;
  const Index own = first_held;
  Matrix missing(m, r + m);  // u − v where s = 0
  missing << K * D, identity(m);
  Matrix driven = windup * missing;
  driven.leftCols(r) += B;
  const Matrix observer = A - windup * push;
  const Matrix rest = least_squares(identity(own) - observer.topLeftCorner(own, own), identity(own));
  takeover = Matrix::Zero(n + m, r + m);
  takeover.topRows(own) = rest * driven.topRows(own);
  Matrix by_integrals = identity(n).rightCols(n - own);
  by_integrals.topRows(own) = rest * observer.topRightCorner(own, n - own);
  takeover.topRows(n) +=
      by_integrals * least_squares(push * by_integrals, missing - push * takeover.topRows(n));
  takeover.bottomRows(m) = missing - push * takeover.topRows(n);
  if (takeover.bottomRows(m).norm() < 1e-9 * missing.norm()) takeover.bottomRows(m).setZero();
}

// The coming steps are spaced ever more widely, until the path's input has come to rest.
void Realisation::prepare_governor() {
  constexpr Index most_steps = 16;
  constexpr double at_rest = 0.02;
  constexpr double least_share = 0.05;  // of an input's range
  constexpr double usual_range = 4;     // spreads
  const auto& [tracked, steady, rate, acceleration, A, B, C, input_spread, steps] = reference;
  const Index m = K.rows();
  ahead.resize(0, A.rows());
  ahead_by_jump.resize(0, B.cols());
  if (!limited() || input_spread.size() == 0 || A.size() == 0) return;
  least_room = least_share * (max - min).array().isFinite().select(max - min, usual_range * input_spread);

  std::vector<Matrix> powers{A};  // A, A², A⁴, …
  double horizon = 1;
  double peak = 0;
  for (; powers.size() < 40 && powers.back().norm() > 1e-4;
       powers.emplace_back(powers.back() * powers.back())) {
    const double size =
        (input_spread.cwiseInverse().asDiagonal() * C.bottomRows(m) * powers.back() * B).norm();
    peak = std::max(peak, size);
    if (size > at_rest * peak) horizon = std::exp2(static_cast<double>(powers.size()));
  }
  double step = 0;
  for (Index k = most_steps - 1; k >= 0 && step <= horizon; --k) {
    Matrix rows = C.bottomRows(m);
    for (std::size_t bit = 0; bit < powers.size(); ++bit) {
      if ((static_cast<std::uint64_t>(step) >> bit & 1U) != 0) rows *= powers[bit];
    }
    ahead.conservativeResize(ahead.rows() + m, Eigen::NoChange);
    ahead.bottomRows(m) = rows;
    step = std::max(step + 1,
                    std::floor(step * std::pow(horizon / std::max(step, 1.0), 1.0 / std::max<Index>(k, 1))));
  }
  ahead_by_jump = ahead * B + steady.bottomRows(m).replicate(ahead.rows() / m, 1);
}

Realisation::Realisation(const ControlLaw& law, const Vector& least, const Vector& most)
    : structure(law.structure),
      dynamic(law.kind != ControllerKind::static_gain),
      K(law.K),
      x0(law.point.x0),
      u0(law.point.u0),
      filter(measurement_filter(structure)),
      windup(Matrix::Zero(filter.A.rows(), K.rows())),
      start(resting_state(filter)),
      pid(law.pid),
      compensation(u0.size(), structure.measured),
      fade(std::exp(-law.crossover / 4)),
      reference(law.reference.value_or(plain_reference({}, structure.measured, u0.size()))),
      r0(x0(reference.tracked)) {
  if (!structure.rates.of.empty() && !structure.dt)
    refuse("The design has rates but no sample time. Give it its dt.");
  if (dynamic) adopt_compensator(law);
  structure.states = names_or_default(structure.states, K.cols(), "x", "states");
  structure.inputs = names_or_default(structure.inputs, K.rows(), "u", "inputs");
  first_held = filter.A.rows() - std::ssize(structure.integrals);
  push = -K * filter.C;

  min = limit_for_each(least, K.rows(), -infinity, "--input-min");
  max = limit_for_each(most, K.rows(), infinity, "--input-max");
  for (Index i = 0; i < K.rows(); ++i) {
    if (min(i) < max(i) && min(i) <= u0(i) && u0(i) <= max(i)) continue;
    refuse(
        "--input-min and --input-max limit '{}' to [{}, {}]. Give a range that includes {:g}, the input that "
        "holds the set-point.",
        excerpt(structure.inputs[i]), min(i), max(i), u0(i));
  }
  prepare_takeover();
  prepare_governor();
}

}  // namespace bayeslqr
