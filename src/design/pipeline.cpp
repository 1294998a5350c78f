// request → models → controller → verdict, for a log and for given models alike.
#include "analysis/operating_point.hpp"
#include "analysis/verdict.hpp"
#include "control/law.hpp"
#include "design/given_models.hpp"
#include "design/request.hpp"
#include "design/synthesise.hpp"
#include "linalg/given_matrix.hpp"
#include "options/methods.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double slight_shed = 0.005;  // of the samples: a tenth of what ok lets be unstable

constexpr const char* unstabilisable =
    "The plants that fit the log have an unstable mode that no input reaches. Add an input that acts on it, "
    "or "
    "leave that state out.";

Subject subject_of(const Data& data) {
  return {signals_of(data), true, data.log, data.sources, data.state_columns};
}
Subject subject_of(const ModelSet& set) { return {.signals = signals_of(set), .sources = set.sources}; }

template <typename Result>
Result informed(Result result, const ModelSource& source) {
  result.warnings.insert(result.warnings.end(), source.warnings().begin(), source.warnings().end());
  result.warnings = by_likeliest_cause(std::move(result.warnings));
  result.reason = source.obstacle();
  if (source.belief() != nullptr) result.model = source.belief()->fit();
  return result;
}

/// Sets a reason where no input holds the set-point.
Design at_operating_point(Design design, const ModelSource& source, const Vector& setpoint) {
  if (source.belief() == nullptr) return design;
  if (!source.has_offset() && setpoint.isZero(0) &&
      (setpoint.size() > 0 || saw_origin(source.belief()->log())))
    return design;
  OperatingPoint point = find_operating_point(*source.belief(), setpoint);
  design.x0.head(point.y.size()) = point.y;
  design.u0 = point.u;
  if (!point.miss) return design;
  // Integrals hold their own states, wherever the others then rest.
  point.miss->casts_doubt = point.miss->casts_doubt && design.integrals.empty();
  if (point.miss->casts_doubt) design.reason = point.miss->message;
  design.warnings.push_back(std::move(*point.miss));
  return design;
}

Design with_gain(Design design, Synthesis synthesis) {
  if (!synthesis.K.allFinite()) synthesis = no_gain("The method's gain is not finite.");
  design.K = std::move(synthesis.K);
  design.controller = controller_of(design);
  design.status = Status::no_gain;  // until it is judged
  design.reason = std::move(synthesis.reason);
  design.solver = {synthesis.converged, synthesis.iterations, std::move(synthesis.costs)};
  design.cost = {.bound = synthesis.bound};
  design.guarantees = {.hull = std::move(synthesis.hull)};
  design.stability.reset();
  design.centre.reset();
  return design;
}

/// Costs are over the samples that are served. Whatever those were, a log's verdict is on its own posterior.
Design judged(Design design, const Problem& problem, const Columns& served, const ModelSource& source,
              const Options& options) {
  std::vector<Matrix> gains{design.K};
  if (problem.lqr.has_gain()) gains.push_back(problem.lqr.K);
  const Matrix centre =
      source.belief() != nullptr ? centre_gain(problem, *source.belief(), design.K) : Matrix();
  if (centre.size() > 0) gains.push_back(centre);
  std::vector<Record> records =
      records_on(problem.loop, problem.samples.models, Selection::of(served), problem.weights, gains);
  if (const Belief* belief = source.belief()) {
    const Loop loop(belief->memory(), problem.sensing);
    const auto fresh = sampled_stability(loop, source.stream(Purpose::validation, options.validate), gains,
                                         options.progress);
    for (std::size_t i = 0; i < gains.size(); ++i) records[i].stability = fresh[i];
    design.guarantees = proved(design.guarantees, *belief, loop, design.K, options.confidence);
    design.stability = fresh[0];
    check_smooth_inputs(*belief, problem.sensing, design, options);
    for (Warning& found : check_input_demand(*belief, loop, design))
      design.warnings.push_back(std::move(found));
  }
  design.stability = records[0].stability;
  design.cost.mean = records[0].mean_cost;
  if (problem.lqr.has_gain()) design.least_squares = {gains[1], records[1].mean_cost, records[1].stability};
  if (centre.size() > 0) {
    Design rival = design;
    rival.K = centre;
    design.centre = {centre, *controller_of(rival), records.back().mean_cost, records.back().stability};
  }
  return pronounced(std::move(design), options.confidence);
}

