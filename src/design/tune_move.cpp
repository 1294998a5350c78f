// A move's figures have kinks and jumps, so they give no slopes. The first loop's settings are therefore
// sought by the cross-entropy method, on the few draws that are hardest for the move and for the other goals.
// What it finds is an upper bound for the usual optimiser, which makes those goals hold on all the draws.
// Then ki is trimmed until the move's do.
#include "design/tune_move.hpp"

#include "design/rehearsal.hpp"
#include "linalg/cross_entropy.hpp"

namespace bayeslqr {
namespace {

constexpr std::array tuned_gains{&OwnGains::kp, &OwnGains::ki, &OwnGains::kd, &OwnGains::filter_time};

// In the merit of a move, which is the logarithm of an error.
constexpr double per_overshoot = 3;  // in its logarithm, beyond `clearance` times the limit
constexpr double clearance = 0.98;
constexpr double per_settling = 0.15;  // in its logarithm

class MoveTuner {
 public:
  MoveTuner(const Problem& problem, const Options& options)
      : problem_(problem),
        options_(options),
        rehearsal_(problem),
        form_(problem.goals.step.form),
        dt_(problem.structure.dt.value_or(1)),
        simulator_(problem.simulator(problem.plants.memory())),
        centre_(problem.plants.centre().models),
        usual_range_(problem.move->firmware != nullptr ? problem.move->firmware->whole.functional_range : 0) {
    const double share = rehearsal_.share(options.confidence);
    draws_ = rehearsal_.draws(Purpose::goals,
                              problem.is_sketch ? Index{2} * batch_lanes : draws_for_goals(share) / 2);
    may_miss_ = static_cast<Index>(discarded_share * (1 - share) * static_cast<double>(draws_.size()));
  }

  [[nodiscard]] Synthesised tuned(const Synthesised& first) {
    constexpr int most_searches = 2;
    constexpr double nearly_used = 0.9;  // of the overshoot that is allowed
    if (!first.law) return first;
    const bool is_kept = keeps(*first.law);
    if (is_kept && !swings(*first.law)) return first;
    Synthesised best = first;
    bool best_keeps = is_kept;
    Diagram law = with_derivative(*first.law);
    for (int search = 0; search < (is_kept || problem_.is_sketch ? 1 : most_searches); ++search) {
      auto [next, is_good] = trimmed(searched(law, first.samples, best_keeps && !is_kept), first.samples);
      if (!next.law) break;
      law = *next.law;
      if (best_keeps && !(is_good && error_of(law) < error_of(*best.law))) break;
      best = std::move(next);
      best_keeps = is_good;
      // Other draws are hardest here than at the start, so a second search may use the room that is left.
      if (is_good && overshoot_ > nearly_used * limit()) break;
    }
    return best;
  }

  [[nodiscard]] Diagram weighted(const Diagram& law) {
    constexpr int parts = 50;
    const Firmware* firmware = problem_.move->firmware;
    const auto with = [&](int part) {
      return form_.weighted(law, std::vector(law.point.u0.size(), static_cast<double>(part) / parts));
    };
    if (keeps(with(parts))) return with(parts);
    int low = 0;
    for (int high = firmware != nullptr && firmware->weighting != Weighting::any ? 0 : parts;
         high > low + 1;) {
      const int middle = (low + high) / 2;
      (keeps(with(middle)) ? low : high) = middle;
    }
    return with(low);
  }

 private:
  /// The optimiser's PID within these gains, with less ki while that helps, and whether it keeps every goal.
  [[nodiscard]] std::pair<Synthesised, bool> trimmed(Diagram law, const Samples& samples) {
    constexpr int most_trims = 3;
    for (int trim = 0;; ++trim) {
      Synthesised next = within(law, samples);
      if (!next.law) return {std::move(next), false};
      if (keeps(*next.law) && next.record.converged) return {std::move(next), true};
      const double factor = trim < most_trims ? most_integral(*next.law) : 0;
      if (factor == 0 || factor == 1) return {std::move(next), false};
      law = scaled(*next.law, &OwnGains::ki, factor);
    }
  }

  [[nodiscard]] OwnGains own(const Diagram& law) const { return form_.own(loops_in(law)[0], dt_); }

  [[nodiscard]] Diagram with_gains(const Diagram& law, const OwnGains& gains, double range = 0) const {
    std::vector<Pid> loops = loops_in(law);
    auto settings = loops[0].settings;
    if (range > 0) settings[functional_range_setting] = range;
    (loops[0] = form_.equivalent(gains, dt_)).settings = std::move(settings);
    return pid_law(std::move(loops), law.structure, law.point, notches_in(law));
  }

