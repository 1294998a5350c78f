#include "inference/bank/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "inference/bank/tones.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

constexpr int usual_terms = 16;
constexpr int most_terms = 128;
constexpr Index usual_regressors = 160;   // many signals start with fewer terms each
constexpr double spans_in_log = 20;       // time constants of the Laguerre pole, and
constexpr double slow_spans_in_log = 10;  // of a slow one: the log cannot show anything slower
constexpr Index shortest_dead_time = 6;   // the terms themselves serve for less
constexpr double clear_nats = 4;          // what a dead time or more terms must gain
constexpr double nats_per_value =
    1e-3;  // and for each logged value, since a long real log always gains a little
constexpr int most_tones = 4;
constexpr double idle_leverage = 0.05;  // below this, a term can move no prediction

struct Candidate {
  StartedBank bank;
  BankPrior prior;
  double score = 0;
  Vector leverage;
  Index count = 0;
  bool widest = false;
  Matrix theta;

  [[nodiscard]] double time_constant() const { return 1 / (1 - bank.pole); }
};

class BankSearch {
 public:
  BankSearch(const ScaledLog& log, const Progress& progress)
      : log_(log),
        layout_(log.layout(1)),
        length_(static_cast<double>(log.longest_rollout())),
        progress_(progress) {}

  BankChoice run(const Columns& peak_lags, bool offset) {
    Candidate first;
    first.bank.dead_times.resize(layout_.inputs);
    const Candidate one_lag = fitted(first);
    first.bank.laguerre = first_terms(first.bank);
    Candidate best = best_pole(first);
    double gain = one_lag.score - best.score;
    for (Index input = 0; input < layout_.inputs; ++input)
      gain += find_dead_time(best, input, peak_lags[input]);
    const double before = best.score;
    const bool wants_more = grow(best);
    Candidate on_mean = best;
    on_mean.bank.inputs_on_mean = true;
    // Where it is a close call, the first row cannot hide an early step.
    if (on_mean = fitted(on_mean); on_mean.score < best.score - clear_nats) best = std::move(on_mean);
    if (offset && !best.widest) best = with_disturbances(best);
    gain += before - best.score;
    return finished(std::move(best), gain, wants_more);
  }

  [[nodiscard]] BankChoice faster(const StartedBank& bank, const BankPrior& prior) const {
    constexpr double factor = 4;
    const Candidate from{bank, prior};
    Candidate other = with_time_constant(from, from.time_constant() / factor);
    other.bank.laguerre = std::max(bank.laguerre, first_terms(bank));
    other.prior.values(BankPrior::beta) /= factor;
    other = fitted(other);
    const double gain = fitted(from).score - other.score;
    return finished(std::move(other), gain, false);
  }

 private:
  [[nodiscard]] int first_terms(const Bank& bank) const {
    return std::min(room(bank), static_cast<int>(std::clamp<Index>(
                                    usual_regressors / (layout_.logged + layout_.inputs), 2, usual_terms)));
  }

  [[nodiscard]] BankChoice finished(Candidate best, double gain, bool wants_more) const {
    lean_wide(best);
    prune(best);
    constexpr double log_widening = 5;
    if (best.widest) best.prior.values.head(3).array() += log_widening;
    return {std::move(best.bank), std::move(best.prior), gain, wants_more};
  }

  /// The most Laguerre terms that the rollouts and the limit on states allow.
  [[nodiscard]] int room(Bank bank) const {
    constexpr Index slow_terms = 3;
    bank.laguerre = 0;
    bank.slow_poles.clear();
    const Index fitting =
        (max_model_states - bank.states(layout_)) / (layout_.logged + layout_.inputs) - slow_terms;
    return static_cast<int>(std::clamp<Index>(std::min(fitting, log_.longest_rollout() / 2), 1, most_terms));
  }

  [[nodiscard]] Candidate with_time_constant(Candidate candidate, double samples) const {
    samples = std::clamp(samples, 1.0, std::max(1.0, length_ / spans_in_log));
    candidate.bank.pole = 1 - 1 / samples;
    candidate.bank.slow_poles.clear();
    for (const double slower : {4.0, 16.0, 64.0}) {
      if (slower * samples * slow_spans_in_log < length_)
        candidate.bank.slow_poles.push_back(1 - 1 / (slower * samples));
    }
    return candidate;
  }

  /// With its best prior. The evidence has local optima, of which a second start finds the one with a steep
  /// decay.
  [[nodiscard]] Candidate fitted(Candidate candidate, bool two_starts = false) const {
    const BankEvidence evidence(Transitions(log_, candidate.bank));
    auto best = evidence.optimum_near(candidate.prior);
    if (two_starts) {
      BankPrior other = best.prior;
      other.values(BankPrior::beta) = best.prior.values(BankPrior::beta) > 0.5 ? 0.1 : 1.2;
      other.values(BankPrior::gamma) = -4;
      if (auto second = evidence.optimum_near(other); second.score < best.score) best = std::move(second);
    }
    return {std::move(candidate.bank),
            best.prior,
            best.score,
            evidence.leverage(best.prior),
            evidence.count(),
            evidence.is_widest(best.prior),
            best.theta};
  }