Design designed(const auto& input, const Options& options) {
  const Subject subject = subject_of(input);
  Design design = blank_design(subject, subject.signals, options, Task::design);
  const Vector setpoint = setpoint_of(design, options);
  design.reason = integral_obstacle(design);
  if (!design.reason.empty()) return design;

  const auto source = model_source(input, options);
  design = informed(std::move(design), *source);
  if (design.reason.empty()) design = at_operating_point(std::move(design), *source, setpoint);
  if (!design.reason.empty()) return design;

  tick(options.progress, "Drawing models", 0);
  Problem problem(*source, design, subject.signals,
                  source->samples(sample_count(options), traits_of(options.method).solves_sdp));
  const Index samples = problem.samples.models.size();
  if (samples == 0) return with_gain(std::move(design), no_gain(unstabilisable));
  auto [synthesis, served] = synthesise(problem, *source, design, options);
  design = with_gain(std::move(design), std::move(synthesis));
  if (design.K.size() == 0) {
    if (source->belief() != nullptr) check_smooth_inputs(*source->belief(), problem.sensing, design, options);
    return design;
  }

  const Index shed = samples - std::ssize(served);
  if (shed > 0) {
    design.warnings.push_back(warning(
        "models-shed",
        {fmt::format("No gain was found for all {} sampled plants, so the cost leaves out {} of them.",
                     samples, shed),
         {},
         static_cast<double>(shed) > slight_shed * static_cast<double>(samples)}));
  }
  design = judged(std::move(design), problem, served, *source, options);
  const double probability = design.stability->probability;
  if (shed == 0 || probability >= 0.5) return design;
  return with_gain(
      std::move(design),
      no_gain(fmt::format("The best gain found is stable with a probability of only {:.2f}. Record a "
                          "longer log, with more excitation.",
                          probability)));
}

/// A `whole` controller brings its own wiring and, unless a set-point is given, its operating point.
Design verified(const auto& input, const Matrix& K, const Design* whole, const Options& given) {
  const Subject subject = subject_of(input);
  const auto [view, options] =
      whole ? request_to_verify(*whole, subject.signals, given) : Verification{subject.signals, given};
  Design design = blank_design(subject, view, options, Task::verify);
  design.method.reset();
  const Vector setpoint = setpoint_of(design, options);
  const Matrix gain = gain_matrix(K, std::ssize(design.inputs), design.states);

  const auto source = model_source(input, options);
  design = informed(std::move(design), *source);
  if (!design.reason.empty()) return design;
  const bool keeps_point = whole && setpoint.size() == 0 && whole->x0.size() + whole->u0.size() > 0;
  if (keeps_point) {
    design.settings.options.setpoint = whole->settings.options.setpoint;
    if (whole->x0.size() > 0) design.x0 = whole->x0;
    if (whole->u0.size() > 0) design.u0 = whole->u0;
  } else if (wiring_of(design).measured == subject.signals.logged()) {
    design = at_operating_point(std::move(design), *source, setpoint);
  } else if (setpoint.size() > 0) {
    refuse("--setpoint needs the same --state as the design has. Leave it out to keep the design's.");
  }
  design = with_gain(std::move(design), {.K = gain, .converged = true});

  tick(options.progress, "Drawing models", 0);
  const Problem problem(*source, design, subject.signals, source->samples(sample_count(options), false));
  if (keeps_point && source->belief()) {
    if (auto offset = check_steady_offset(*source->belief(), design))
      design.warnings.push_back(std::move(*offset));
  }
  return judged(std::move(design), problem, range(0, problem.samples.models.size()), *source, options);
}

Identification identified(const Data& data, const Options& options) {
  const Subject subject = subject_of(data);
  const auto& [states, inputs, dt, rates] = subject.signals;
  Identification result{
      .samples = {.states = states, .inputs = inputs, .dt = dt, .rates = rates, .sources = data.sources},
      .warnings = check_options(options, Task::identify, true),
      .settings = settings_of(subject, options)};
  const auto source = model_source(data, options);
  result = informed(std::move(result), *source);
  result.samples.warnings = result.warnings;
  if (!result.model) return result;
  const auto [memory, models] = source->samples(sample_count(options), false);
  result.samples.hidden_states = memory.units.size() - memory.offered;
  result.samples.models = memory.open_loops(models);
  result.reason = models.size() == 0 ? unstabilisable : doubt_from(result.warnings);
  if (models.size() > 0) result.status = result.reason.empty() ? Status::ok : Status::doubtful;
  return result;
}

template <typename Work>
auto run(const Options& options, const Work& work) {
  decltype(work()) result;
  with_threads(options.threads, [&] { result = work(); });
  result.reason = spelled(result.reason);
  return result;
}

}  // namespace

Design design(const Data& data, const Options& options) {
  return run(options, [&] { return designed(data, options); });
}

Design design(const ModelSet& models, const Options& options) {
  return run(options, [&] { return designed(models, options); });
}

Design verify(const Data& data, const Matrix& K, const Options& options) {
  return run(options, [&] { return verified(data, K, nullptr, options); });
}

Design verify(const ModelSet& models, const Matrix& K, const Options& options) {
  return run(options, [&] { return verified(models, K, nullptr, options); });
}

Design verify(const Data& data, const Design& controller, const Options& options) {
  return run(options, [&] { return verified(data, controller.K, &controller, options); });
}

Design verify(const ModelSet& models, const Design& controller, const Options& options) {
  return run(options, [&] { return verified(models, controller.K, &controller, options); });
}

Identification identify(const Data& data, const Options& options) {
  return run(options, [&] { return identified(data, options); });
}

}  // namespace bayeslqr
