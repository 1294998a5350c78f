#include "design/feed_forward.hpp"

#include <Eigen/LU>
#include <numbers>

#include "linalg/local_search.hpp"
#include "support/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

using std::numbers::pi;
using Series = Eigen::ArrayXcd;

constexpr Index feed_draws = 60;
constexpr Index feed_frequencies = 240;

/// Times count the controller's steps.
struct Filter {
  double gain = 0;
  double lead = 0;
  double lag = 0;
  double delay = 0;

  [[nodiscard]] Series at(const Eigen::ArrayXd& frequencies) const {
    const Series turn = std::complex(0.0, -1.0) * frequencies;
    const Series change = 1 - turn.exp();
    return gain * (1 + lead * change) / (1 + lag * change) * (delay * turn).exp();
  }
  /// The standard deviation that white noise of size 1 gives it.
  [[nodiscard]] double noise_gain() const {
    const double first = (1 + lead) / (1 + lag);
    return std::abs(gain) * std::sqrt(first * first + (1 - first) * (1 - first) / (1 + 2 * lag));
  }
};

/// The squared error is Σ weight |F|² + 2 Re(conj(cross) F), and a constant.
struct Quadratic {
  Eigen::ArrayXd weight;
  Series cross;

  [[nodiscard]] double best_gain(const Series& shape) const {
    return -(cross.conjugate() * shape).real().sum() / std::max((weight * shape.abs2()).sum(), 1e-300);
  }
};

/// One load's errors in the closed loop. Each matrix has a row for each frequency and state, and a column for
/// each draw. Their sum of squares is the weighted squared error after a step.
struct Errors {
  ComplexMatrix from_load;
  std::vector<ComplexMatrix> from_junctions;
};

class FeedForwardDesigner {
 public:
  FeedForwardDesigner(const Problem& problem, const Diagram& law)
      : problem_(problem),
        law_(law),
        model_(*problem.plants.source.inference.with_exogenous),
        junctions_(junctions_of(law)),
        period_(static_cast<double>(problem.plants.conditions.period)),
        measured_(measured_by(law.structure, problem.plants.source.subject.signals)) {
    // A step counts for several times the log's length, which is all that the log can speak for.
    const double lowest = 0.2 * period_ / static_cast<double>(model_.log().longest_rollout());
    frequencies_ = Eigen::ArrayXd::LinSpaced(feed_frequencies, std::log(lowest / 5), std::log(3.1)).exp();
    step_ = (frequencies_ / (4 * (frequencies_ / 2).sin().square() + lowest * lowest)).sqrt();
    std::vector<double> sampled{0};
    for (const double frequency : frequencies_) sampled.push_back(frequency / period_);
    sampled.push_back(pi);
    const Memory& memory = model_.memory();
    const ModelArray draws = model_.posterior().draw(Purpose::design, 0, feed_draws);
    open_ = SpectralLoop(memory, static_gain(identity(memory.offered)), {})
                .responses({&draws, Selection::first(feed_draws)},
                           Matrix::Zero(memory.layout.inputs, memory.offered), sampled);
  }

  [[nodiscard]] FedForward designed(Index signal, const Vector& room) const {
    const Errors errors = errors_of(signal);
    const double noise = noise_in(signal);
    const Index inputs = law_.point.u0.size();
    // Several inputs share the work. A cascade gives it to its one best junction.
    std::vector<Columns> choices{range(0, inputs)};
    for (Index k = inputs; k < std::ssize(junctions_); ++k) choices.push_back({k});
    std::vector<Filter> best;
    Columns used;
    for (const Columns& choice : choices) {
      std::vector<Filter> filters(junctions_.size());
      for (Index sweep = 0; sweep < (choice.size() > 1 ? 6 : 1); ++sweep) {
        for (const Index k : choice)
          filters[k] =
              fitted(quadratic(errors, filters, k, range(0, feed_draws)), most_noise_gain(noise, k, room));
      }
      if (!best.empty() && share_left(errors, filters) > 0.95 * share_left(errors, best)) continue;
      best = filters;
      used = choice;
    }
    FedForward found;
    double most_trust = 0;
    std::vector<Filter> trusted = best;
    for (const Index k : used) {
      const auto [term, trust] = described(errors, best, k, signal, most_noise_gain(noise, k, room));
      found.terms.push_back(term);
      trusted[k].gain = term.gain.value;
      most_trust = std::max(most_trust, trust);
    }
    for (FeedForwardTerm& term : found.terms) term.error_share = share_left(errors, trusted);
    if (const std::string& name = found.terms[0].signal; most_trust < 0.8)
      found.warnings.push_back(warning(
          "weak-feedforward", {fmt::format("The log hardly shows what {} does, so it gets {} feed-forward.",
                                           name, most_trust > 0 ? "less" : "no"),
                               {name}}));
    return found;
  }

