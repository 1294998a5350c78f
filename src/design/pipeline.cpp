// request → models → controller → verdict, for a log and for given models alike.
#include "analysis/loop_margins.hpp"
#include "analysis/operating_point.hpp"
#include "analysis/verdict.hpp"
#include "control/bends.hpp"
#include "control/law.hpp"
#include "design/given_models.hpp"
#include "design/request.hpp"
#include "design/synthesise.hpp"
#include "linalg/given_matrix.hpp"
#include "options/methods.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/text.hpp"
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
  result.model = source.fit();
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

/// The logged states at the design's operating point, with 0 for those that it does not measure.
Vector resting_states(const Design& design, const Signals& plant) {
  const Columns measured = measured_by(design, plant);
  Vector x = Vector::Zero(std::ssize(plant.states));
  x(measured) = design.x0.head(std::ssize(measured));
  return x.head(plant.logged());
}

Bends bends_of(const Design& design, const Signals& plant) {
  return {design.model, std::ssize(plant.inputs), plant.logged()};
}

/// Within the pipeline, u0 is what the linear model needs. The plant needs more, for its dead zone and
/// friction.
Design with_applied_input(Design design, const Signals& plant) {
  design.u0 = bends_of(design, plant).applied(design.u0, resting_states(design, plant));
  return design;
}

/// Completes the service with the source's usual load, and puts the source in it.
Design in_its_service(Design design, ModelSource& source, Service service, const Options& options) {
  if (options.disturbance.size() == 0) service.load = source.usual_load();
  if (options.disturbance_time && service.load.size() == 0)
    design.warnings.push_back(
        warning("ignored-option",
                {.text = "--disturbance-time has no effect without a load.", .cure = "Give --disturbance."}));
  design.disturbance = service.load;
  source.put_in(service, options.seed);
  return design;
}

/// Costs are over the samples that are served. Whatever those were, a log's verdict is on its own posterior.
Design judged(Design design, const Problem& problem, const Columns& served, const ModelSource& source,
              const Options& options) {
  tick(options.progress, "Judging", 0);
  const Belief* const belief = source.belief();
  const Service& service = source.service();
  std::vector<Design> rivals{design};
  const auto enter = [&](Design rival) {
    const auto same = std::ranges::find_if(rivals, [&](const Design& other) {
      return !is_dynamic(rival) && !is_dynamic(other) && other.K == rival.K;
    });
    const auto place = static_cast<std::size_t>(same - rivals.begin());
    if (same == rivals.end()) rivals.push_back(std::move(rival));
    return place;
  };
  const std::size_t plain = problem.lqr.has_gain() ? enter(with_gain(design, problem.lqr)) : 0;
  const Design for_centre = belief != nullptr ? for_centre_alone(problem, source, design) : Design();
  const std::size_t fair = has_controller(for_centre) ? enter(for_centre) : 0;

  const auto [memory, centre] = source.centre();
  std::vector<Record> records;
  std::vector<Closure> closures;
  for (const Design& rival : rivals) {
    closures.emplace_back(rival, problem.plant, memory, service);
    const bool same_memory = memory.layout.lags == problem.samples.memory.layout.lags;
    records.push_back(record_on(
        same_memory ? closures.back() : Closure(rival, problem.plant, problem.samples.memory, service),
        problem.samples.models, Selection::of(served)));
  }
  if (belief != nullptr) {
    const auto fresh =
        sampled_stability(closures, source.stream(Purpose::validation, options.validate), options.progress);
    for (std::size_t i = 0; i < fresh.size(); ++i) records[i].stability = fresh[i];
  }
  design.stability = records[0].stability;
  design.cost.mean = records[0].mean_cost;
  if (problem.lqr.has_gain())
    design.least_squares = {problem.lqr.K, records[plain].mean_cost, records[plain].stability};
  if (has_controller(for_centre))
    design.centre = {for_centre.K, *for_centre.controller, records[fair].mean_cost, records[fair].stability};

  tick(options.progress, "Finding the margins", 0);
  design.margins =
      margins_over(closures[0], centre,
                   belief != nullptr ? source.stream(Purpose::report, margin_draws).draw(0, margin_draws)
                                     : problem.samples.models,
                   design.dt);
  if (auto thin = design.margins ? check_margins(design.margins->centre) : std::nullopt)
    design.warnings.push_back(std::move(*thin));
  if (belief != nullptr) {
    design.guarantees = proved(design.guarantees, *belief, closures[0], options.confidence);
    check_smooth_inputs(*belief, service, design, options);
    for (Warning& found : check_input_demand(*belief, closures[0], centre, design))
      design.warnings.push_back(std::move(found));
  }
  return pronounced(std::move(design), options.confidence);
}

