#include <algorithm>
#include <limits>

#include "control/law.hpp"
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

std::vector<std::string> names_or_numbers(std::vector<std::string> names, char letter, Index count) {
  if (!names.empty()) return names;
  for (Index i = 1; i <= count; ++i) names.push_back(letter + std::to_string(i));
  return names;
}

bool all_below(const std::vector<Index>& indices, Index count) {
  return std::ranges::all_of(indices, [&](Index i) { return i >= 0 && i < count; });
}

void check_sizes(const ControlLaw& law) {
  const Index n = law.K.cols();
  const Index m = law.K.rows();
  if (law.x0.size() != n || std::ssize(law.states) != n || law.u0.size() != m ||
      std::ssize(law.inputs) != m) {
    refuse("The design's x0, u0, states and inputs must fit its gain, which is {} x {}.", m, n);
  }
  if (law.measured < 1 || !all_below(law.rated, law.measured) ||
      !all_below(law.integrated, law.first_integral())) {
    refuse("The design's rates and integrals must be of its states, counted from 0.");
  }
  if (!law.K.allFinite() || !law.x0.allFinite() || !law.u0.allFinite() || !std::isfinite(law.filter.gain) ||
      !(law.dt > 0 && std::isfinite(law.dt))) {
    refuse("The design's K, x0, u0 and dt must be finite, and dt above 0.");
  }
}

}  // namespace

ControlLaw::ControlLaw(const Design& design, const InputLimits& limits)
    : K(design.K),
      x0(design.x0.size() == 0 ? Vector::Zero(K.cols()) : design.x0),
      u0(design.u0.size() == 0 ? Vector::Zero(K.rows()) : design.u0),
      states(names_or_numbers(design.states, 'x', K.cols())),
      inputs(names_or_numbers(design.inputs, 'u', K.rows())),
      rated(design.rates.of),
      integrated(design.integrals),
      measured(K.cols() - std::ssize(rated) - std::ssize(integrated)),
      dt(design.dt.value_or(1)),
      filter(design.rates.cutoff, dt) {
  if (K.size() == 0) refuse("The design has no gain, so there is no controller. {}", design.reason);
  if (!rated.empty() && !design.dt) refuse("The design has rates but no sample time. Give it its dt.");
  check_sizes(*this);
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
    : law_(std::make_shared<const Law>(design, limits)) {
  reset();
}

void Controller::reset() {
  x_.setZero(law_->K.cols());
  started_ = false;
}

Vector Controller::step(const Vector& y) {
  const ControlLaw& law = *law_;
  if (y.size() != law.measured || !y.allFinite()) {
    refuse("The controller needs a finite value for each of {}.",
           fmt::join(law.states.begin(), law.states.begin() + law.measured, ", "));
  }
  for (Index i = 0; started_ && i < std::ssize(law.rated); ++i) {
    x_(law.measured + i) = law.filter.next(x_(law.measured + i), y(law.rated[i]) - x_(law.rated[i]));
  }
  x_.head(law.measured) = y;
  started_ = true;

  const Vector error = x_ - law.x0;
  const Vector wanted = law.u0 - law.K.lazyProduct(error);
  Vector u = wanted.cwiseMax(law.min).cwiseMin(law.max);
  for (Index i = 0; i < std::ssize(law.integrated); ++i) {
    const Index integral = law.first_integral() + i;
    const double change = law.dt * error(law.integrated[i]);
    const bool winds_up = ((u - wanted).array() * law.K.col(integral).array() * change > 0).any();
    if (!winds_up) x_(integral) += change;
  }
  return u;
}

}  // namespace bayeslqr
