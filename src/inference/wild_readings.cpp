#include "inference/wild_readings.hpp"

#include <fmt/format.h>

#include <set>

#include "inference/checks/collinearity.hpp"
#include "inference/driven_log.hpp"
#include "inference/dropouts.hpp"
#include "linalg/dense.hpp"
#include "support/numbers.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double wild = 6;  // standard deviations of a residual
constexpr int predictor_lags = 8;
constexpr Index short_burst = 4;  // every length up to this is tried, and beyond it those that end in a jump
constexpr Index longest_burst = 64;
constexpr double most_wild = 0.1;  // of the rows: more are the sensor's own noise

/// Plain lags of the logged states and of all that drives them, in the log's own units.
class Predictor {
 public:
  Predictor(const ScaledLog& log, int lags) : lags_(lags) {
    constexpr Index most_rows = 20'000;
    const Transitions transitions(log, lags);
    const Layout& layout = transitions.layout();
    const Index r = layout.logged;
    const Regression regression = regress(transitions, spread_over(transitions.size(), most_rows));
    const Columns used = without(layout.younger_than(lags), range(r, layout.states - r));
    const Matrix scaled =
        project(regression.root(true), used, regression.targets(), 1e-9).coefficients(layout.regressors());
    const Columns signals = layout.signals();
    const Vector units = log.scale()(signals);
    const Matrix weights = units.cwiseInverse().asDiagonal() * scaled * log.scale().head(r).asDiagonal();
    constant_ = log.mean().head(r) +
                log.scale().head(r).cwiseProduct(regression.constant(scaled.transpose(), true)) -
                weights.transpose() * log.mean()(signals);
    by_state_ = {identity(r)};
    for (int age = 0; age < lags; ++age) {
      by_state_.emplace_back(-weights.middleRows(layout.state_at(age), r));
      by_input_.emplace_back(-weights.middleRows(layout.input_at(age), layout.inputs));
    }
  }

  [[nodiscard]] Index lags() const { return lags_; }

  /// What a unit of each state, by row, adds to the residuals so many rows later.
  [[nodiscard]] const Matrix& effect(Index later) const { return by_state_[later]; }

  /// Each reading less its prediction, and 0 for those that have none.
  [[nodiscard]] Matrix residuals(const Rollout& rollout) const {
    const Index r = constant_.size();
    const Index count = rollout.x.rows() - lags_;
    Matrix errors = Matrix::Zero(rollout.x.rows(), r);
    if (count <= 0) return errors;
    errors.bottomRows(count).rowwise() -= constant_.transpose();
    for (Index age = 0; age <= lags_; ++age) {
      errors.bottomRows(count) += product(rollout.x.block(lags_ - age, 0, count, r), by_state_[age]);
      if (age > 0)
        errors.bottomRows(count) += product(rollout.u.middleRows(lags_ - age, count), by_input_[age - 1]);
    }
    return errors;
  }

 private:
  Index lags_;
  Vector constant_;
  std::vector<Matrix> by_state_;
  std::vector<Matrix> by_input_;
};

/// Some states' readings in a run of rows, and what is to be added to them.
struct Burst {
  Index first = 0;
  Index rows = 0;
  Columns states;
  Matrix change;
  double gain = 0;  ///< The fall in the bounded squares of the residuals, less a price for each reading.
};

using Bursts = std::vector<std::vector<Burst>>;  // for each rollout

/// Goes through one rollout, and keeps its residuals up to date as it mends it.
class Mender {
 public:
  Mender(const Predictor& predictor, const Matrix& readings, Matrix& errors, const Vector& noise,
         bool has_steps)
      : predictor_(predictor), readings_(readings), errors_(errors), noise_(noise), has_steps_(has_steps) {}

