#include "design/shape_reference.hpp"

#include <numbers>
#include <span>

#include "control/reference.hpp"
#include "linalg/lyapunov.hpp"
#include "linalg/riccati.hpp"
#include "support/statistics.hpp"
#include "synthesis/dynamic/lqg.hpp"

namespace bayeslqr {
namespace {

constexpr Index sampled_plants = 24;  // for the spread of a steady state or a feed-forward
constexpr double significant = 3.3;   // standard deviations, as for a leak in operating_point.cpp

/// Each column, as a first-order lag passes it on. It is taken to be linear between the steps.
Matrix through_lag(const Matrix& responses, const Vector& steps, double time_constant) {
  if (time_constant == 0) return responses;
  const double pole = std::exp(-1 / time_constant);
  const Matrix in = responses.transpose();
  Matrix out = (1 - pole) * in;
  for (Index k = 1; k < steps.size(); ++k) {
    const double span = steps(k) - steps(k - 1);
    const double kept = std::pow(pole, span);
    const double behind = pole / (1 - pole) * (1 - kept) / span;  // of a ramp's rise
    out.col(k) = in.col(k) + kept * (out.col(k - 1) - in.col(k - 1)) - behind * (in.col(k) - in.col(k - 1));
  }
  out.rightCols(1) = in.rightCols(1);
  return out.transpose();
}

/// The robust standard deviation of each row, about its first entry.
Vector spread_of(const Matrix& values) {
  return Vector::NullaryExpr(values.rows(), [&](Index i) {
    const Vector sizes = (values.row(i).array() - values(i, 0)).abs();
    return robust_deviation({sizes.begin(), sizes.end()});
  });
}

class Shaper {
 public:
  explicit Shaper(const ShapingProblem& problem)
      : problem_(problem),
        test_(problem.design.goals.step),
        tracked_(problem.tracked),
        measured_(problem.simulator.measured(problem.law)),
        r_(std::ssize(measured_)),
        m_(problem.law.point.u0.size()),
        held_(tracked_),
        units_(r_ + m_),
        used_(Vector::Ones(r_ + m_)),
        centre_(problem.plants.chosen({0})),
        frequencies_{0, 1e-6} {
    while (frequencies_.back() < 3)
      frequencies_.push_back(std::min(1.06 * frequencies_.back(), std::numbers::pi));
    frequencies_.back() = std::numbers::pi;
    const SpectralLoop loop = problem.closed.on_frequencies();
    open_ =
        loop.responses({&problem.plants, Selection::first(std::min(sampled_plants, problem.plants.size()))},
                       0 * problem.closed.K, frequencies_);
    closed_ = loop.responses({&centre_, Selection::first(1)}, problem.closed.K, frequencies_)[0].load;
    const ControllerStructure& structure = problem.law.structure;
    for (const Index state : without(structure.integrals, tracked_)) {
      if (state < r_ && std::ssize(held_) < m_) held_.push_back(state);
    }
    units_ << problem.closed.memory->units(measured_), loop.input_scale();
    const auto [A, B, C, D] = as_system(problem.law);
    for (const Index i : without(range(0, r_), tracked_))
      used_(i) = B.col(i).isZero(0) && D.col(i).isZero(0) ? 0 : 1;
  }

  /// One plant without feedback, from the inputs to the measured states, in units of each signal's spread.
  [[nodiscard]] ComplexMatrix plant(Index draw, Index frequency) const {
    return ComplexMatrix::NullaryExpr(
        r_, m_, [&](Index i, Index j) { return open_[draw].load(measured_[i], j)(frequency + 1); });
  }

  /// In those units: a column for each of some plants, with the centre's first.
  [[nodiscard]] ComplexMatrix inverses(Index j, Index frequency) const {
    ComplexMatrix found(r_ + m_, open_.size());
    for (Index k = 0; k < found.cols(); ++k) {
      const ComplexMatrix G = plant(k, frequency);
      const ComplexVector u =
          complex_least_squares(G(held_, Eigen::indexing::all), ComplexVector::Unit(std::ssize(held_), j));
      found.col(k) << G.lazyProduct(u), u;
    }
    return used_.asDiagonal() * found;
  }