  [[nodiscard]] double judged(Index signal, const std::vector<FeedForwardTerm>& terms) const {
    const double dt = law_.structure.dt.value_or(1);
    std::vector<Filter> filters(junctions_.size());
    for (const FeedForwardTerm& term : terms) {
      const auto junction = std::ranges::find(junctions_, term.input, &Junction::name);
      if (term.signal == name_of(signal) && junction != junctions_.end())
        filters[junction - junctions_.begin()] = {term.gain.value, term.lead.value / dt, term.lag.value / dt,
                                                  term.delay.value / dt};
    }
    return share_left(errors_of(signal), filters);
  }

 private:
  [[nodiscard]] Index column_of(Index signal) const { return law_.point.u0.size() + signal; }
  [[nodiscard]] const std::string& name_of(Index signal) const {
    return model_.log().signals().inputs[column_of(signal)];
  }

  /// From a junction to the inputs.
  [[nodiscard]] Spectrum passage(Index k) const {
    const Index inputs = law_.point.u0.size();
    if (k < inputs) return {feed_frequencies, identity(inputs).col(k)};
    return response(law_.linear_system({{junctions_[k].signal, 1}}, "u"), circle());
  }
  [[nodiscard]] ComplexVector circle() const { return (std::complex(0.0, 1.0) * frequencies_).exp(); }

  /// The draws take the levels in turn, and spread over the stated delays and gains.
  [[nodiscard]] Series actuator(Index draw, Index input) const {
    const Plants& plants = problem_.plants;
    const OperatingConditions& conditions = plants.conditions;
    Random random(plants.source.settings.options.seed, Purpose::conditions, draw);
    const double delay = random.uniform(conditions.least_delay, conditions.most_delay) + (period_ - 1) / 2;
    double gain = std::pow(1 + conditions.gain_drift, random.uniform(-1, 1));
    if (!plants.levels.empty()) gain *= plants.levels[draw % plants.levels.size()].gain(input);
    return gain * (std::complex(0.0, -delay / period_) * frequencies_).exp();
  }

  [[nodiscard]] Errors errors_of(Index signal) const {
    const Memory& memory = model_.memory();
    const Index r = std::ssize(measured_);
    const Index m = law_.point.u0.size();
    Vector weights = problem_.weights.Q.diagonal().head(r).cwiseSqrt();
    if (weights.isZero(0)) weights = memory.units(measured_).cwiseInverse();
    const Spectrum C = response(as_system(law_), circle());
    std::vector<Spectrum> passages;
    passages.reserve(junctions_.size());
    for (Index k = 0; k < std::ssize(junctions_); ++k) passages.push_back(passage(k));
    const ComplexMatrix empty(feed_frequencies * r, feed_draws);
    Errors errors{empty, std::vector(junctions_.size(), empty)};
    parallel_for(feed_draws, [&](Index draw) {
      // From the inputs, and then from the load.
      Spectrum G(feed_frequencies, r, m + 1);
      for (Index j = 0; j <= m; ++j) {
        const Index column = j < m ? j : column_of(signal);
        for (Index i = 0; i < r; ++i) {
          G(i, j) = open_[draw].load(measured_[i], column).segment(2, feed_frequencies) *
                    memory.units(measured_[i]) / memory.scale.tail(memory.layout.inputs)(column);
          if (j < m) G(i, j) *= actuator(draw, j);
        }
      }
      for (Index node = 0; node < feed_frequencies; ++node) {
        const auto at = [&](const Spectrum& whole) -> ComplexMatrix {
          return ComplexMatrix::NullaryExpr(whole.rows(), whole.cols(),
                                            [&](Index i, Index j) { return whole(i, j)(node); });
        };
        const ComplexMatrix plant = at(G);
        const ComplexMatrix loop = ComplexMatrix::Identity(r, r) - plant.leftCols(m).lazyProduct(at(C));
        const ComplexMatrix closed =
            (step_(node) * weights).asDiagonal() * ComplexMatrix(loop.partialPivLu().solve(plant));
        errors.from_load.col(draw).segment(node * r, r) = closed.col(m);
        for (std::size_t k = 0; k < passages.size(); ++k)
          errors.from_junctions[k].col(draw).segment(node * r, r) =
              closed.leftCols(m).lazyProduct(at(passages[k]));
      }
    });
    return errors;
  }

  [[nodiscard]] ComplexMatrix left_by(const Errors& errors, const std::vector<Filter>& filters,
                                      const Columns& draws) const {
    ComplexMatrix left = errors.from_load(Eigen::indexing::all, draws);
    for (std::size_t k = 0; k < filters.size(); ++k) {
      if (filters[k].gain == 0) continue;
      const ComplexVector each =
          filters[k].at(frequencies_).transpose().replicate(std::ssize(measured_), 1).reshaped();
      left += each.asDiagonal() * errors.from_junctions[k](Eigen::indexing::all, draws);
    }
    return left;
  }

