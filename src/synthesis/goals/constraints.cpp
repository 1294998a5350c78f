#include "synthesis/goals/constraints.hpp"

#include <numbers>
#include <span>

#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

using Complex = std::complex<double>;

constexpr double per_decibel = std::numbers::ln10 / 20;
constexpr double per_degree = std::numbers::pi / 180;

// A gain or phase margin keeps the loop out of an ellipse around −1 in the Nichols chart. One half axis is
// the margin. The other is wide enough that the loop cannot cross the ellipse between two frequencies.
constexpr double other_gain = 4 * per_decibel;
constexpr double other_phase = 25 * per_degree;

constexpr double within_reach = 0.15;  // constraints with more slack than this are left out

/// The constraints, with their Jacobian in some entries of K.
class Collector {
 public:
  Collector(const Linearised& loops, const Columns& entries, const Vector& tightening)
      : loops_(loops), tightening_(tightening), before_(loops.L.cols()), after_(loops.seen.rows()) {
    for (const Index entry : entries) places_.emplace_back(entry % before_.size(), entry / before_.size());
    if (entries.empty()) return;
    in_L_ = entries_of(loops.L);
    in_seen_ = entries_of(loops.seen);
  }

  /// Starts one, unless it is out of reach, and says whether its derivative is wanted.
  bool add(Index group, double value, double reach = within_reach) {
    value += tightening_(group);
    if (!(value > -reach)) return false;
    groups_.push_back(group);
    values_.push_back(value);
    rows_.resize(rows_.size() + places_.size());
    return !places_.empty();
  }

  /// Adds to the last one's row. It changes by Re(slope · left(j, :) dC right(:, i)) at this node.
  void differentiate(Index node, Complex slope, const Spectrum& left, Index j, const Spectrum& right,
                     Index i) {
    before_.setZero();
    after_.setZero();
    for (const auto& [k, row] : in_L_) before_(row) -= slope * left(j, k)(node) * loops_.L(k, row)(node);
    for (const auto& [col, k] : in_seen_) after_(col) += loops_.seen(col, k)(node) * right(k, i)(node);
    double* entry = &rows_[rows_.size() - places_.size()];
    for (const auto& [row, col] : places_)
      *entry++ += before_(row).real() * after_(col).real() - before_(row).imag() * after_(col).imag();
  }

  [[nodiscard]] Constraints collected() const {
    return {Vector::Map(values_.data(), std::ssize(values_)),
            Matrix::Map(rows_.data(), std::ssize(places_), std::ssize(values_)), groups_};
  }

 private:
  using Places = std::vector<std::pair<Index, Index>>;  // rows and columns

  /// Those that are not 0 at every node.
  static Places entries_of(const Spectrum& spectrum) {
    Places found;
    for (Index j = 0; j < spectrum.cols(); ++j) {
      for (Index i = 0; i < spectrum.rows(); ++i) {
        if (!spectrum.is_zero(i, j)) found.emplace_back(i, j);
      }
    }
    return found;
  }

  const Linearised& loops_;
  const Vector& tightening_;
  Places places_;
  Places in_L_;
  Places in_seen_;
  Columns groups_;
  std::vector<double> values_;
  std::vector<double> rows_;
  ComplexVector before_;
  ComplexVector after_;
};

/// Calls add(goal, value, its slope in S) for each limit that one input's S may exceed at this frequency.
void visit_limits(const Goals& goals, double frequency, Complex S, const auto& add) {
  const auto& limits = goals.limits;
  const double peak = limits[peak_goal].value_or(infinity);
  for (const Complex value : {S, S - 1.0}) {
    if (const double squared = std::norm(value); squared > peak * peak * (1 - 2 * within_reach))
      add(peak_goal, std::log(squared / (peak * peak)) / 2, std::conj(value) / squared);
  }
  if (goals.only_peaks()) return;
  const Complex nichols = std::log(1.0 - 1.0 / S);  // log −L
  const Complex slope = 1.0 / (S * (S - 1.0));
  const auto keep_out = [&](LoopGoal goal, double gain, double phase) {
    const Complex place(nichols.real() / gain, nichols.imag() / phase);
    add(goal, -std::log(std::norm(place)) / 2,
        -Complex(place.real() / gain, -place.imag() / phase) / std::norm(place) * slope);
  };
  if (limits[gain_goal]) keep_out(gain_goal, *limits[gain_goal] * per_decibel, other_phase);
  if (limits[phase_goal]) keep_out(phase_goal, other_gain, *limits[phase_goal] * per_degree);
  // Beyond the crossover, |L| must fall by 10 dB a decade or more. Else it would stay just under 1.
  if (const double beyond = frequency * limits[time_goal].value_or(0); beyond > 0.999)
    add(time_goal, nichols.real() + std::log(beyond) / 2, slope);
}