  [[nodiscard]] Diagram scaled(const Diagram& law, double OwnGains::* gain, double factor) const {
    OwnGains gains = own(law);
    gains.*gain *= factor;
    return with_gains(law, gains);
  }

  /// A derivative that did little against a load may still brake a move.
  [[nodiscard]] Diagram with_derivative(const Diagram& law) const {
    constexpr double td_share = 0.05;  // of Ti
    OwnGains gains = own(law);
    if (gains.kd != 0 || gains.ki == 0 || !terms_of(options_.controller).derivative ||
        law.point.u0.size() > 1 || form_.averages)
      return law;
    const double td = td_share * gains.kp / gains.ki;
    gains.kd = gains.kp * td;
    gains.filter_time = std::min(td, form_.longest_filter);
    return with_gains(law, gains);
  }

  /// The best fit's integrated error after a unit load. Without an integral, the error that remains stands in
  /// for it.
  [[nodiscard]] double error_of(const Diagram& law) const {
    if (own(law).ki != 0 && !outer_readings(law).empty())
      return 1 / std::abs(own(law).ki);  // past the inner loops
    return own(law).ki == 0 ? 1 / std::abs(own(law).kp)
                            : load_figures(simulator_, law, centre_, 1).integrated_error;
  }

  /// Without a swing, that error is 1 / ki. The least squared error may swing so much that other gains leave
  /// less.
  [[nodiscard]] bool swings(const Diagram& law) const { return error_of(law) * std::abs(own(law).ki) > 1.15; }

  /// A little is left for fresh draws.
  [[nodiscard]] double limit() const { return 0.97 * *problem_.move->most_overshoot; }

  /// On all the draws. But for those that may miss, the hardest become the few that searches use: half of
  /// them overshoot most, and half settle last.
  [[nodiscard]] bool keeps(const Diagram& law) {
    const auto steps =
        static_cast<Index>(rehearsal_.on_best_fit(law, steps_ > 0 ? 8 * steps_ : 8192).steps.maxCoeff());
    if (steps_ == 0) steps_ = steps;
    const std::vector<MoveOutcome> all = rehearsal_.outcomes(law, draws_, steps);
    if (const double rise = all[0].rise_time; soonest_ == 1 && rise > 1 && rise < infinity) soonest_ = rise;
    Columns chosen;
    for (const auto figure : {&MoveOutcome::overshoot, &MoveOutcome::settling_time}) {
      Columns order = range(0, draws_.size());
      std::ranges::stable_sort(order, std::greater(), [&](Index i) { return all[i].*figure; });
      const auto first = order.begin() + may_miss_;
      chosen.insert(chosen.end(), first, first + std::min<Index>(batch_lanes / 2, order.end() - first));
    }
    hardest_ = draws_.chosen(chosen);
    overshoot_ = all[chosen[0]].overshoot;
    return std::ranges::count_if(all, [&](const MoveOutcome& one) {
             return !one.completes() || one.overshoot > limit();
           }) <= may_miss_;
  }

  [[nodiscard]] std::vector<MoveOutcome> on_hardest(const Diagram& law) const {
    return rehearsal_.outcomes(law, hardest_, 3 * steps_ / 2);
  }

  /// The highest factor on ki, up to 1, at which the hardest draws keep the overshoot. 0 where none does.
  [[nodiscard]] double most_integral(const Diagram& law) const {
    constexpr int tries = 11;  // in ever longer strides, down to a third
    for (int k = 0; k < tries && own(law).ki != 0; ++k) {
      const double factor = std::pow(0.98, k * (k + 1) / 2.0);
      if (std::ranges::max(on_hardest(scaled(law, &OwnGains::ki, factor)), {}, &MoveOutcome::overshoot)
              .overshoot <= 0.99 * limit())
        return factor;
    }
    return 0;
  }

  /// What the move adds to the logarithm of the error after a load.
  [[nodiscard]] double merit_of_move(const Diagram& law) const {
    double overshoot = clearance * limit();
    double slowest = soonest_;
    double failures = 0;
    for (const MoveOutcome& one : on_hardest(law)) {
      overshoot = std::max(overshoot, one.overshoot);
      slowest = std::max(slowest, std::min(one.settling_time, 2 * static_cast<double>(steps_)));
      failures += one.tripped ? 1 : (one.completes() ? 0 : 0.1);
    }
    return per_overshoot * std::log(overshoot / limit()) + per_settling * std::log(slowest) + failures;
  }