  [[nodiscard]] double share_left(const Errors& errors, const std::vector<Filter>& filters) const {
    return left_by(errors, filters, range(0, feed_draws)).norm() / std::max(errors.from_load.norm(), 1e-300);
  }

  /// In the filter at junction k, with the others as they are. It is scaled so that the load alone gives 1.
  [[nodiscard]] Quadratic quadratic(const Errors& errors, std::vector<Filter> filters, Index k,
                                    const Columns& draws) const {
    filters[k].gain = 0;
    const Index r = std::ssize(measured_);
    const ComplexMatrix own = errors.from_junctions[k](Eigen::indexing::all, draws);
    const Vector weight = own.cwiseAbs2().rowwise().sum();
    const ComplexVector cross = own.conjugate().cwiseProduct(left_by(errors, filters, draws)).rowwise().sum();
    const double alone = std::max(errors.from_load(Eigen::indexing::all, draws).squaredNorm(), 1e-300);
    return {weight.reshaped(r, feed_frequencies).colwise().sum().transpose() / alone,
            cross.reshaped(r, feed_frequencies).colwise().sum().transpose() / alone};
  }

  /// The signal's noise is found from its second differences, by their median, which steps do not move.
  [[nodiscard]] double noise_in(Index signal) const {
    std::vector<double> bends;
    for (const Rollout& rollout : model_.log().data().rollouts) {
      const auto values = rollout.u.col(column_of(signal));
      for (Index t = 2; t < values.size(); ++t)
        bends.push_back(std::abs(values(t) - 2 * values(t - 1) + values(t - 2)));
    }
    return bends.empty() ? 0 : robust_deviation(std::move(bends)) / std::sqrt(6);
  }

  [[nodiscard]] double most_noise_gain(double noise, Index k, const Vector& room) const {
    if (room.size() == 0 || noise == 0) return infinity;
    return k < room.size() ? room(k) / noise
                           : room(0) / (noise * std::abs(passage(k)(0, 0)(feed_frequencies - 1)));
  }

  /// The parameters are log(1 + lag), the lead over 1 + lag, and the delay in units of that. The gain follows
  /// from them. Without a start it tries several, and rounds the delay.
  [[nodiscard]] Filter fitted(const Quadratic& error, double most_noise,
                              const Filter* start = nullptr) const {
    constexpr double most_lead = 5;     // so that a step in the load does not throw the input to its limit
    constexpr double per_part = 0.004;  // so that a lead, a lag or a delay that does nothing is left out
    const double longest = 0.2 / frequencies_(0) / 5;
    const Eigen::ArrayXd root = error.weight.max(1e-300).sqrt();
    const Series ideal = -error.cross / root.square();
    const double typical = 1 / std::exp((frequencies_.log() * error.cross.abs()).sum() /
                                        std::max(error.cross.abs().sum(), 1e-300));
    const auto filter_at = [&](const Vector& x) {
      Filter filter{1, x(1) * std::exp(x(0)), std::expm1(x(0)), x(2) * typical};
      const double most = most_noise / filter.noise_gain();
      filter.gain = std::clamp(error.best_gain(filter.at(frequencies_)), -most, most);
      return filter;
    };
    CurveFit fit{
        .errors =
            [&](const Vector& x) {
              const Filter filter = filter_at(x);
              const Series miss = root * (filter.at(frequencies_) - ideal);
              Vector all(2 * feed_frequencies + 2);
              all << miss.real(), miss.imag(), per_part * x(1), per_part * filter.lag / typical;
              return Vector(1e3 * all);
            },
        .low = Vector::Zero(3),
        .high = Vector{{std::log1p(longest), most_lead, std::min<double>(max_delay, longest) / typical}},
        .least_gain = 0.1};
    const auto from = [&](const Vector& x) {
      return levenberg_marquardt(fit, x.cwiseMax(fit.low).cwiseMin(fit.high));
    };
    if (start != nullptr)
      return filter_at(
          from(Vector{{std::log1p(start->lag), start->lead / (1 + start->lag), start->delay / typical}}));
    Vector best;
    for (const double lag : {0.03, 0.3, 1.5}) {
      for (const double delay : {0.0, 0.15, 0.6}) {
        const Vector x = from(Vector{{std::log1p(lag * typical), 1, delay}});
        if (best.size() == 0 || fit.errors(x).norm() < fit.errors(best).norm()) best = x;
      }
    }
    best(2) = fit.low(2) = fit.high(2) = std::round(best(2) * typical) / typical;
    return filter_at(from(best));
  }