/// Where a loop is broken. Its sensitivity there is S(j, j), and changes by left(j, :) dC right(:, j).
struct BreakPoint {
  const Spectrum& S;
  const Spectrum& left;
  const Spectrum& right;
  Index j;
};

/// With its outer loops open, a cascade has the sensitivity S / (1 + Σ HᵢCᵢ), over their readings. That
/// cannot become unstable while its peak is bounded.
void add_inner_peaks(Collector& all, double limit, const LoopResponse& draw, const Columns& readings) {
  const auto S = draw.sensitivity(0, 0);
  ComplexVector divisor = ComplexVector::Ones(S.size());
  for (Index open = 1; open <= std::ssize(readings); ++open) {
    divisor.array() += draw.at_readings(readings[open - 1], readings[open - 1]) - 1;
    // At the lowest frequencies both may be near 0.
    for (Index node = 3; node + 1 < S.size(); ++node) {
      if (!all.add(peak_goal, std::log(std::norm(S(node) / divisor(node)) / (limit * limit)) / 2)) continue;
      all.differentiate(node, 1.0 / S(node), draw.sensitivity, 0, draw.load, 0);
      for (const Index i : std::span(readings).first(open))
        all.differentiate(node, -1.0 / divisor(node), draw.load, i, draw.at_readings, i);
    }
  }
}

/// The peaks of |S| and |T| between the nodes, each from a parabola through the logarithms at three of them.
void add_peaks(Collector& all, double limit, const std::vector<double>& frequencies,
               const BreakPoint& point) {
  const auto& [S, left_factor, right_factor, j] = point;
  for (const double less : {0.0, 1.0}) {
    const auto values = S(j, j).segment(1, std::ssize(frequencies)) - less;
    const Vector sizes = values.abs2() / (limit * limit);
    for (Index k = 1; k + 1 < sizes.size(); ++k) {
      if (!(sizes(k) > std::max({sizes(k - 1), sizes(k + 1), 1 - 2 * within_reach}))) continue;
      const Eigen::Vector3d logs = sizes.segment<3>(k - 1).array().log() / 2;
      const double left = frequencies[k] - frequencies[k - 1];
      const double right = frequencies[k + 1] - frequencies[k];
      const double rise = right * (logs(1) - logs(0));
      const double fall = left * (logs(1) - logs(2));
      const double at = (right * rise - left * fall) / (2 * (rise + fall));
      Eigen::Vector3d shares(at * (at - right) / (left * (left + right)), 0,
                             at * (at + left) / (right * (left + right)));
      shares(1) = 1 - shares.sum();
      if (!all.add(peak_goal, shares.dot(logs))) continue;
      for (Index i = 0; i < 3; ++i)
        all.differentiate(k + i, shares(i) / values(k + i - 1), left_factor, j, right_factor, j);
    }
  }
}

Columns limited_in(const Batch& batch, Index models) {
  Columns limited = batch.selection.models;
  std::erase_if(limited, [&](Index model) { return model >= models; });
  return limited;
}

}  // namespace

// With H from a load to y, dS = S dC H. The input's noise is U = SC, and dU = S dC (I + HC).
Constraints GoalConstraints::in_frequency(const Loop& loop, const Batch& batch, const Matrix& K,
                                          const Columns& entries) const {
  constexpr double inner_allowance = 1.25;  // on the peak, for an inner loop alone
  const auto& spectral = dynamic_cast<const SpectralLoop&>(loop);
  const Linearised found = spectral.linearised(
      {batch.models, Selection::of(limited_in(batch, models)), batch.discount, batch.grid}, K);
  const Index nodes = std::ssize(found.frequencies);
  Collector all(found, entries, tightening);
  for (const LoopResponse& draw : found.loops) {
    const auto keep_goals = [&](const BreakPoint& point) {
      if (const auto limit = goals.limits[peak_goal]) add_peaks(all, *limit, found.frequencies, point);
      for (Index node = 1; node <= nodes; ++node) {
        visit_limits(goals, found.frequencies[node - 1], point.S(point.j, point.j)(node),
                     [&](LoopGoal goal, double value, Complex slope) {
                       if (all.add(goal, value))
                         all.differentiate(node, slope, point.left, point.j, point.right, point.j);
                     });
      }
    };
    for (Index j = 0; j < loop.inputs(); ++j) keep_goals({draw.sensitivity, draw.sensitivity, draw.load, j});
    for (const Index i : spectral.readings()) keep_goals({draw.at_readings, draw.load, draw.at_readings, i});
    if (const auto limit = goals.limits[peak_goal]; limit && !spectral.readings().empty())
      add_inner_peaks(all, inner_allowance * *limit, draw, spectral.readings());
  }
  if (goals.input_noise.size() == 0) return all.collected();

  const LoopResponse& centre = found.loops[0];
  const Spectrum U = centre.sensitivity * found.C;
  const Matrix shares = sensors.at_nodes(found.frequencies);
  const Vector variance = input_variance(U, shares);
  Spectrum at_outputs = centre.load * found.C;
  at_outputs += Spectrum(U.nodes(), identity(U.cols()));
  for (Index j = 0; j < loop.inputs(); ++j) {
    const double excess = std::log(std::sqrt(variance(j)) * loop.input_scale()(j) / goals.input_noise(j));
    if (!all.add(loop_goals + j, excess, 1)) continue;
    for (Index i = 0; i < U.cols(); ++i) {
      for (Index node = 1; node <= nodes; ++node)
        all.differentiate(node, shares(node, i) * std::conj(U(j, i)(node)) / variance(j), centre.sensitivity,
                          j, at_outputs, i);
    }
  }
  return all.collected();
}