Design designed(const auto& input, const Options& options) {
  const Subject subject = subject_of(input);
  Design design = blank_design(subject, subject.signals, options, Task::design);
  const Vector setpoint = setpoint_of(design, options);
  const Service service = service_of(options, subject.signals);
  design.reason = integral_obstacle(design);
  if (!design.reason.empty()) return design;

  const auto source = model_source(input, options);
  design = informed(std::move(design), *source);
  if (design.reason.empty()) design = at_operating_point(std::move(design), *source, setpoint);
  if (!design.reason.empty()) return design;

  design = in_its_service(std::move(design), *source, service, options);
  tick(options.progress, "Drawing models", 0);
  Problem problem(*source, design, subject.signals,
                  source->samples(sample_count(options), traits_of(options.method).solves_sdp));
  const Index samples = problem.samples.models.size();
  if (samples == 0) return with_gain(std::move(design), no_gain(unstabilisable));
  auto [synthesised, served] = synthesise(problem, *source, std::move(design), options);
  design = std::move(synthesised);
  if (!has_controller(design)) {
    if (source->belief() != nullptr) check_smooth_inputs(*source->belief(), service, design, options);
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
  if (options.method == Method::expected_cost)
    design.dynamic_cost = far_lower_dynamic_cost(problem, *source, design, options.progress);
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
  const Service service = service_of(options, subject.signals);
  const bool dynamic = whole && is_dynamic(*whole);
  const Matrix gain = dynamic ? Matrix() : gain_matrix(K, std::ssize(design.inputs), design.states);
  if (dynamic && whole->controller->D.rows() != std::ssize(design.inputs))
    refuse("--gain: the design has {}, but here they are {}.", count_of(whole->controller->D.rows(), "input"),
           fmt::join(design.inputs, ", "));

  const auto source = model_source(input, options);
  design = informed(std::move(design), *source);
  if (!design.reason.empty()) return design;
  const bool keeps_point = whole && setpoint.size() == 0 && whole->x0.size() + whole->u0.size() > 0;
  if (keeps_point) {
    design.settings.options.setpoint = whole->settings.options.setpoint;
    if (whole->x0.size() > 0) design.x0 = whole->x0;
    if (whole->u0.size() > 0)
      design.u0 =
          bends_of(design, subject.signals).effective(whole->u0, resting_states(design, subject.signals));
  } else if (wiring_of(design).measured == subject.signals.logged()) {
    design = at_operating_point(std::move(design), *source, setpoint);
  } else if (setpoint.size() > 0) {
    refuse("--setpoint needs the same --state as the design has. Leave it out to keep the design's.");
  }
  design = with_gain(std::move(design), {.K = gain, .converged = true});
  if (dynamic) {
    design.controller = whole->controller;
    design.anti_windup = whole->anti_windup;
  }
  design = in_its_service(std::move(design), *source, service, options);

  tick(options.progress, "Drawing models", 0);
  const Problem problem(*source, design, subject.signals, source->samples(sample_count(options), false));
  if (keeps_point && source->belief()) {
    if (auto offset = check_steady_offset(*source->belief(), design))
      design.warnings.push_back(std::move(*offset));
  }
  design = judged(std::move(design), problem, range(0, problem.samples.models.size()), *source, options);
  if (!keeps_point || whole->u0.size() == 0) return with_applied_input(std::move(design), subject.signals);
  design.u0 = whole->u0;
  return design;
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
  return run(options, [&] { return with_applied_input(designed(data, options), signals_of(data)); });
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