  /// Each interval is of the best filters for single draws. The gain is lowered where the draws disagree on
  /// it, as by a prior whose size the log sets, and is 0 within about 2.5 standard errors of 0. Also gives
  /// that factor.
  [[nodiscard]] std::pair<FeedForwardTerm, double> described(const Errors& errors,
                                                             const std::vector<Filter>& filters, Index k,
                                                             Index signal, double most_noise) const {
    constexpr double doubt = 6;
    Filter shape = filters[k];
    shape.gain = 1;
    std::vector<Filter> each(feed_draws);
    Eigen::ArrayXd gains(feed_draws);
    parallel_for(feed_draws, [&](Index draw) {
      const Quadratic own = quadratic(errors, filters, k, {draw});
      each[draw] = fitted(own, most_noise, &filters[k]);
      gains(draw) = own.best_gain(shape.at(frequencies_));
    });
    const double variance = (gains - gains.mean()).square().mean();
    const double trust = std::max(0.0, 1 - doubt * variance / std::max(gains.mean() * gains.mean(), 1e-300));
    const auto estimate = [&](double Filter::* part, double unit, double factor = 1) {
      std::vector<double> values(each.size());
      std::ranges::transform(each, values.begin(), [&](const Filter& one) { return unit * one.*part; });
      return estimate_of(unit * (factor * filters[k].*part + 0.0), values);
    };
    const double dt = law_.structure.dt.value_or(1);
    const ScaledLog& log = model_.log();
    const bool has_offset = problem_.plants.source.settings.options.offset.value_or(true);
    return {{name_of(signal), junctions_[k].name,
             has_offset ? log.mean().tail(model_.layout().inputs)(column_of(signal)) : 0,
             estimate(&Filter::gain, 1, trust), estimate(&Filter::lead, dt), estimate(&Filter::lag, dt),
             estimate(&Filter::delay, dt)},
            trust};
  }

  const Problem& problem_;
  const Diagram& law_;
  const IdentifiedModel& model_;
  std::vector<Junction> junctions_;
  double period_;
  Columns measured_;
  Eigen::ArrayXd frequencies_;  // in radians for each of the controller's steps
  Eigen::ArrayXd step_;         // the root of a step's share of the energy at each
  std::vector<LoopResponse> open_;
};

}  // namespace

Columns signals_to_feed(const Data& data, const Options& options) {
  const Index count = data.exogenous_values.empty() ? 0 : data.exogenous_values[0].cols();
  const std::vector<std::string> names = names_or_default(data.exogenous, count, "d", "exogenous signals");
  Columns signals;
  for (const std::string& wanted : options.feedforward) {
    if (columns_named(names, wanted).empty())
      refuse("--feedforward: {} is not among the exogenous signals. Log it, and name it in --exogenous too.",
             excerpt(wanted));
    signals.push_back(find_column(names, wanted, "--feedforward"));
    if (std::ranges::count(signals, signals.back()) > 1)
      refuse("--feedforward names {} twice.", excerpt(wanted));
  }
  return signals;
}

FedForward design_feed_forward(const Problem& problem, const Diagram& law, const Vector& feedback_noise,
                               const Options& options) {
  const Columns signals = signals_to_feed(problem.plants.source.log->data(), options);
  // The signals share the variance that the feedback leaves under the limit.
  Vector room = problem.goals.input_noise.cwiseAbs2();
  if (room.size() == feedback_noise.size()) room = (room - feedback_noise.cwiseAbs2()).cwiseMax(0.004 * room);
  room = (room / static_cast<double>(signals.size())).cwiseSqrt();
  const FeedForwardDesigner designer(problem, law);
  FedForward all;
  for (const Index signal : signals) {
    auto [terms, warnings] = designer.designed(signal, room);
    std::ranges::move(terms, std::back_inserter(all.terms));
    std::ranges::move(warnings, std::back_inserter(all.warnings));
  }
  return all;
}

FedForward judge_feed_forward(const Problem& problem, const Diagram& law,
                              std::vector<FeedForwardTerm> terms) {
  const auto& model = problem.plants.source.inference.with_exogenous;
  const auto names = model ? model->log().signals().inputs : std::vector<std::string>();
  std::optional<FeedForwardDesigner> designer;
  for (FeedForwardTerm& term : terms) {
    const Index signal = std::ranges::find(names, term.signal) - names.begin() - law.point.u0.size();
    term.error_share.reset();
    if (signal < 0 || std::ranges::count(names, term.signal) == 0) continue;
    if (!designer) designer.emplace(problem, law);
    term.error_share = designer->judged(signal, terms);
  }
  return {std::move(terms), {}};
}

}  // namespace bayeslqr
