// A move's overshoot has kinks and jumps, so no optimiser gets its slopes. But it rises with ki. So a
// bisection finds the highest ki that keeps it, there and at some other gains nearby. The plane through those
// points, in the gains' logarithms, is then a bound for the usual optimiser. That is repeated from its
// result.
#include "design/tune_move.hpp"

#include "design/rehearsal.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

constexpr std::array tuned_gains{&OwnGains::kp, &OwnGains::ki, &OwnGains::kd, &OwnGains::filter_time};

class MoveTuner {
 public:
  MoveTuner(const Problem& problem, const Options& options)
      : problem_(problem),
        options_(options),
        rehearsal_(problem),
        form_(problem.goals.step.form),
        dt_(problem.structure.dt.value_or(1)) {
    const double share = rehearsal_.share(options.confidence);
    draws_ = rehearsal_.draws(Purpose::goals,
                              problem.is_sketch ? Index{2} * batch_lanes : draws_for_goals(share) / 2);
    may_miss_ = static_cast<Index>(discarded_share * (1 - share) * static_cast<double>(draws_.size()));
  }

  [[nodiscard]] Synthesised tuned(Synthesised found) {
    constexpr int most_rounds = 5;
    constexpr double tight = 1.04;  // so much more ki is not worth a round
    std::optional<Synthesised> best;
    Eigen::Vector4d slopes = Eigen::Vector4d::Zero();
    for (int round = 0; found.law; ++round) {
      Diagram law = *found.law;
      const bool is_kept = choose_range(law);
      found.law = law;
      const bool is_better = !best || std::abs(own(law).ki) > std::abs(own(*best->law).ki);
      if (is_kept && found.record.converged && is_better) best = found;
      if ((is_kept && round == 0) || round == most_rounds || (best && problem_.is_sketch)) break;

      const std::optional<Diagram> edge = nearest_kept(law);
      if (!edge || (is_kept && (!is_better || own(*edge).ki / own(law).ki < tight || round > 2))) break;
      // The last rounds only come back to the edge.
      const bool explores = round < 2 && !problem_.is_sketch && own(*edge).ki != 0;
      if (explores) slopes = slopes_at(*edge);
      Problem bounded = problem_;
      bounded.goals.bounds = bounds_near(*edge, slopes, explores ? 0.5 : 0.03, own(*edge).kp != own(law).kp);
      Synthesised next = synthesise(bounded, found.samples, options_, &*edge);
      if (!next.law) break;
      found = std::move(next);
    }
    return best ? *best : found;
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
  [[nodiscard]] OwnGains own(const Diagram& law) const { return form_.own(loops_in(law)[0], dt_); }

  [[nodiscard]] Diagram scaled(const Diagram& law, double OwnGains::* gain, double factor) const {
    std::vector<Pid> loops = loops_in(law);
    OwnGains gains = own(law);
    gains.*gain *= factor;
    const auto settings = loops[0].settings;
    (loops[0] = form_.equivalent(gains, dt_)).settings = settings;
    return pid_law(std::move(loops), law.structure, law.point);
  }

  /// A little is left for fresh draws.
  [[nodiscard]] double limit() const { return 0.97 * *problem_.move->most_overshoot; }

  /// On all the draws. The hardest of them, but for those that may miss, become the few that searches use.
  [[nodiscard]] bool keeps(const Diagram& law) {
    steps_ = static_cast<Index>(
        rehearsal_.on_best_fit(law, steps_ > 0 ? 8 * steps_ : Index{1} << 14U).steps.maxCoeff());
    const std::vector<MoveOutcome> all = rehearsal_.outcomes(law, draws_, steps_);
    Columns order = range(0, draws_.size());
    std::ranges::stable_sort(order, std::greater(), [&](Index i) { return all[i].overshoot; });
    const auto first = order.begin() + may_miss_;
    hardest_ = draws_.chosen({first, first + std::min<Index>(batch_lanes, order.end() - first)});
    return std::ranges::count_if(all, [&](const MoveOutcome& one) {
             return !one.completes() || one.overshoot > limit();
           }) <= may_miss_;
  }

  [[nodiscard]] std::vector<MoveOutcome> on_hardest(const Diagram& law, Index longer = 1) const {
    return rehearsal_.outcomes(law, hardest_, longer * steps_);
  }

  /// The highest factor on this gain, up to 3, at which the hardest draws keep the overshoot. 0 where none
  /// does.
  [[nodiscard]] double most_factor(const Diagram& law, double OwnGains::* gain = &OwnGains::ki) const {
    constexpr double stride = 1.45;
    constexpr double least = 0.01;
    constexpr double resolution = 1.01;
    const auto passes = [&](double factor) {
      // A weaker integral overshoots later.
      const auto longer = static_cast<Index>(std::min(std::sqrt(1 / factor) + 0.8, 4.0));
      return std::ranges::max(on_hardest(scaled(law, gain, factor), std::max<Index>(longer, 1)), {},
                              &MoveOutcome::overshoot)
                 .overshoot <= 0.99 * limit();
    };
    double low = 1;
    while (low > least && !passes(low)) low /= stride;
    if (!(low > least)) return 0;
    while (low >= 1 && low < 3 && passes(stride * low)) low *= stride;
    for (double high = stride * low; high > resolution * low;) {
      const double middle = std::sqrt(low * high);
      (passes(middle) ? low : high) = middle;
    }
    return low;
  }

  [[nodiscard]] bool completes(const Diagram& law) const {
    const auto steps = static_cast<Index>(rehearsal_.on_best_fit(law, 8 * steps_).steps.maxCoeff());
    return std::ranges::all_of(rehearsal_.outcomes(law, hardest_, steps), &MoveOutcome::completes);
  }

  /// With the highest ki that keeps the overshoot and, only where none does, a lower kp.
  [[nodiscard]] std::optional<Diagram> nearest_kept(Diagram law) const {
    constexpr double gentler = 0.7;
    constexpr int most_tries = 6;
    if (own(law).ki == 0) {
      const double factor = most_factor(law, &OwnGains::kp);
      return factor > 0 ? std::optional(scaled(law, &OwnGains::kp, factor)) : std::nullopt;
    }
    for (int tries = 0; tries < most_tries; ++tries, law = scaled(law, &OwnGains::kp, gentler)) {
      if (const double factor = most_factor(law); factor > 0) return scaled(law, &OwnGains::ki, factor);
    }
    return std::nullopt;
  }

  /// Gives the law the firmware's usual functional range, unless a wider one allows clearly more ki. Says
  /// whether it then keeps the goals of its move.
  [[nodiscard]] bool choose_range(Diagram& law) {
    constexpr double clearly = 1.1;
    const Firmware* firmware = problem_.move->firmware;
    const bool is_kept = keeps(law);
    if (is_kept || firmware == nullptr || firmware->whole.functional_range == 0) return is_kept;
    constexpr std::array widths{1.0, 1.5, 2.0, 3.0, 4.0};
    std::vector<Diagram> laws;
    for (const double width : widths) {
      PidBlock block = *law.find<PidBlock>();
      block.loops[0].settings[functional_range_setting] = width * firmware->whole.functional_range;
      laws.push_back(law.with(std::move(block)));
    }
    std::array<double, widths.size()> factors{};
    parallel_for(std::ssize(laws), [&](Index i) {
      const double factor = std::min(most_factor(laws[i]), 1.0);
      factors[i] = factor > 0 && completes(scaled(laws[i], &OwnGains::ki, factor)) ? factor : 0;
    });
    const double most = std::ranges::max(factors);
    const auto chosen =
        std::ranges::find_if(factors, [&](double factor) { return clearly * factor >= most; }) -
        factors.begin();
    if (chosen == 0) return false;
    law = laws[chosen];
    return keeps(law);
  }

  /// Of the logarithm of the highest ki, in those of the other gains.
  [[nodiscard]] Eigen::Vector4d slopes_at(const Diagram& edge) const {
    constexpr double step = 1.25;
    constexpr double steepest = 3;
    Eigen::Vector4d slopes = Eigen::Vector4d::Zero();
    parallel_for(own(edge).kd == 0 ? 1 : 2, [&](Index task) {
      const Index k = 2 * task;  // kp, and kd
      const double factor = most_factor(scaled(edge, tuned_gains[k], step));
      slopes(k) = factor > 0 ? std::clamp(std::log(factor) / std::log(step), -steepest, steepest) : -steepest;
    });
    return slopes;
  }

  /// The plane, and a box of this reach in which it is trusted.
  [[nodiscard]] std::vector<GainBound> bounds_near(const Diagram& edge, const Eigen::Vector4d& slopes,
                                                   double reach, bool limits_kp) const {
    const OwnGains gains = own(edge);
    Eigen::Vector4d at;
    for (Index k = 0; k < at.size(); ++k)
      at(k) = gains.*tuned_gains[k] == 0 ? 0 : std::log(std::abs(gains.*tuned_gains[k]));
    const Eigen::Vector4d normal = Eigen::Vector4d::Unit(1) - slopes;
    std::vector<GainBound> bounds;
    if (gains.ki != 0) bounds.push_back({normal, normal.dot(at)});
    // The margins may need lower gains, so only the way up is closed.
    bounds.push_back({Eigen::Vector4d::Unit(0), at(0) + (limits_kp ? 0 : reach)});
    if (gains.kd != 0) bounds.push_back({Eigen::Vector4d::Unit(2), at(2) + reach});
    return bounds;
  }

  const Problem& problem_;
  const Options& options_;
  Rehearsal rehearsal_;
  PidForm form_;
  double dt_;
  ModelArray draws_;
  Index may_miss_;
  ModelArray hardest_;
  Index steps_ = 0;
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