  /// Starts with better estimates for the dropouts, which have been bridged.
  std::vector<Burst> run(std::vector<Burst> bursts) {
    for (Burst& dropout : bursts) {
      dropout.change.setZero();
      if (dropout.first >= predictor_.lags() && dropout.rows <= longest_burst)
        apply(dropout = fitted(dropout, noise_));
    }
    // The first reading has no prediction, and is often a sensor's value from before it was ready.
    constexpr Index compared = 16;
    for (Index j = 0; j < errors_.cols() && readings_.rows() > compared + 1; ++j) {
      const auto y = readings_.col(j);
      const double usual =
          std::max((y.segment(2, compared) - y.segment(1, compared)).cwiseAbs().maxCoeff(), noise_(j));
      if (std::abs(y(1) - y(0)) > wild * usual)
        bursts.push_back({0, 1, {j}, Matrix::Constant(1, 1, y(1) - y(0))});
    }
    Index earliest = predictor_.lags();
    for (Index t = predictor_.lags(); t < errors_.rows(); ++t) {
      if (!(errors_.row(t).cwiseAbs().array() > wild * noise_.transpose().array()).any()) continue;
      Burst burst = best_at(t, earliest);
      if (!(burst.gain > 0)) continue;
      apply(burst);
      earliest = burst.first + burst.rows;
      bursts.push_back(std::move(burst));
    }
    return bursts;
  }

 private:
  void apply(const Burst& burst) {
    errors_.middleRows(burst.first, reach_of(burst)) +=
        (effects_of(burst) * burst.change.reshaped()).reshaped(reach_of(burst), errors_.cols());
  }

  /// A model may err far more in some parts of a log than in others.
  [[nodiscard]] Vector noise_near(Index t) const {
    const Index first = std::max(t - 2 * predictor_lags, predictor_.lags());
    const Index count = std::min<Index>(4 * predictor_lags, errors_.rows() - first);
    return Vector::NullaryExpr(noise_.size(), [&](Index j) {
      const Vector sizes = errors_.col(j).segment(first, count).cwiseAbs();
      return std::max(noise_(j), robust_deviation({sizes.begin(), sizes.end()}));
    });
  }

  [[nodiscard]] Burst best_at(Index t, Index earliest) const {
    const Vector noise = noise_near(t);
    const auto large_at = [&](Index row) {
      Columns states = range(0, noise.size());
      std::erase_if(states, [&](Index j) { return !(std::abs(errors_(row, j)) > wild * noise(j)); });
      return states;
    };
    const Columns states = large_at(t);
    Burst best;
    const auto consider = [&](Index first, Index rows, const Columns& which) {
      if (first < earliest || first + rows > errors_.rows()) return;
      if (Burst burst = fitted({first, rows, which}, noise); burst.gain > best.gain) best = std::move(burst);
    };
    if (states.empty()) return best;
    for (Index rows = 1; rows <= longest_burst && t + rows <= errors_.rows() && best.gain == 0; ++rows) {
      if (rows <= short_burst || (t + rows < errors_.rows() && !large_at(t + rows).empty()))
        consider(t, rows, states);
    }
    // A reading may show only in the prediction after it.
    for (const Index state : states) consider(t - 1, 1, {state});
    return best;
  }

  /// The rows whose residuals it changes.
  [[nodiscard]] Index reach_of(const Burst& burst) const {
    return std::min(burst.rows + predictor_.lags(), errors_.rows() - burst.first);
  }

  /// From its change to those residuals, each read column after column.
  [[nodiscard]] Matrix effects_of(const Burst& burst) const {
    const Index reach = reach_of(burst);
    Matrix effects = Matrix::Zero(reach * errors_.cols(), burst.rows * std::ssize(burst.states));
    for (Index k = 0; k < effects.cols(); ++k) {
      const Index row = k % burst.rows;
      for (Index t = row; t < std::min(reach, row + predictor_.lags() + 1); ++t)
        effects.col(k).reshaped(reach, errors_.cols()).row(t) =
            predictor_.effect(t - row).row(burst.states[k / burst.rows]);
    }
    return effects;
  }

