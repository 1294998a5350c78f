#include "synthesis/goals/penalty.hpp"

#include <numbers>

#include "control/overshoot.hpp"

namespace bayeslqr {
namespace {

using Complex = std::complex<double>;

constexpr double per_decibel = std::numbers::ln10 / 20;
constexpr double per_degree = std::numbers::pi / 180;

// A gain or phase margin keeps the loop out of an ellipse around −1 in the Nichols chart. One half axis is
// the margin. The other is wide enough that the loop cannot cross the ellipse between two frequencies.
constexpr double other_gain = 4 * per_decibel;
constexpr double other_phase = 25 * per_degree;

constexpr double noise_weight =
    3;  // on its residual, since a margin has one for each of several draws and nodes

/// The residuals, with the rows of their Jacobian in K.
class Collector {
 public:
  Collector(const Linearised& loops, Index entries, double reach)
      : loops_(loops), entries_(entries), reach_(reach) {}

  /// Starts one, unless it is out of reach.
  bool add(double value) {
    if (!(value > -reach_)) return false;
    values_.push_back(value);
    rows_.resize(rows_.size() + entries_);
    return entries_ > 0;
  }

  /// Adds to the last one's row. It changes by Re(slope · left(j, :) dC right(:, i)) at this node.
  void differentiate(Index node, Complex slope, const Spectrum& left, Index j, const Spectrum& right,
                     Index i) {
    const auto& [frequencies, C, L, seen, loops] = loops_;
    before_.setZero(L.cols());
    for (Index row = 0; row < L.cols(); ++row) {
      for (Index k = 0; k < L.rows(); ++k) before_(row) -= slope * left(j, k)(node) * L(k, row)(node);
    }
    double* entry = &rows_[rows_.size() - entries_];
    for (Index col = 0; col < seen.rows(); ++col) {
      Complex after = 0;
      for (Index k = 0; k < seen.cols(); ++k) after += seen(col, k)(node) * right(k, i)(node);
      for (const Complex& first : before_)
        *entry++ += first.real() * after.real() - first.imag() * after.imag();
    }
  }

  /// Adds to the last one's row, where it changes by Re(slope · left(j, :) dK right(:, i)) for the inputs'
  /// rows of K.
  void differentiate_directly(Index node, Complex slope, const Spectrum& left, Index j, const Spectrum& right,
                              Index i) {
    Eigen::Map<Matrix> row(&rows_[rows_.size() - entries_], loops_.L.cols(), right.rows());
    for (Index k = 0; k < left.cols(); ++k) {
      for (Index col = 0; col < row.cols(); ++col)
        row(k, col) += (slope * left(j, k)(node) * right(col, i)(node)).real();
    }
  }

  [[nodiscard]] Residuals collected() const {
    return {Vector::Map(values_.data(), std::ssize(values_)),
            Matrix::Map(rows_.data(), entries_, std::ssize(values_))};
  }