  /// Fits them side by side. The earliest wins a tie.
  [[nodiscard]] Candidate best_of(std::vector<Candidate> candidates, bool two_starts = false) const {
    tick(progress_, "Choosing the model", 0.5);
    parallel_for(std::ssize(candidates), [&](Index i) { candidates[i] = fitted(candidates[i], two_starts); });
    return std::ranges::min(candidates, {}, &Candidate::score);
  }

  [[nodiscard]] Candidate best_pole(Candidate from) const {
    // Two at a time, until two pairs in a row have lost.
    Candidate best{.score = std::numeric_limits<double>::infinity()};
    int losses = 0;
    for (Index samples = 1; losses < 2 && (samples == 1 || samples * spans_in_log <= length_); samples *= 4) {
      from = best_of({with_time_constant(from, samples), with_time_constant(from, 2 * samples)});
      if (samples == 1 || from.score < best.score) {
        best = from;
        losses = 0;
      } else {
        ++losses;
      }
    }
    return polished(best, std::numbers::sqrt2, true);
  }

  [[nodiscard]] Candidate polished(const Candidate& from, double factor, bool two_starts) const {
    const Candidate near = best_of({with_time_constant(from, from.time_constant() / factor),
                                    with_time_constant(from, from.time_constant() * factor)},
                                   two_starts);
    return near.score < from.score ? near : from;
  }

  /// Returns the evidence gained. All the trials use the same rows, those after the longest dead time tried.
  double find_dead_time(Candidate& best, Index input, Index peak_lag) const {
    peak_lag = std::min(peak_lag,
                        max_model_states - best.bank.states(layout_) - 2 * (layout_.logged + layout_.inputs));
    if (peak_lag < shortest_dead_time) return 0;
    Candidate without = best;
    without.bank.first_row = std::max(best.bank.first_row, peak_lag);
    if (2 * log_.transitions(static_cast<int>(without.bank.first_row) + 1) < log_.transitions(1)) return 0;
    const auto delayed = [&](Candidate candidate, Index samples) {
      candidate.bank.dead_times[input] = std::clamp<Index>(samples, 0, without.bank.first_row);
      return candidate;
    };
    // The cross-correlation peaks at the response's steepest part, which comes at the dead time or after it.
    const Index just_before = peak_lag - 1 - peak_lag / 10;
    Candidate with = best_of({delayed(with_time_constant(without, 1), just_before),
                              delayed(without, just_before), delayed(without, peak_lag / 2), without});
    if (peak_lag > 4 * usual_terms) {
      // A prior that has seen no effect of the input is a local optimum, for any dead time.
      Candidate afresh = with_time_constant(without, 1);
      afresh.prior = {};
      afresh = fitted(delayed(afresh, peak_lag - shortest_dead_time));
      if (afresh.score < with.score - clear_nats && with.score > fitted(without).score - clear_nats)
        with = afresh;
    }
    if (with.bank.dead_times[input] == 0) return 0;
    without = fitted(without);
    if (with.score > without.score - clear_nats) return 0;

    for (Index step = (peak_lag + 3) / 4; step > 0 && step >= peak_lag / 40; step /= 2) {
      const Index at = with.bank.dead_times[input];
      const Candidate near = best_of({delayed(with, at - step), delayed(with, at + step)});
      if (near.score < with.score) with = near;
    }
    const double gain = without.score - with.score;
    // A response before the dead time is claimed to be exactly zero. Some slack lets the posterior doubt
    // that.
    const Index found = with.bank.dead_times[input];
    with = delayed(with, found - 1 - found / 20);
    with.bank.first_row = with.bank.longest_dead_time();
    best = best_pole(with);
    return gain;
  }

  /// With its last notch changed.
  [[nodiscard]] Candidate with_notch(Candidate candidate, double frequency, double width) const {
    constexpr double widest = 0.25;
    const double most = frequency > 0 ? std::min(widest, frequency / 2) : widest;
    candidate.bank.notches.back() = {frequency, std::min(std::max(width, 1 / length_), most)};
    return candidate;
  }

  /// The best width for a new notch, and then the best pole. A bank without the notch may have spent its
  /// terms on the disturbance, so a first trial that loses by a little is followed up.
  [[nodiscard]] Candidate notched(Candidate from, double frequency) const {
    constexpr double factor = 3;
    const double hopeless = from.score + clear_nats;
    from.bank.notches.emplace_back();
    Candidate best =
        best_of({with_notch(from, frequency, 8 / length_), with_notch(from, frequency, 48 / length_)});
    if (!(best.score < hopeless)) return best;
    for (int step = 0; step < 4; ++step) {
      const double width = best.bank.notches.back().width;
      Candidate near =
          best_of({with_notch(best, frequency, width / factor), with_notch(best, frequency, width * factor)});
      if (!(near.score < best.score - 0.5)) break;
      best = std::move(near);
    }
    return polished(best, 2, false);
  }

