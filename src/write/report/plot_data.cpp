#include "write/report/plot_data.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>

#include "analysis/loop_margins.hpp"
#include "design/stored_law.hpp"
#include "support/statistics.hpp"
#include "write/report/loops.hpp"
#include "write/report/nonlinear.hpp"
#include "write/words.hpp"

namespace bayeslqr::reporting {
namespace {

constexpr Index most_rows_shown = 600;
constexpr Index most_residuals = 20'000;
constexpr Index most_correlation_lags = 30;
constexpr Index most_pairs = 4;  // of a state and an input, in the Bode plots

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
                design.u0.size() == inputs && fits(structure_of(design)));
}

/// `load` is the step at each input. The plants are those on which the design's margins were counted.
void add_loops(PlotData& data, const ModelSource& source, const Design& design, const Vector& load) {
  const Options& options = design.settings.options;
  const Signals& signals = data.signals;
  const ShownLoops shown(source, design);
  const ModelArray all = shown.plants.inspected();
  const ModelArray draws = all.chosen(evenly(all.size(), margin_draws));
  data.plants = draws.size();
  data.given = source.given ? all.size() : 0;
  data.axes = {std::min(std::ssize(design.states), most_signals), std::min(load.size(), most_signals), load};

  const Index loops = std::min(load.size(), most_loops);
  const auto add = [&](plot::Style style, const Diagram& law) {
    tick(options.progress, "Drawing the report", static_cast<double>(data.candidates.size()) / 2);
    const ClosedLoop closed = shown.closed(law);
    Candidate candidate{responses_of(shown.simulator, law, closed, draws, &data.axes), std::move(style)};
    candidate.sensitivity = frequency_responses(closed, draws, data.axes.frequencies, 0, loops).sensitivity;
    shown.add_steps(data.reference_steps, law, draws, candidate.style);
    data.candidates.push_back(std::move(candidate));
  };
  const Diagram none = shown.rival(Matrix::Zero(load.size(), std::ssize(design.states)));
  const ClosedLoop open = shown.closed(none);
  // Only a static gain's integrals and rates are shown, where they are weighed and no other controller may
  // lack them.
  if (design.compared || is_dynamic(design) || for_step_load(design))
    data.axes.states = std::min(data.axes.states, structure_of(design).measured);
  if (has_controller(design)) add({design.method ? "This design" : "The given gain"}, law_of(design));
  if (const auto law = shown.present()) {
    add(present_style(), *law);
  } else if (auto rival = shown_rival(design)) {
    rival->name[0] = static_cast<char>(std::toupper(rival->name[0]));
    add({rival->name, plot::colour(1)}, shown.rival(rival->result.K, rival->result.controller));
  }
  if (!data.candidates.empty()) {
    data.plant = frequency_responses(open, draws, data.axes.frequencies,
                                     std::min(signals.logged(), most_pairs / loops), loops)
                     .load;
  }
  if (!has_controller(design))
    data.candidates.push_back(
        {responses_of(shown.simulator, none, open, draws, nullptr), {"No feedback", "#666"}});
}

/// An eighth of the plot, or less where an unstable plant would multiply an error by more than e.
Index prediction_horizon(const Fit& fit, Index rows) {
  const double growth = std::max(std::log(fit.spectral_radius), 1e-9);
  return std::max<Index>(1, static_cast<Index>(std::min(rows / 8.0, 1 / growth)));
}

/// A prediction's error obeys ξ⁺ = Aξ + Gw, for the model's errors w over single steps.
class Tracer {
 public:
  Tracer(PlotData& plot_data, const ScaledLog& log, const Fit* fit, const IdentifiedModel* identified)
      : plot_data_(plot_data),
        fit_(fit),
        identified_(identified),
        at_(log.layout(1)),
        states_(std::min(at_.logged, most_signals)) {
    for (Index j = 0; j < states_; ++j) plot_data.traces.push_back({log.names()[j]});
    for (Index j = 0; j < std::min(at_.inputs, most_signals); ++j)
      plot_data.traces.push_back({log.names()[at_.states + j]});
  }

  /// Traces the middle of the rollouts, laid end to end.
  void trace(const Data& data) {
    Index total = 0;
    for (const Rollout& rollout : data.rollouts) total += rollout.x.rows();
    // A plant that settles within the log is simulated through all of it.
    constexpr Index most_rows_simulated = 10 * most_rows_shown;
    const auto simulated = static_cast<double>(std::min(total, most_rows_simulated));
    plot_data_.is_whole = fit_ != nullptr && std::log(fit_->spectral_radius) * simulated < -2;
    const Index shown = std::min(total, plot_data_.is_whole ? most_rows_simulated : most_rows_shown);
    stride_ = 1 + (shown - 1) / (2 * most_rows_shown);
    if (fit_) plot_data_.horizon = plot_data_.is_whole ? shown : prediction_horizon(*fit_, shown);
    const Index first = (total - shown) / 2;
    Index start = 0;
    for (Index i = 0; i < std::ssize(data.rollouts); ++i) {
      const Rollout& rollout = data.rollouts[i];
      add(rollout, i, start, std::max<Index>(first - start, 0),
          std::min(first + shown - start, rollout.x.rows()));
      start += rollout.x.rows();
    }
  }