  /// The state cannot be held where it is a small part of its steady state, and either the log cannot tell
  /// that part from 0, or it only follows another state that moves far more.
  [[nodiscard]] bool can_hold(Index j) const {
    constexpr double small = 0.3;
    constexpr double nothing = 1e-4;
    const Matrix steady = inverses(j, 0).real();
    const Matrix parts = Matrix::NullaryExpr(1, steady.cols(), [&](Index k) {
      return std::copysign(steady(tracked_[j], k) / steady.col(k).norm(), steady.col(k).dot(steady.col(0)));
    });
    return steady(tracked_[j], 0) > std::max(0.5, small / 2 * steady.col(0).head(r_).cwiseAbs().maxCoeff()) &&
           parts(0) > std::clamp(significant * spread_of(parts)(0), nothing, small);
  }

  /// A log may say so little at high frequencies that its centre has false zeros, which slow the model's
  /// path. So the lag alone competes with it.
  [[nodiscard]] Reference shaped(bool by_model) const {
    const Reference plain = plain_reference(tracked_, r_, m_);
    Reference modelled = plain;
    if (by_model) add_model(modelled);
    Slowed best = slowed(modelled, problem_.plants);
    if (modelled.A.size() > 0) {
      // Only the transient may go, since a static gain needs the steady input to arrive at all.
      constexpr double far_better = 0.9;
      Reference direct = plain;
      direct.steady = modelled.steady;
      direct.rate = modelled.rate;
      direct.acceleration = modelled.acceleration;
      // The other plants can only slow it further, so the centre alone may rule it out.
      if (slowed(direct, centre_).error < far_better * best.error) {
        Slowed other = slowed(direct, problem_.plants);
        if (other.error < far_better * best.error) best = std::move(other);
      }
    }
    Reference path = reduced(best.path);
    path.input_spread = units_.tail(m_);
    path.waits = true;
    if (by_model && m_ == 1) path.drive = as_drive(path);
    return within_limits(path);
  }

 private:
  struct Slowed {
    Reference path;
    double error = 0;  // the centre's integrated absolute error, over all the tracked states
  };

  [[nodiscard]] Diagram along(const Reference& path) const { return problem_.law.with(PathBlock(path)); }

  /// None unless it is inertia that limits a move, and no input is needed at rest.
  [[nodiscard]] std::optional<Reference::Drive> as_drive(const Reference& path) const {
    constexpr double least_inertia = 0.3;  // over the drag, at the bandwidth
    constexpr double most_steady = 0.05;   // over the inertia there
    const double dt = problem_.law.structure.dt.value_or(1);
    const double frequency = frequencies_[bandwidth(0)];
    const double inertia = path.acceleration(r_, 0) / (dt * dt);
    const double drag = std::max(0.0, std::copysign(1.0, inertia) * path.rate(r_, 0) / dt);
    const double force = std::abs(inertia) * frequency * frequency;
    if (!(force > least_inertia * drag * frequency && most_steady * force > std::abs(path.steady(r_, 0))))
      return std::nullopt;
    // The path's input may overshoot after a step in the acceleration, and braking is two such steps.
    Vector sums(static_cast<Index>(std::min(20 / frequency, 2e4)));
    Vector transient = path.B;
    for (double sum = 0; double& each : sums) {
      each = sum += path.C.row(r_).dot(transient);
      transient = product(path.A, transient);
    }
    double input = 0;
    double peak = std::abs(inertia);
    for (const double sum : sums) peak = std::max(peak, std::abs(input += sum - sums(sums.size() - 1)));
    return {{2 * peak - std::abs(inertia), drag, 1 / frequency}};
  }

