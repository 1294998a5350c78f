#include "write/report/evidence.hpp"

#include <algorithm>
#include <cmath>

#include "design/given_models.hpp"
#include "design/model_source.hpp"
#include "design/request.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"

namespace bayeslqr::reporting {
namespace {

constexpr Index most_rows_shown = 600;
constexpr Index most_residuals = 20'000;
constexpr Index most_correlation_lags = 30;

void require_match(bool matches) {
  if (!matches)
    refuse("The design is not for this log or these models. Give what it was made from, or verify it first.");
}

void check_match(const Design& design, const Signals& plant) {
  const Index n = std::ssize(design.states);
  const Index inputs = std::ssize(plant.inputs);
  const auto shaped = [](const Matrix& matrix, Index rows, Index cols) {
    return matrix.rows() == rows && matrix.cols() == cols;
  };
  require_match(std::ssize(design.inputs) == inputs &&
                (design.K.size() == 0 || shaped(design.K, inputs, n)) &&
                (!design.least_squares || shaped(design.least_squares->K, inputs, n)) &&
                shaped(design.Q, n, n) && shaped(design.R, inputs, inputs) && design.x0.size() == n &&
                design.u0.size() == inputs && fits(wiring_of(design)));
}

/// Each plant takes a few Schur forms, so large ones are fewer.
Index plants_to_show(Index size) {
  return static_cast<Index>(
      std::clamp(4e7 / std::pow(static_cast<double>(size), 3), size > 150 ? 4.0 : 40.0, 400.0));
}

void add_plants(Evidence& evidence, ModelSource& source, const Design& design) {
  Service service = service_of(design.settings.options, evidence.signals);
  require_match(design.disturbance.size() == 0 || design.disturbance.size() == evidence.disturbance.size());
  service.load = design.disturbance;
  source.put_in(service, design.settings.options.seed);
  Samples drawn = source.belief() != nullptr ? Samples{source.belief()->memory()} : source.samples(0, false);
  const Index wanted = plants_to_show(drawn.memory.units.size() + static_cast<Index>(service.most_delay));
  if (source.belief() != nullptr) {
    drawn.models = source.stream(Purpose::report, wanted).draw(0, wanted);
  } else {
    evidence.given = drawn.models.size();
  }
  const auto& [memory, models] = drawn;
  for (Index k = 0, count = std::min(wanted, models.size()); k < count; ++k) {
    const Index i = k * models.size() / count;
    evidence.plants.push_back(
        in_service(memory.open_loop(models.theta(i), models.noise(i)), service, models.delay(i)));
  }
}

/// An eighth of the plot, or less where an unstable plant would multiply an error by more than e.
Index prediction_horizon(const Fit& fit, Index rows) {
  const double growth = std::max(std::log(fit.spectral_radius), 1e-9);
  return std::max<Index>(1, static_cast<Index>(std::min(rows / 8.0, 1 / growth)));
}

/// A prediction's error obeys ξ⁺ = Aξ + Gw, for the model's errors w over single steps.
class Tracer {
 public:
  Tracer(Evidence& evidence, const ScaledLog& log, const Fit* fit, const Belief* belief)
      : evidence_(evidence),
        fit_(fit),
        belief_(belief),
        at_(log.layout(1)),
        states_(std::min(at_.logged, most_signals)) {
    for (Index j = 0; j < states_; ++j) evidence.traces.push_back({log.names()[j]});
    for (Index j = 0; j < std::min(at_.inputs, most_signals); ++j)
      evidence.traces.push_back({log.names()[at_.states + j]});
  }

  /// Traces the middle of the rollouts, laid end to end.
  void trace(const Data& data) {
    Index total = 0;
    for (const Rollout& rollout : data.rollouts) total += rollout.x.rows();
    const Index shown = std::min(total, most_rows_shown);
    if (fit_) evidence_.horizon = prediction_horizon(*fit_, shown);
    const Index first = (total - shown) / 2;
    Index start = 0;
    for (Index i = 0; i < std::ssize(data.rollouts); ++i) {
      const Rollout& rollout = data.rollouts[i];
      add(rollout, i, start, std::max<Index>(first - start, 0),
          std::min(first + shown - start, rollout.x.rows()));
      start += rollout.x.rows();
    }
  }

 private:
  /// Gw, in the log's units. None where the model was not fitted to that transition.
  [[nodiscard]] std::optional<Vector> error_from(Index rollout, Index row) const {
    const auto transition = belief_ != nullptr ? belief_->transitions().find(rollout, row) : std::nullopt;
    if (!transition) return std::nullopt;
    const Memory& memory = belief_->memory();
    return memory.units.cwiseProduct(
        memory.injection * belief_->residuals(belief_->transitions().rows(*transition, 1)).transpose());
  }