  /// With a notch at this tone, where the evidence is clearly for it.
  [[nodiscard]] std::optional<Candidate> with_tone(const Candidate& from, const Tone& tone) const {
    Candidate with = notched(from, tone.frequency);
    // The evidence for a strong tone is sharp in its frequency, which a resonance gives only roughly.
    if (!(with.score < from.score + clear_nats) && !tone.is_resonance) return std::nullopt;
    for (const double step : {tone.resolution / 4, tone.resolution / 12, tone.resolution / 36}) {
      const auto [frequency, width] = with.bank.notches.back();
      Candidate near =
          best_of({with_notch(with, frequency - step, width), with_notch(with, frequency + step, width)});
      if (near.score < with.score) with = std::move(near);
    }
    if (Candidate other = best_pole(with); other.score < with.score) with = std::move(other);
    // Its frequency was chosen from some hundreds. Without that price, a resonance can pass for a tone.
    constexpr double for_frequency = 6;
    return with.score < from.score - clear_nats - for_frequency ? std::optional(std::move(with))
                                                                : std::nullopt;
  }

  [[nodiscard]] Candidate with_tones(Candidate best) const {
    for (int count = 0; count < most_tones; ++count) {
      std::optional<Candidate> with;
      const Transitions transitions(log_, best.bank);
      for (const Tone& tone : likely_tones(transitions, best.prior.deviations(transitions), best.theta)) {
        if (!with) with = with_tone(best, tone);
      }
      if (!with) break;
      best = std::move(*with);
    }
    return best;
  }

  /// A drift can pass for a slow tone, so where there is a tone they are sought in both orders.
  [[nodiscard]] Candidate with_disturbances(const Candidate& plain) const {
    const Candidate drifting = with_drift(plain);
    const Candidate toned = with_tones(plain);
    if (toned.bank.notches.empty()) return drifting.bank.notches.empty() ? plain : with_tones(drifting);
    const Candidate both = with_drift(toned);
    return drifting.bank.notches.empty()
               ? both
               : std::ranges::min({both, with_tones(drifting)}, {}, &Candidate::score);
  }

  /// A bank can mimic a drift cheaply, with a pole that half of its draws have unstable. So a slight gain is
  /// enough.
  [[nodiscard]] Candidate with_drift(const Candidate& best) const {
    Candidate with = notched(best, 0);
    return with.score < best.score - 1 ? with : best;
  }

  [[nodiscard]] bool is_idle(const Candidate& candidate, int term) const {
    const Layout layout = log_.layout(candidate.bank.terms());
    return std::max(candidate.leverage.segment(layout.state_at(term), layout.logged).maxCoeff(),
                    candidate.leverage.segment(layout.input_at(term), layout.inputs).maxCoeff()) <
           idle_leverage;
  }

  /// Doubles the terms while the evidence grows. Says whether it would have gone on.
  bool grow(Candidate& best) const {
    const double clear =
        std::max(clear_nats, nats_per_value * static_cast<double>(best.count * layout_.logged));
    for (bool grown = false; !is_idle(best, best.bank.laguerre) && !best.widest; grown = true) {
      Candidate more = best;
      more.bank.laguerre = std::min(2 * best.bank.laguerre, room(best.bank));
      if (more.bank.laguerre <= best.bank.laguerre) return grown;
      // More terms reach as far with a faster pole, and light resonances want plain lags.
      std::vector<Candidate> trials{more};
      if (more.time_constant() > 1.2) trials.push_back(with_time_constant(more, more.time_constant() / 2));
      more = best_of(std::move(trials));
      if (more.score > best.score - clear) break;
      best = std::move(more);
    }
    return false;
  }

  /// One prior stands in for all that the evidence allows, so where that is flat it should be a wide one.
  /// This is the mode under a hyperprior that is even in each deviation's square root.
  void lean_wide(Candidate& best) const {
    constexpr double lean = 0.5;  // less is too sure of short logs, and more is timid on them
    const BankEvidence evidence(Transitions(log_, best.bank));
    best.prior = evidence.optimum_near(best.prior, lean).prior;
    best.leverage = evidence.leverage(best.prior);
  }

  void prune(Candidate& best) const {
    int laguerre = best.bank.laguerre;
    while (laguerre > 1 && is_idle(best, laguerre)) --laguerre;
    std::vector<double> slow;
    for (int k = best.bank.laguerre + 1; k < best.bank.terms(); ++k) {
      if (!is_idle(best, k)) slow.push_back(best.bank.slow_poles[k - best.bank.laguerre - 1]);
    }
    best.bank.laguerre = laguerre;
    best.bank.slow_poles = std::move(slow);
  }

  const ScaledLog& log_;
  Layout layout_;
  double length_;
  const Progress& progress_;
};

}  // namespace

BankChoice choose_bank(const ScaledLog& log, const Columns& peak_lags, bool offset,
                       const Progress& progress) {
  return BankSearch(log, progress).run(peak_lags, offset);
}

BankChoice faster_bank(const ScaledLog& log, const StartedBank& bank, const BankPrior& prior) {
  return BankSearch(log, {}).faster(bank, prior);
}

}  // namespace bayeslqr