  /// The first of the plants, as many as there is time for.
  [[nodiscard]] ModelArray first_of(const ModelArray& plants, const Diagram& law, Index steps) const {
    return plants.chosen(range(0, problem_.simulator.affordable(law, steps, plants.size())));
  }

  [[nodiscard]] Slowed slowed(const Reference& path, const ModelArray& plants) const {
    const Simulator& simulator = problem_.simulator;
    const Diagram law = along(path);
    Vector lags(tracked_.size());
    double error = 0;
    for (Index j = 0; j < lags.size(); ++j) {
      const Scenario step = test_.scenario(simulator, law, j);
      const Index last = std::max(
          static_cast<Index>(simulator.until_rest(law, step, centre_, 0, at_rest, true).steps.maxCoeff()),
          test_.horizon_of_most(simulator, law, plants, j));
      const auto [steps, signals, tripped] = simulator.run(law, step, first_of(plants, law, last), last);
      const Matrix responses = signals[0] / step.jump(j);
      lags(j) = lag_for(responses, steps, has_integral(law, j));
      const Index n = steps.size() - 1;
      const Vector centre = through_lag(responses.col(0), steps, lags(j));
      constexpr double settled = 0.005;  // less than this lasts long, and does not matter
      error += (steps.tail(n) - steps.head(n))
                   .dot(((centre.head(n).array() - centre(n)).abs() - settled).max(0).matrix());
    }
    return {lagged(path, lags), error};
  }

  /// The first frequency, by its number, at which feedback alone no longer makes the state follow its
  /// reference.
  [[nodiscard]] Index bandwidth(Index j) const {
    constexpr double lost = 0.7;
    const ComplexVector z =
        (1 - SpectralLoop::inset) *
        (std::complex(0.0, 1.0) * Vector::Map(frequencies_.data(), std::ssize(frequencies_)).array()).exp();
    const Spectrum C = response(as_system(problem_.law), z);
    ComplexVector T = ComplexVector::Zero(z.size());
    for (Index i = 0; i < m_; ++i)
      T.array() +=
          closed_(measured_[tracked_[j]], i).segment(1, z.size()) * C(i, tracked_[j]) / units_(r_ + i);
    const Vector error = (T.array() / T(0) - 1).abs();
    Index k = 1;
    while (k + 1 < T.size() && !(error(k) > lost)) ++k;
    return k;
  }