  void add(const Rollout& rollout, Index number, Index start, Index begin, Index end) {
    const Vector none = Vector::Constant(states_, NAN);
    Vector error;
    for (Index t = begin, run = 0; t < end; ++t) {
      const auto point = [&](const Vector& off) {
        add_point(start + t, &rollout, t, rollout.x.row(t).head(states_).transpose() - off.head(states_));
      };
      const std::optional<Vector> next = error_from(number, t);
      if (error.size() > 0) point(error);
      if (error.size() > 0 && t + 1 == end) break;
      if (error.size() == 0 || ++run == evidence_.horizon || !next) {
        point(none);
        error.setZero(next ? next->size() : 0);
        run = 0;
        if (next) point(error);
      }
      if (next) error = fit_->A * error + *next;
    }
    if (begin < end) add_point(start + end - 1, nullptr, 0, none);
  }

  /// Without a rollout, a break in every curve.
  void add_point(Index time, const Rollout* rollout, Index t, const Vector& predicted) {
    evidence_.time.push_back(static_cast<double>(time));
    for (Index j = 0; j < std::ssize(evidence_.traces); ++j) {
      Trace& trace = evidence_.traces[j];
      if (j < states_) {
        trace.logged.push_back(rollout != nullptr ? rollout->x(t, j) : NAN);
        if (fit_) trace.predicted.push_back(predicted(j));
      } else {
        trace.logged.push_back(rollout != nullptr && t < rollout->u.rows() ? rollout->u(t, j - states_)
                                                                           : NAN);
      }
    }
  }

  Evidence& evidence_;
  const Fit* fit_;
  const Belief* belief_;
  Layout at_;
  Index states_;
};

/// Each logged state's autocorrelation, from pairs within one rollout. Empty where the fit is exact.
std::vector<plot::Values> correlations(const Belief& belief) {
  const Transitions& transitions = belief.transitions();
  Matrix sums = Matrix::Zero(most_correlation_lags + 1, belief.layout().logged);
  Index reached = 0;
  for (const auto& [first, count] : spread_over(transitions.size(), most_residuals)) {
    const Matrix residuals = belief.residuals(transitions.rows(first, count));
    for (Index t = 0; t < count; ++t) {
      const Index reach = std::min({most_correlation_lags, t, transitions.place(first + t).earlier});
      for (Index lag = 0; lag <= reach; ++lag)
        sums.row(lag) += residuals.row(t).cwiseProduct(residuals.row(t - lag));
      reached = std::max(reached, reach);
    }
  }
  std::vector<plot::Values> result(std::min(sums.cols(), most_signals));
  for (Index j = 0; j < std::ssize(result); ++j) {
    if (sums(0, j) < 1e-20 * static_cast<double>(most_residuals)) continue;  // in units of the state's spread
    for (Index lag = 1; lag <= reached; ++lag) result[j].push_back(sums(lag, j) / sums(0, j));
  }
  return result;
}

/// The posterior that the design was made on. A release whose defaults chose plain lags gets those again.
std::unique_ptr<ModelSource> source_behind(const Design& design, const Data& data) {
  const Fit& wanted = *design.model;
  const auto matches = [&](const ModelSource& source) {
    const std::optional<Fit> fit = source.fit();
    return fit && fit->A.rows() == wanted.A.rows() && fit->A.cols() == wanted.A.cols() &&
           fit->A.isApprox(wanted.A, 1e-3);
  };
  Options options = design.settings.options;
  auto source = model_source(data, options);
  if (!matches(*source) && !options.lags && wanted.basis == "lags") {
    options.lags = wanted.lags;
    options.offset = wanted.offset.size() > 0;
    source = model_source(data, options);
  }
  require_match(matches(*source));
  return source;
}

/// The power of ten times 1, 2 or 5 that is nearest.
double rounded(double size) {
  const double power = std::pow(10.0, std::floor(std::log10(size)));
  const double lead = size / power;
  return power * (lead > 7 ? 10 : lead > 3.2 ? 5 : lead > 1.4 ? 2 : 1);
}

}  // namespace

Evidence gather(const Data& data, const Design& design) {
  const ScaledLog log(data);
  check_match(design, log.signals());
  Evidence evidence{.signals = log.signals(),
                    .disturbance = log.scale().tail(log.layout(1).inputs).unaryExpr(&rounded)};
  if (!design.model) {
    Tracer(evidence, log, nullptr, nullptr).trace(data);
    return evidence;
  }

  const auto source = source_behind(design, data);
  const Belief& belief = *source->belief();
  const Fit fit = belief.fit();

  add_plants(evidence, *source, design);
  Tracer(evidence, log, &fit, &belief).trace(data);
  evidence.residuals = std::min(fit.transitions, most_residuals);
  const auto own = correlations(belief);
  const auto plain = fit.lags > 1 ? correlations(*source->one_lag()) : std::vector<plot::Values>(own.size());
  for (std::size_t j = 0; j < own.size(); ++j) {
    evidence.traces[j].correlation = own[j];
    evidence.traces[j].one_lag_correlation = plain[j];
  }
  return evidence;
}

Evidence gather(const ModelSet& models, const Design& design) {
  Evidence evidence{.signals = signals_of(models)};
  check_match(design, evidence.signals);
  evidence.disturbance = Vector::Ones(std::ssize(evidence.signals.inputs));
  add_plants(evidence, *model_source(models, {}), design);
  return evidence;
}

}  // namespace bayeslqr::reporting