  /// The parameters are the logarithms of factors on its gains, and then on a firmware's functional range.
  [[nodiscard]] Diagram searched(const Diagram& law, const Samples& samples, bool is_near) const {
    constexpr double per_excess = 10;
    constexpr double hopeless = 0.4;
    constexpr double per_range = 0.1;  // since the firmware must be built again for it
    const OwnGains gains = own(law);
    const auto range_at = [&](const Vector& x) {
      return usual_range_ * std::clamp(std::round(2 * std::exp(x(4))) / 2, 1.0, 4.0);
    };
    const auto law_at = [&](const Vector& x) {
      OwnGains other = gains;
      for (Index k = 0; k < std::ssize(tuned_gains); ++k) other.*tuned_gains[k] *= std::exp(x(k));
      other.filter_time = std::min(other.filter_time, form_.longest_filter);
      return with_gains(law, other, range_at(x));
    };
    const auto excess_of = excess_near(law, problem_, samples, options_);
    // The parts are added from the quickest to find, until they pass the bar.
    const auto merit = [&](const Vector& x, double bar) {
      const Diagram tried = law_at(x);
      const double ki = std::abs(own(tried).ki);
      double sum = range_at(x) > usual_range_ ? per_range : 0;
      bar -= per_overshoot * std::log(clearance) + per_settling * std::log(soonest_);
      if (ki > 0 && sum - std::log(ki) > bar) return infinity;
      const double excess = std::max(excess_of(tried) + 0.003, 0.0);
      if (!(excess < hopeless)) return 1e3 + std::min(excess, 1e3);
      sum += per_excess * excess;
      if (ki > 0 && sum - std::log(ki) > bar) return infinity;
      sum += std::log(error_of(tried));
      if (sum > bar) return infinity;
      sum += merit_of_move(tried);
      return sum < 1e3 ? sum : 1e3;
    };
    const Vector start{{0, is_near ? 0 : -0.2, 0, 0, 0.2}};
    const Vector deviations{{0.25, 0.5, 0.4, 0.5, 0.5}};
    return law_at(cross_entropy_search(merit, start, (is_near ? 0.4 : 1) * deviations,
                                       problem_.is_sketch ? 4 : (is_near ? 5 : 8),
                                       {options_.seed, Purpose::study}));
  }

  /// The optimiser's PID, whose gains are at most these and whose filter is the same.
  [[nodiscard]] Synthesised within(const Diagram& law, const Samples& samples) const {
    const OwnGains gains = own(law);
    Problem bounded = problem_;
    for (Index k = 0; k < std::ssize(tuned_gains); ++k) {
      const double size = std::abs(gains.*tuned_gains[k]);
      if (size == 0 || (k == 3 && form_.filter_time)) continue;
      bounded.goals.bounds.push_back({Eigen::Vector4d::Unit(k), std::log(size)});
      // The least squared error may not need the derivative that the move does.
      if (k >= 2) bounded.goals.bounds.push_back({-Eigen::Vector4d::Unit(k), -std::log(0.95 * size)});
    }
    Synthesised found = synthesise(bounded, samples, options_, &law);
    if (found.law && usual_range_ > 0)
      found.law = with_gains(*found.law, own(*found.law),
                             functional_range_of(loops_in(law)[0], *problem_.move->firmware));
    return found;
  }

  const Problem& problem_;
  const Options& options_;
  Rehearsal rehearsal_;
  PidForm form_;
  double dt_;
  Simulator simulator_;
  ModelArray centre_;
  double usual_range_;
  ModelArray draws_;
  Index may_miss_;
  ModelArray hardest_;
  double overshoot_ = 0;  // the most among those
  Index steps_ = 0;       // in which the first law has clearly settled
  double soonest_ = 1;    // its rise time: to settle sooner than that counts for nothing
};

}  // namespace

Synthesised synthesise_for_move(const Problem& problem, Samples samples, const Options& options,
                                const Diagram* start) {
  if (!problem.move || !is_pid(options.controller))
    return synthesise(problem, std::move(samples), options, start);
  // A weight that is tuned starts at 0, so that the move limits the gains only where no weight could keep it.
  const bool tunes_weight = options.setpoint_weight && options.setpoint_weight->tuned;
  Options fixed = options;
  if (tunes_weight) fixed.setpoint_weight = SetpointWeight{0};
  MoveTuner tuner(problem, fixed);
  Synthesised found = tuner.tuned(synthesise(problem, std::move(samples), fixed, start));
  if (tunes_weight && found.law) found.law = tuner.weighted(*found.law);
  return found;
}

Diagram weighted_for_move(const Diagram& law, const Problem& problem, const Options& options) {
  return MoveTuner(problem, options).weighted(law);
}

}  // namespace bayeslqr