  /// The optimal poles lie where the weighted plant has a gain of 1. So the model is somewhat faster than the
  /// loop, and its input jumps by about twice what the feedback's would. A weight on the rate damps it.
  void add_model(Reference& path) const {
    constexpr double boldness = 3;
    constexpr double damping = 0.25;
    constexpr double floor = 1e-12;  // lets the cost see every unstable mode
    const Model centre = problem_.closed.model(centre_, 0);
    const Vector& own = problem_.closed.memory->units;
    const Vector units = Vector::NullaryExpr(centre.A.rows(), [&](Index i) {
      return i < own.size() ? own(i) : units_(r_ + (i - own.size()) % m_);  // the delay's states are inputs
    });
    const Matrix A = units.cwiseInverse().asDiagonal() * centre.A * units.asDiagonal();
    const Matrix B = units.cwiseInverse().asDiagonal() * centre.B * units_.tail(m_).asDiagonal();
    const Index n = A.rows();
    const Matrix C = identity(n)(measured_, Eigen::indexing::all);
    const Index count = std::ssize(tracked_);
    Matrix Q = floor * identity(n);
    std::vector<Index> bandwidths;
    for (Index j = 0; j < std::ssize(held_); ++j) {
      bandwidths.push_back(j < count ? bandwidth(j) : std::ranges::min(bandwidths));
      const ComplexMatrix G = plant(0, bandwidths[j]);
      Matrix seen(2, n);
      seen << C.row(held_[j]),
          damping / frequencies_[bandwidths[j]] * (A.row(measured_[held_[j]]) - C.row(held_[j]));
      Q += std::pow(boldness / G.row(held_[j]).norm(), 2) * product(seen.transpose(), seen);
    }
    const auto K = rough_lqr_gain(A, B, Q, identity(m_));
    if (!K || !is_stable(A - product(B, *K))) return;

    Matrix balance = Matrix::Zero(n + std::ssize(held_), n + m_);
    balance.topRows(n) << A - identity(n), B;
    balance.bottomLeftCorner(std::ssize(held_), n) = C(held_, Eigen::indexing::all);
    const Matrix wanted = identity(balance.rows()).middleCols(n, count);
    const Matrix rest = m_ == std::ssize(held_) ? solve(balance, wanted) : least_squares(balance, wanted);
    if (!rest.allFinite()) return;
    Matrix steady(r_ + m_, count);
    steady << product(C, rest.topRows(n)), rest.bottomRows(m_);
    Matrix outputs(r_ + m_, n);
    outputs << C, -*K;
    for (Index j = 0; j < count; ++j) {
      const Vector leaks = leaks_in(steady.col(j), j);
      steady.col(j) -= leaks;
      outputs -= leaks * C.row(tracked_[j]);
      set_feedforward(path, j, bandwidths[j]);
    }
    const Vector out = used_.cwiseProduct(units_);
    const Vector in = units_(tracked_).cwiseInverse();
    path.steady = out.asDiagonal() * steady * in.asDiagonal();
    path.steady(tracked_, Eigen::indexing::all) = identity(count);
    path.A = A - product(B, *K);
    path.B = -rest.topRows(n) * in.asDiagonal();
    path.C = out.asDiagonal() * outputs;
    // Most of the model's memory plays no part in it, and would only slow each simulation.
    constexpr double unseen = 1e-6;
    const Balanced whole = balanced_form(path);
    if (Reference cut = truncated(path, whole, (whole.hankel.array() > unseen * whole.hankel(0)).count());
        is_stable(cut.A))
      path = std::move(cut);
  }

  /// The part of a steady state that the log cannot tell from 0. Most states rest at the same value wherever
  /// the tracked one is, but a fit leaks a little. Under an integral, the input's part is left as the best
  /// guess.
  [[nodiscard]] Vector leaks_in(const Vector& steady, Index j) const {
    Vector leaks =
        (steady.array().abs() < significant * spread_of(inverses(j, 0).real()).array()).select(steady, 0);
    if (std::ranges::count(problem_.law.structure.integrals, tracked_[j]) > 0) leaks.tail(m_).setZero();
    return leaks;
  }

  /// The terms in s and s² of the plant's inverse. They are fitted below the bandwidth, and not taken at 0,
  /// where a log says little.
  void set_feedforward(Reference& path, Index j, Index bandwidth) const {
    constexpr Index points = 6;
    constexpr double least_doubt = 0.02;
    const double top = frequencies_[bandwidth] / 2;
    ComplexMatrix values(points, r_ + m_);
    Matrix doubts(points, r_ + m_);
    Matrix powers(points, 5);
    for (Index k = 0; k < points; ++k) {
      const Index at = std::ranges::lower_bound(frequencies_, top * std::pow(0.6, k)) - frequencies_.begin();
      const ComplexMatrix each = inverses(j, at);
      values.row(k) = each.col(0).transpose();
      doubts.row(k) = spread_of(each.real()) + spread_of(each.imag()) + least_doubt * each.col(0).cwiseAbs();
      for (Index power = 0; power < powers.cols(); ++power)
        powers(k, power) = std::pow(frequencies_[at] / top, power);
    }
    const double seconds = problem_.law.structure.dt.value_or(1) / top;
    for (Index i = 0; i < r_ + m_; ++i) {
      if (i == tracked_[j] || !(doubts.col(i).minCoeff() > 0)) continue;
      const Vector weights = doubts.col(i).cwiseInverse();
      const auto fitted = [&](const Columns& terms, const Vector& part) {
        return least_squares(weights.asDiagonal() * powers(Eigen::indexing::all, terms),
                             weights.cwiseProduct(part))(0) *
               units_(i) / units_(tracked_[j]);
      };
      path.rate(i, j) = seconds * fitted({1, 3}, values.col(i).imag());
      path.acceleration(i, j) = -seconds * seconds * fitted({2, 0, 4}, values.col(i).real());
    }
  }