 private:
  const Linearised& loops_;
  Index entries_;
  double reach_;
  std::vector<double> values_;
  std::vector<double> rows_;
  ComplexVector before_;
};

/// Calls add(excess + shift, its slope in S) for each limit that one input's S may exceed at this frequency.
void visit_limits(const GoalPenalty& penalty, double peak, double reach, double frequency, Complex S,
                  const auto& add) {
  const auto& limits = penalty.goals.limits;
  for (const Complex value : {S, S - 1.0}) {
    if (const double squared = std::norm(value); squared > peak * peak * (1 - 2 * reach))
      add(std::log(squared / (peak * peak)) / 2, std::conj(value) / squared);
  }
  if (penalty.goals.only_peaks()) return;
  const Complex nichols = std::log(1.0 - 1.0 / S);  // log −L
  const Complex slope = 1.0 / (S * (S - 1.0));
  const auto keep_out = [&](double gain, double phase, double shift) {
    const Complex place(nichols.real() / gain, nichols.imag() / phase);
    add(shift - std::log(std::norm(place)) / 2,
        -Complex(place.real() / gain, -place.imag() / phase) / std::norm(place) * slope);
  };
  if (limits[gain_goal]) keep_out(*limits[gain_goal] * per_decibel, other_phase, penalty.shifts[gain_goal]);
  if (limits[phase_goal]) keep_out(other_gain, *limits[phase_goal] * per_degree, penalty.shifts[phase_goal]);
  // Beyond the crossover, |L| must fall by 10 dB a decade or more. Else it would stay just under 1.
  if (const double beyond = frequency * limits[time_goal].value_or(0); beyond > 0.999)
    add(nichols.real() + std::log(beyond) / 2 + penalty.shifts[time_goal], slope);
}

/// A residual for each peak of each step. With T = H K seen, dT = H dC T + H dK seen. Only the inputs' rows
/// of K move `seen`, since a filter that the set-point passes through is fixed.
void add_overshoots(const GoalPenalty& penalty, const Linearised& loops, const Matrix& K,
                    Collector& residuals) {
  const Goals& goals = penalty.goals;
  const SetpointPath path(loops, K, first_filter(K, loops.C.rows()), goals);
  for (const LoopResponse& draw : loops.loops) {
    const Matrix steps = path.steps(draw);
    const Spectrum T = draw.load * path.inputs;
    for (Index j = 0; j < steps.cols(); ++j) {
      for (Index t = 1; t + 1 < steps.rows(); ++t) {
        const double beyond = steps(t, j) - 1;
        if (beyond < *goals.limits[overshoot_goal] / 2 ||
            steps(t, j) < std::max(steps(t - 1, j), steps(t + 1, j)) ||
            !residuals.add((beyond - *goals.limits[overshoot_goal]) / goals.overshoot_unit() +
                           penalty.shifts[overshoot_goal]))
          continue;
        for (Index k = 1; k < std::ssize(loops.frequencies); ++k) {
          const Complex slope = path.transform.slope(t, k) / goals.overshoot_unit();
          residuals.differentiate(k + 1, slope, draw.load, j, T, j);
          residuals.differentiate_directly(k + 1, slope, draw.load, j, path.seen, j);
        }
      }
    }
  }
}

}  // namespace

// With H from a load to y, dS = S dC H. The input's noise is U = SC, and dU = S dC (I + HC).
Residuals GoalPenalty::residuals(const Loop& loop, const Batch& batch, const Matrix& K, double reach,
                                 bool with_jacobian) const {
  Columns limited = batch.selection.models;
  std::erase_if(limited, [&](Index model) { return model >= models; });
  const Linearised found = dynamic_cast<const SpectralLoop&>(loop).linearised(
      {batch.models, Selection::of(std::move(limited)), batch.discount, batch.grid}, K);
  const Index nodes = std::ssize(found.frequencies);
  Collector residuals(found, with_jacobian ? K.size() : 0, reach);

  const double peak = goals.limits[peak_goal].value_or(infinity) * std::exp(-shifts[peak_goal]);
  for (const LoopResponse& draw : found.loops) {
    for (Index j = 0; j < loop.inputs(); ++j) {
      for (Index node = 1; node <= nodes; ++node) {
        visit_limits(*this, peak, reach, found.frequencies[node - 1], draw.sensitivity(j, j)(node),
                     [&](double value, Complex slope) {
                       if (residuals.add(value))
                         residuals.differentiate(node, slope, draw.sensitivity, j, draw.load, j);
                     });
      }
    }
  }
  if (goals.limits[overshoot_goal]) add_overshoots(*this, found, K, residuals);
  if (goals.input_noise.size() == 0) return residuals.collected();

  const LoopResponse& centre = found.loops[0];
  const Spectrum U = centre.sensitivity * found.C;
  const Matrix shares = sensors.at_nodes(found.frequencies);
  const Vector variance = input_variance(U, shares);
  for (Index j = 0; j < loop.inputs(); ++j) {
    const double excess = std::log(std::sqrt(variance(j)) * loop.input_scale()(j) / goals.input_noise(j));
    if (!residuals.add(noise_weight * (excess + noise_shifts(j)))) continue;
    Spectrum at_outputs = centre.load * found.C;
    at_outputs += Spectrum(U.nodes(), identity(U.cols()));
    for (Index i = 0; i < U.cols(); ++i) {
      for (Index node = 1; node <= nodes; ++node)
        residuals.differentiate(node, noise_weight / variance(j) * shares(node, i) * std::conj(U(j, i)(node)),
                                centre.sensitivity, j, at_outputs, i);
    }
  }
  return residuals.collected();
}

CostValue GoalPenalty::at(const Loop& loop, const Batch& batch, const Matrix& K, Depth depth) const {
  const auto [values, J] = residuals(loop, batch, K, 0, depth >= Depth::gradient);
  CostValue sum{.cost = weight * values.squaredNorm()};
  if (depth < Depth::gradient) return sum;
  sum.gradient = 2 * weight * product(J, values).reshaped(K.rows(), K.cols());
  sum.gauss_newton = 2 * weight * product(J, J.transpose());
  return sum;
}

}  // namespace bayeslqr