  /// Reweighted least squares, from the predictions, so that another wild reading nearby does not pull it.
  [[nodiscard]] Burst fitted(Burst burst, const Vector& noise) const {
    constexpr int rounds = 3;
    constexpr double price = wild * wild - 1;  // just under that of one large residual
    constexpr double price_of_more = 2;        // for each reading after the first
    const Index reach = reach_of(burst);
    const Matrix per_noise = noise.cwiseInverse().transpose().replicate(reach, 1);
    const Vector before = errors_.middleRows(burst.first, reach).cwiseProduct(per_noise).reshaped();
    const Matrix effects = per_noise.reshaped().asDiagonal() * effects_of(burst);
    Matrix window = Matrix::Zero(reach, noise.size());
    window.topRows(burst.rows).setOnes();
    Vector weights = window.reshaped();
    Vector change;
    Vector after;
    for (int round = 0; round < rounds; ++round) {
      const Matrix weighted = weights.asDiagonal() * effects;
      change = -solve(product(weighted.transpose(), weighted),
                      product(weighted.transpose(), weights.cwiseProduct(before)));
      after = before + product(effects, change);
      weights = (1 + (after / wild).array().square()).inverse();
    }
    burst.change = change.reshaped(burst.rows, std::ssize(burst.states));
    const auto bounded = [](const Vector& values) { return values.array().square().min(wild * wild).sum(); };
    const double next =
        after.reshaped(reach, noise.size()).topRows(std::min(reach, burst.rows + 1)).cwiseAbs().maxCoeff();
    if (next < wild && stands_out(burst, noise))
      burst.gain =
          bounded(before) - bounded(after) - price - price_of_more * static_cast<double>(change.size() - 1);
    return burst;
  }

  /// Whether each reading changes by much, and towards the line between the readings on either side. Where an
  /// input has only a few steps, the predictor can fit whatever is done to their edges, so there it must not
  /// lie between those two readings.
  [[nodiscard]] bool stands_out(const Burst& burst, const Vector& noise) const {
    const Index end = burst.first + burst.rows;
    const Index left = burst.first - 1;
    const Index right = end < readings_.rows() ? end : left;
    for (Index k = 0; k < burst.change.size(); ++k) {
      const Index row = k % burst.rows;
      const Index state = burst.states[k / burst.rows];
      const double share = static_cast<double>(row + 1) / static_cast<double>(burst.rows + 1);
      const double reading = readings_(burst.first + row, state);
      const double off_line = reading - std::lerp(readings_(left, state), readings_(right, state), share);
      const auto [low, high] = std::minmax(readings_(left, state), readings_(right, state));
      if (has_steps_ && std::max(low - reading, reading - high) < wild / 2 * noise(state)) return false;
      if (!(std::abs(burst.change(k)) > wild / 2 * noise(state) &&
            std::abs(off_line + burst.change(k)) < std::abs(off_line)))
        return false;
    }
    return true;
  }

  const Predictor& predictor_;
  const Matrix& readings_;
  Matrix& errors_;
  const Vector& noise_;
  bool has_steps_;
};

/// The log with these changes. Null for none.
std::shared_ptr<const MendedLog> changed_by(const ScaledLog& log, const Bursts& bursts) {
  if (std::ranges::all_of(bursts, [](const auto& own) { return own.empty(); })) return nullptr;
  Data data = log.data();
  std::set<WildReading> readings;
  for (Index i = 0; i < std::ssize(bursts); ++i) {
    Matrix change = Matrix::Zero(data.rollouts[i].x.rows(), log.layout(1).logged);
    for (const Burst& burst : bursts[i]) {
      change(Eigen::seqN(burst.first, burst.rows), burst.states) += burst.change;
      for (Index k = 0; k < burst.change.size(); ++k)
        readings.insert({i, burst.first + k % burst.rows, burst.states[k / burst.rows]});
    }
    for (Index j = 0; j < change.cols(); ++j) add_to_state(data, i, j, change.col(j));
  }
  return std::make_shared<const MendedLog>(log, std::move(data),
                                           std::vector(readings.begin(), readings.end()));
}