  /// Whether these may all miss the overshoot, among the first so many plants. The centre is not counted.
  [[nodiscard]] bool are_few(const Columns& missing, Index plants) const {
    Vector room = Vector::Zero(problem_.may_miss.size());
    for (const Index level : std::span(problem_.levels).first(plants - 1))
      room(level) += problem_.may_miss(level);
    for (const Index i : missing) {
      if (i > 0) --room(problem_.levels[i - 1]);
    }
    return room.minCoeff() >= 0;
  }

  /// The shortest that keeps the overshoot. The centre gets only a part of it, so that the rest is left for
  /// what the model does not know.
  [[nodiscard]] double lag_for(Matrix responses, const Vector& steps, bool has_integral) const {
    constexpr double for_plants = 0.93;  // the rest is for the reduction, and for fresh draws
    constexpr double for_centre = 0.5;
    const Index count = responses.cols();
    Columns plants = range(0, count);
    // A longer lag never adds overshoot, so only the plants that miss at one lag are tried at a longer one.
    const auto keeps = [&](double lag) {
      const Vector each =
          overshoots_in({through_lag(responses, steps, lag)}, has_integral) / problem_.max_overshoot;
      Columns left = range(0, each.size());
      std::erase_if(left, [&](Index i) { return i > 0 && each(i) <= for_plants; });
      Columns missing = left;
      for (Index& i : missing) i = plants[i];
      if (each(0) <= for_centre && are_few(missing, count)) return true;
      plants = std::move(missing);
      responses = responses(Eigen::indexing::all, left).eval();
      return false;
    };
    if (keeps(0)) return 0;
    double low = 0.2;
    double high = steps(steps.size() - 1);
    while (high > 1.02 * low) {
      const double middle = std::sqrt(low * high);
      (keeps(middle) ? high : low) = middle;
    }
    return high;
  }

  /// Each signal counts by its size in this path, whatever its size in the log was.
  [[nodiscard]] Balanced balanced_form(const Reference& path) const {
    const StableMatrix form(path.A);
    const Matrix B = path.B * units_(tracked_).asDiagonal();
    const Matrix covariance = form.covariance(product(B, B.transpose()));
    const Vector sizes = congruence(path.C.transpose(), covariance).diagonal().cwiseMax(1e-300).cwiseSqrt();
    const Matrix C = sizes.cwiseInverse().asDiagonal() * path.C;
    return balanced({{path.A, path.B, path.C, path.steady}, Matrix(path.A.rows(), 0)}, covariance,
                    form.cost_to_go(product(C.transpose(), C)));
  }

  [[nodiscard]] static Reference truncated(Reference path, const Balanced& whole, Index order) {
    const StateSpace cut = whole.reduced(order, false).system;
    path.A = cut.A;
    path.B = cut.B;
    path.C = cut.C;
    return path;
  }

  /// Whether the plants keep the overshoot, with some room for fresh draws.
  [[nodiscard]] bool keeps(const Diagram& law, Index j) const {
    constexpr double most = 0.96;
    const Index steps = test_.horizon_of_most(problem_.simulator, law, problem_.plants, j);
    const auto responses =
        test_.responses(problem_.simulator, law, first_of(problem_.plants, law, steps), j, steps);
    const Vector each = overshoots_in(responses, has_integral(law, j));
    const auto is_kept = [&](Index i) { return each(i) <= most * problem_.max_overshoot; };
    Columns missing = range(0, each.size());
    std::erase_if(missing, is_kept);
    return is_kept(0) && are_few(missing, each.size());
  }