// Separate loops move only a few entries of K.
Constraints GoalConstraints::in_frequency(const Parametrisation& family, const Batch& batch,
                                          const Matrix& theta) const {
  const Matrix K = family.gain(theta);
  Columns moved = range(0, K.size());
  if (family.is_identity()) return in_frequency(family.loop(), batch, K, moved);
  const Matrix J = family.jacobian(theta);
  std::erase_if(moved, [&](Index entry) { return J.row(entry).isZero(0); });
  Constraints all = in_frequency(family.loop(), batch, K, moved);
  // Where θ is some of those entries, in their order, nothing more is needed.
  const Matrix own = J(moved, Eigen::indexing::all);
  if (own.rows() != own.cols() || !own.isIdentity(0)) all.jacobian = product(own.transpose(), all.jacobian);
  return all;
}

// By forward differences of the simulation.
Constraints GoalConstraints::in_time(const Parametrisation& family, const Batch& batch,
                                     const Matrix& theta) const {
  constexpr double h = 1e-6;
  Constraints all;
  if (!goals.limits[overshoot_goal]) return all;
  const ModelArray plants = batch.models->chosen(limited_in(batch, models));
  const Diagram law = goals.step.plain_block(family.law(theta));
  for (Index j = 0; j < law.point.u0.size(); ++j) {
    const Index steps = goals.step.horizon(*simulator, law, plants, j);
    const auto excess_of = [&](const Diagram& tried) {
      Matrix columns;
      for (const Matrix& each : goals.step.responses(*simulator, tried, plants, j, steps)) {
        columns.conservativeResize(each.rows(), columns.cols() + each.cols());
        columns.rightCols(each.cols()) = beyond_rest(each, has_integral(law, j));
      }
      return Vector(goals.overshoot_excess(columns.reshaped()).array() + tightening(overshoot_goal));
    };
    const Vector excess = excess_of(law);
    Columns peaks;
    for (Index i = 1; i < excess.size(); ++i) {
      if (excess(i) > -within_reach && excess(i) > excess(i - 1) &&
          (i + 1 == excess.size() || excess(i) >= excess(i + 1)))
        peaks.push_back(i);
    }
    Matrix jacobian(theta.size(), peaks.size());
    parallel_for(peaks.empty() ? 0 : theta.size(), [&](Index k) {
      Matrix moved = theta;
      moved(k) += h;
      jacobian.row(k) = (excess_of(goals.step.plain_block(family.law(moved))) - excess)(peaks) / h;
    });
    all.append({excess(peaks), jacobian, Columns(peaks.size(), overshoot_goal)});
  }
  return all;
}

CostValue GoalConstraints::at(const Loop& loop, const Batch& batch, const Matrix& K, Depth depth) const {
  const Constraints all = in_frequency(loop, batch, K, range(0, depth >= Depth::gradient ? K.size() : 0));
  const Vector missed = all.values.cwiseMax(0);
  CostValue sum{.cost = weight * missed.squaredNorm()};
  if (depth < Depth::gradient) return sum;
  const Matrix J = all.jacobian * missed.cwiseSign().asDiagonal();
  sum.gradient = 2 * weight * product(J, missed).reshaped(K.rows(), K.cols());
  sum.gauss_newton = 2 * weight * product(J, J.transpose());
  return sum;
}

}  // namespace bayeslqr