/// The wild readings of `log`, whose dropouts are bridged, under a predictor that was fitted to `trusted`.
std::shared_ptr<const MendedLog> mended_by(const ScaledLog& log, const Bursts& dropouts,
                                           const ScaledLog& trusted, int lags) {
  const Index r = log.layout(1).logged;
  const InputNonlinearity none(log.controls(), r);
  const Predictor predictor(DrivenLog(trusted, none).whole(), lags);
  const DrivenLog driven(log, none);
  std::vector<Matrix> errors;
  for (const Rollout& rollout : driven.whole().data().rollouts)
    errors.push_back(predictor.residuals(rollout));
  const Index stride = 1 + log.transitions(lags) / 20'000;
  const Vector noise = Vector::NullaryExpr(r, [&](Index j) {
    std::vector<double> sizes;
    for (const auto& [rollout, first, count] : log.segments(lags - 1)) {
      for (Index t = first; t < first + count; t += stride)
        sizes.push_back(std::abs(errors[rollout](t + 1, j)));
    }
    return std::max({robust_deviation(std::move(sizes)), log.counts()(j) / std::sqrt(6.0),
                     trusted.exactness()(j) * trusted.scale()(j)});
  });

  const Layout driven_by = driven.whole().layout(1);
  const bool has_steps = std::ranges::any_of(range(driven_by.states, driven_by.inputs), [&](Index signal) {
    return is_steps_and_ramps(driven.whole(), signal);
  });
  Bursts bursts;
  double count = 0;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    bursts.push_back(
        Mender(predictor, log.data().rollouts[i].x, errors[i], noise, has_steps).run(dropouts[i]));
    for (const Burst& burst : std::span(bursts[i]).subspan(dropouts[i].size()))
      count += static_cast<double>(burst.change.size());
  }
  return count > most_wild * static_cast<double>(r * log.transitions(1)) ? nullptr : changed_by(log, bursts);
}

}  // namespace

// The first predictor is spoiled by the wild readings themselves, so it finds only the wildest.
std::shared_ptr<const MendedLog> MendedLog::of(const ScaledLog& log) {
  constexpr int most_rounds = 6;
  constexpr Index fewest_rows = 30;  // to tell what is usual
  const int lags =
      std::min(predictor_lags, surveyed_lags(DrivenLog(log, {log.controls(), log.layout(1).logged}).whole()));
  if (log.transitions(lags) < std::max(fewest_rows, 4 * log.layout(lags).regressors())) return nullptr;
  Bursts dropouts(log.data().rollouts.size());
  for (const auto& [rollout, first, state, change] : dropouts_of(log, short_burst))
    dropouts[rollout].push_back({first, change.size(), {state}, change});
  const auto bridged = changed_by(log, dropouts);
  const ScaledLog& start = bridged ? bridged->log() : log;
  std::shared_ptr<const MendedLog> mended = mended_by(start, dropouts, start, lags);
  for (int round = 1; mended && round < most_rounds; ++round) {
    auto next = mended_by(start, dropouts, mended->log(), lags);
    const bool settled = next && next->readings() == mended->readings();
    mended = std::move(next);
    if (settled) break;
  }
  return mended ? mended : bridged;
}

MendedLog::MendedLog(const ScaledLog& original, Data data, std::vector<WildReading> readings)
    : DerivedLog(original, std::move(data)), readings_(std::move(readings)) {
  std::vector<std::vector<bool>> unknown;
  unknown.reserve(data_.rollouts.size());
  for (const Rollout& rollout : data_.rollouts) unknown.emplace_back(rollout.x.rows());
  for (const auto& [rollout, row, state] : readings_) {
    if (row > 0) unknown[rollout][row - 1] = true;
  }
  // A longer gap is only bridged, and the model's memory then holds that line for a while.
  for (std::vector<bool>& rows : unknown) {
    Index run = 0;
    Index waiting = 0;
    for (auto&& is_unknown : rows) {
      run = is_unknown ? run + 1 : 0;
      waiting = run > longest_burst ? longest_burst + 1 : waiting - 1;
      if (waiting > 0) is_unknown = true;
    }
  }
  log_.leave_out(unknown);
}

std::vector<Warning> MendedLog::warnings(const ScaledLog& original) const {
  const auto value = [](const ScaledLog& log, const WildReading& at) {
    return log.data().rollouts[at.rollout].x(at.row, at.state);
  };
  std::vector<Warning> found;
  for (Index state = 0; state < log_.layout(1).logged; ++state) {
    std::vector<WildReading> own = readings_;
    std::erase_if(own, [&](const WildReading& reading) { return reading.state != state; });
    if (own.empty()) continue;
    const WildReading worst = std::ranges::max(
        own, {}, [&](const WildReading& at) { return std::abs(value(original, at) - value(log_, at)); });
    const std::string& name = log_.names()[state];
    found.push_back(warning(
        "wild-readings",
        {fmt::format(
             "{} has {}, which the fit leaves out. The wildest is {:.5g} where {:.5g} is expected, in {}.",
             name, count_of(std::ssize(own), "wild reading"), value(original, worst), value(log_, worst),
             log_.place(worst.rollout, worst.row)),
         {name}}));
  }
  return found;
}

}  // namespace bayeslqr