  /// With the fewest states at which the centre's loop hardly changes, and the plants keep the overshoot.
  [[nodiscard]] Reference reduced(const Reference& full) const {
    constexpr double state_error = 0.06;  // of the overshoot that is allowed
    constexpr double input_error = 0.05;  // of the input's peak
    if (full.A.size() == 0) return full;
    const Simulator& simulator = problem_.simulator;
    const Index count = std::ssize(tracked_);
    Columns signals = tracked_;
    append_range(signals, r_, m_);
    Columns horizons;
    for (Index j = 0; j < count; ++j) horizons.push_back(test_.horizon(simulator, along(full), centre_, j));
    const auto step_of = [&](const Reference& path, Index j) {
      const Trajectories run = simulator.run(
          along(path), {tracked_, units_(tracked_[j]) * Vector::Unit(count, j)}, centre_, horizons[j]);
      return Matrix(Matrix::NullaryExpr(run.steps.size(), std::ssize(signals), [&](Index t, Index i) {
        return run.signals[i](t, 0) / units_(signals[i]);
      }));
    };
    std::vector<Matrix> wanted(count);
    for (Index j = 0; j < count; ++j) wanted[j] = step_of(full, j);
    const Balanced whole = balanced_form(full);
    const auto keeps_all = [&](const Reference& path) {
      return std::ranges::all_of(range(0, count), [&](Index j) { return keeps(along(path), j); });
    };
    bool full_keeps = false;
    for (Index order = 1; order < whole.hankel.size(); order += 1 + order / 8) {
      Reference path = truncated(full, whole, order);
      const auto is_close = [&](Index j) {
        const Matrix error = (step_of(path, j) - wanted[j]).cwiseAbs();
        return error.leftCols(count).maxCoeff() <= state_error * std::min(problem_.max_overshoot, 0.1) &&
               error.rightCols(m_).maxCoeff() <= input_error * wanted[j].rightCols(m_).cwiseAbs().maxCoeff();
      };
      if (!is_stable(path.A) || !std::ranges::all_of(range(0, count), is_close)) continue;
      if (keeps_all(path)) return path;
      // Where the whole path misses too, more states would not help.
      if (!full_keeps && !keeps_all(full)) return full;
      full_keeps = true;
    }
    return full;
  }

  /// The inputs' limits may add overshoot to the stated step. A further lag then takes that away, if one can.
  [[nodiscard]] Reference within_limits(Reference path) const {
    constexpr double longer = 1.4;
    constexpr int tries = 14;  // from a hundredth of the step's length
    for (Index j = 0; j < std::ssize(tracked_); ++j) {
      const Diagram limited = test_.limited(along(path));
      if (!limited.find<LimitBlock>()->limits() || keeps(limited, j)) continue;
      const auto horizon = static_cast<double>(test_.horizon(problem_.simulator, limited, centre_, j));
      for (int power = -tries; power < 0; ++power) {
        const double lag = horizon * std::pow(longer, power);
        const Reference slower = lagged(path, lag * Vector::Unit(std::ssize(tracked_), j));
        if (!keeps(test_.limited(along(slower)), j)) continue;
        path = slower;
        break;
      }
    }
    return path;
  }

  const ShapingProblem& problem_;
  const StepTest& test_;
  const Columns& tracked_;
  Columns measured_;  // among the plant's states
  Index r_;
  Index m_;
  Columns held_;  // the tracked states, then those that integrals keep still
  Vector units_;  // of the measured states, then the inputs
  Vector used_;   // 0 for a state that the controller does not read
  ModelArray centre_;
  std::vector<double> frequencies_;
  std::vector<LoopResponse> open_;  // of some of the plants
  Spectrum closed_;                 // the centre's, from a load
};

}  // namespace

std::pair<std::optional<Index>, Reference> shape_reference(const ShapingProblem& problem) {
  const Shaper shaper(problem);
  for (Index j = 0; j < std::ssize(problem.tracked); ++j) {
    if (!shaper.can_hold(j)) return {j, shaper.shaped(false)};
  }
  return {std::nullopt, shaper.shaped(true)};
}

}  // namespace bayeslqr