  /// Those among the rows that were traced.
  void mark(const std::vector<WildReading>& readings, const Data& original) {
    std::vector<Index> starts{0};
    for (const Rollout& rollout : original.rollouts) starts.push_back(starts.back() + rollout.x.rows());
    for (const auto& [rollout, row, state] : readings) {
      const auto time = static_cast<double>(starts[rollout] + row);
      if (state >= states_ || time < plot_data_.time.front() || time > plot_data_.time.back()) continue;
      plot_data_.traces[state].wild_times.push_back(time);
      plot_data_.traces[state].wild.push_back(original.rollouts[rollout].x(row, state));
    }
  }

 private:
  /// Gw, in the log's units. None where the model was not fitted to that transition.
  [[nodiscard]] std::optional<Vector> error_from(Index rollout, Index row) const {
    const auto transition =
        identified_ != nullptr ? identified_->transitions().find(rollout, row) : std::nullopt;
    if (!transition) return std::nullopt;
    const Memory& memory = identified_->memory();
    return memory.units.cwiseProduct(
        memory.injection *
        identified_->residuals(identified_->transitions().rows(*transition, 1)).transpose());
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
      if (error.size() == 0 || ++run == plot_data_.horizon || !next) {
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
    if (rollout != nullptr && time % stride_ != 0 && !predicted.hasNaN()) return;
    plot_data_.time.push_back(static_cast<double>(time));
    for (Index j = 0; j < std::ssize(plot_data_.traces); ++j) {
      Trace& trace = plot_data_.traces[j];
      if (j < states_) {
        trace.logged.push_back(rollout != nullptr ? rollout->x(t, j) : NAN);
        if (fit_) trace.predicted.push_back(predicted(j));
      } else {
        trace.logged.push_back(rollout != nullptr && t < rollout->u.rows() ? rollout->u(t, j - states_)
                                                                           : NAN);
      }
    }
  }

  PlotData& plot_data_;
  const Fit* fit_;
  const IdentifiedModel* identified_;
  Layout at_;
  Index states_;
  Index stride_ = 1;  // between the rows that are drawn
};

/// Each logged state's autocorrelation, from pairs within one rollout. Empty where the fit is exact.
std::vector<plot::Values> correlations(const IdentifiedModel& identified) {
  const Transitions& transitions = identified.transitions();
  Matrix sums = Matrix::Zero(most_correlation_lags + 1, identified.layout().logged);
  Index reached = 0;
  for (const auto& [first, count] : spread_over(transitions.size(), most_residuals)) {
    const Matrix residuals = identified.residuals(transitions.rows(first, count));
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

bool has_model_of(const ModelSource& source, const Design& design) {
  const Matrix& A = design.model->A;
  const std::optional<Fit>& fit = source.fit;
  return fit && fit->A.rows() == A.rows() && fit->A.cols() == A.cols() && fit->A.isApprox(A, 1e-3);
}

/// `source` is null for a design without a model.
PlotData from_log(const ScaledLog& log, const ModelSource* source, const Design& design,
                  bool with_loops = true) {
  check_match(design, log.signals());
  PlotData data{.signals = log.signals(), .lowest = log.lowest(), .highest = log.highest()};
  if (source == nullptr) {
    Tracer(data, log, nullptr, nullptr).trace(log.data());
    return data;
  }
  require_match(has_model_of(*source, design));
  const Fit& fit = *source->fit;
  if (with_loops)
    add_loops(data, *source, design, log.scale().tail(log.layout(1).inputs).unaryExpr(&round_number));
  data.nonlinear = nonlinear_plots(*source, design);
  Tracer tracer(data, log, &fit, source->identified());
  const auto& mended = source->inference.mended;
  tracer.trace(mended ? mended->log().data() : log.data());
  if (mended) tracer.mark(mended->readings(), log.data());
  data.residuals = std::min(fit.transitions, most_residuals);
  const auto own = correlations(*source->identified());
  const auto plain =
      fit.lags > 1 ? correlations(*source->inference.one_lag) : std::vector<plot::Values>(own.size());
  for (std::size_t j = 0; j < own.size(); ++j) {
    data.traces[j].correlation = own[j];
    data.traces[j].one_lag_correlation = plain[j];
  }
  return data;
}

}  // namespace

PlotData gather(const Data& data, const Design& design) {
  if (!design.model) return from_log(ScaledLog(data), nullptr, design);
  Options options = design.settings.options;
  ModelSource source = fitted(data, options);
  // A release that had no nonlinear blocks gets none.
  if (!has_model_of(source, design) && !source.inference.blocks.empty()) {
    options.curve = options.stiction = options.rate_limit = false;
    source = fitted(data, options);
  }
  // A release whose defaults chose plain lags gets those again.
  if (!has_model_of(source, design) && !options.lags && design.model->basis == "lags") {
    options.lags = design.model->lags;
    options.offset = design.model->offset.size() > 0;
    source = fitted(data, options);
  }
  return from_log(*source.log, &source, design);
}

PlotData gather(const FittedPlant& plant, const Design& design) {
  const ModelSource source = fitted(plant, design.settings.options);
  return from_log(*source.log, design.model ? &source : nullptr, design);
}

PlotData gather_fit(const FittedPlant& plant, const Design& design) {
  const ModelSource source = fitted(plant, design.settings.options);
  return from_log(*source.log, design.model ? &source : nullptr, design, false);
}

PlotData gather(const ModelSet& models, const Design& design) {
  PlotData data{.signals = signals_of(models)};
  check_match(design, data.signals);
  add_loops(data, fitted(models, {.seed = design.settings.options.seed}), design,
            Vector::Ones(std::ssize(design.inputs)));
  return data;
}

}  // namespace bayeslqr::reporting
