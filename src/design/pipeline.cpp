// request → fit → synthesise → assess → Design, for a log, a fitted plant and given models alike.
#include "analysis/operating_point.hpp"
#include "control/firmware.hpp"
#include "design/assemble.hpp"
#include "design/feed_forward.hpp"
#include "design/firmware_settings.hpp"
#include "design/follow.hpp"
#include "design/move_request.hpp"
#include "design/next_log.hpp"
#include "design/schedule.hpp"
#include "design/sketch.hpp"
#include "design/stored_law.hpp"
#include "design/tune_move.hpp"
#include "nonlinear/findings.hpp"
#include "options/methods.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double least_probability = 0.5;  // below which a gain that left out samples is not offered

constexpr const char* unstabilisable =
    "The plants that fit the log have an unstable mode that no input reaches. Add an input that acts on it, "
    "or leave that state out.";

/// At the origin, with the warnings so far. Without a source, the job has ended before the fit.
Outcome outcome_of(const DesignRequest& request, std::optional<Method> method, const ModelSource* source) {
  const ControllerStructure& structure = request.structure;
  Outcome outcome{
      .method = method,
      .point = {Vector::Zero(std::ssize(structure.states)), Vector::Zero(std::ssize(structure.inputs))},
      .warnings = request.warnings};
  if (source == nullptr) return outcome;
  const Inference& inference = source->inference;
  outcome.warnings.insert(outcome.warnings.end(), inference.warnings_with_rivals.begin(),
                          inference.warnings_with_rivals.end());
  outcome.warnings = by_likeliest_cause(std::move(outcome.warnings));
  outcome.record = {.reason = inference.reason, .cure = inference.cure};
  outcome.fit = source->fit;
  outcome.actuators = inference.actuators;
  const Firmware* firmware = firmware_named(request.settings.options.firmware);
  if (inference.motor &&
      (is_clearly_motor(*inference.motor->motor) || (firmware != nullptr && firmware->takes_motor)))
    outcome.motor = inference.motor;
  return outcome;
}

/// Moves to the set-point, or to the plant's own equilibrium. Sets a reason where no input holds it.
void choose_operating_point(Outcome& outcome, const DesignRequest& request, const ModelSource& source) {
  const Vector& setpoint = request.setpoint;
  if (source.given) return;
  const ScaledLog& log = source.identified()->log();
  if (auto far = check_setpoint(log, setpoint)) outcome.warnings.push_back(std::move(*far));
  const Inference& inference = source.inference;
  if (!inference.clear_offset && std::ranges::none_of(inference.blocks, varies) && setpoint.isZero(0) &&
      (setpoint.size() > 0 || saw_origin(log)))
    return;
  auto [y, u, miss, lowest_u, highest_u] = find_equilibrium(*source.identified(), setpoint);
  outcome.point.x0.head(y.size()) = y;
  outcome.point.u0 = inference.applied(u, y);
  if (request.structure.integrals.empty())
    std::ranges::move(
        check_input_at_rest(log, inference.applied(lowest_u, y), inference.applied(highest_u, y)),
        std::back_inserter(outcome.warnings));
  if (!miss) return;
  // Integrals hold their own states, wherever the others then rest.
  miss->casts_doubt = miss->casts_doubt && request.structure.integrals.empty();
  if (miss->casts_doubt) outcome.record.reason = miss->message;
  outcome.warnings.push_back(std::move(*miss));
}

/// The integrated squared error of the measured states, or of those that PID loops control, each over its
/// spread.
Weights step_load_weights(const ControllerStructure& structure, const ModelSource& source, bool for_loops) {
  constexpr double negligible = 1e-12;  // R must be positive, and the input answers a step for 10⁵ samples
  const Vector& spread = Plants{source}.memory().scale;
  const Index inputs = std::ssize(structure.inputs);
  const Columns measured = measured_by(structure, source.subject.signals);
  Vector states = Vector::Zero(std::ssize(structure.states));
  for (const Index i : for_loops ? controlled_states(inputs) : range(0, structure.measured))
    states(i) = std::pow(spread(measured[i]), -2);
  return {(structure.dt.value_or(1) * states).asDiagonal(),
          (negligible * spread.tail(inputs).cwiseAbs2().cwiseInverse()).asDiagonal()};
}

/// The plant at the levels that the controller is for. A design may get a schedule, and a given one has its
/// own.
std::vector<LocalPlant> choose_levels(Outcome& outcome, const DesignRequest& request,
                                      const ModelSource& source) {
  const Options& options = request.settings.options;
  const auto& [x0, u0] = outcome.point;
  const Levels& levels = outcome.levels.emplace(
      source, resting_states(request.structure, x0, source.subject.signals), u0, options);
  if (outcome.method && options.schedule && !source.given)
    outcome.schedule = plan_schedule(levels, *source.log, options, outcome.warnings);
  std::ranges::move(levels.warnings(options.schedule), std::back_inserter(outcome.warnings));
  return levels.met_by(outcome.schedule);
}

/// Completes the request with the defaults that follow from the log. Sets a reason where the input cannot
/// make the move.
Problem pose(Outcome& outcome, const DesignRequest& request, const ModelSource& source, bool for_loops) {
  constexpr double usual_noise = 0.05;  // of each input's range
  const Options& options = request.settings.options;
  const Index inputs = outcome.point.u0.size();
  if (!source.given) signals_to_feed(source.log->data(), options);  // so that a wrong name is refused at once
  OperatingConditions& conditions = outcome.conditions = request.conditions;
  Goals goals = request.goals;
  if (request.limits_noise && !source.given && goals.input_noise.size() == 0)
    goals.input_noise = usual_noise * (source.log->highest() - source.log->lowest()).tail(inputs);
  // Noise that an actuator cannot follow would use up its rate, and slow the loop.
  for (const auto& [input, signal, rate] : source.inference.actuators.rate_limit) {
    const Index j = std::ranges::find(request.structure.inputs, signal) - request.structure.inputs.begin();
    if (request.goals.input_noise.size() == 0 && j < goals.input_noise.size())
      goals.input_noise(j) =
          std::min(goals.input_noise(j), rate.value * request.structure.dt.value_or(1) / 2);
  }
  const Vector& spread = Plants{source}.memory().scale;
  goals.step.sizes = spread.unaryExpr([&](double size) { return source.given ? 1 : round_number(size); });
  const Columns measured = measured_by(request.structure, source.subject.signals);
  for (Index j = 0; j < std::ssize(request.tracked) && options.step.size() > 0; ++j)
    goals.step.sizes(measured[request.tracked[j]]) = options.step(options.step.size() > 1 ? j : 0);
  if (request.step_load) {
    conditions.use_step(conditions.load.size() > 0 ? conditions.load : spread.tail(inputs));
    outcome.weights = step_load_weights(request.structure, source, for_loops);
  } else if (options.disturbance.size() == 0 && !source.given && source.identified()->transitions().bank()) {
    conditions.load = usual_load * source.log->scale().tail(inputs);
  }
  if (options.disturbance_time && conditions.load.size() == 0)
    outcome.warnings.push_back(warning(
        "ignored-option",
        {.text = "--disturbance-time has no effect without a load.",
         .cure = options.disturbance.size() == 0 ? Cure{"Give --disturbance.", "--disturbance"} : Cure()}));
  Problem problem{
      {.source = source, .conditions = conditions, .levels = choose_levels(outcome, request, source)},
      request.structure,
      outcome.point,
      outcome.weights.value_or(request.weights),
      goals};
  auto [move, warnings, obstacle] = choose_move(request, problem, outcome.method.has_value());
  std::ranges::move(warnings, std::back_inserter(outcome.warnings));
  outcome.record.reason = std::move(obstacle);
  if (!move) return problem;
  // Gains for each level are tuned later, so until then the table stands alone.
  (problem.move = std::move(move))->schedule =
      outcome.schedule ? std::optional(Schedule{outcome.schedule->tables}) : std::nullopt;
  problem.goals.limits[overshoot_goal].reset();
  return problem;
}

std::optional<Diagram> present_law(const ModelSource& source, const DesignRequest& request,
                                   const Options& options) {
  if (options.compare) return law_to_compare(source, request, *options.compare);
  if (source.present.empty()) return std::nullopt;
  const Signals& plant = source.subject.signals;
  return law_to_compare(source, request,
                        {.states = {plant.states.begin(), plant.states.begin() + plant.logged()},
                         .inputs = plant.inputs,
                         .pid = source.present});
}

/// The present tuning has no schedule.
void add_comparison(Outcome& outcome, const Problem& problem, const Diagram& law, const Diagram& present,
                    Index count, const Options& options) {
  const std::optional<Plants> plain =
      outcome.schedule ? std::optional(problem.plants.at(outcome.levels->over_range({}))) : std::nullopt;
  outcome.comparison = compare(problem, law, present, plain ? *plain : problem.plants, count, options);
  if (!options.firmware.empty() && is_pid(kind_of(present)))
    FirmwareSettings(options, problem.plants.source, *problem.structure.dt)
        .write(outcome.comparison->law, {});
  // Without excitation, the fit is only the inverse of the tuning that ran.
  if (options.compare || has_warning(problem.plants.source.inference.warnings, "feedback")) return;
  if (auto rings = check_ringing(*outcome.comparison)) outcome.warnings.push_back(std::move(*rings));
}

/// The given terms stay, unless others are asked for.
void add_feed_forward(Outcome& outcome, const Problem& problem, const Options& options,
                      const std::vector<FeedForwardTerm>& given = {}) {
  if (options.feedforward.empty() && given.empty()) return;
  auto [terms, warnings] =
      options.feedforward.empty()
          ? judge_feed_forward(problem, *outcome.law, given)
          : design_feed_forward(problem, *outcome.law, outcome.assessment->input_noise, options);
  outcome.feedforward = std::move(terms);
  std::ranges::move(warnings, std::back_inserter(outcome.warnings));
}

/// Replaces any earlier such warning.
void tell_of_shedding(Outcome& outcome, Index count, const Columns& served) {
  std::erase_if(outcome.warnings, [](const Warning& warning) { return warning.code == "models-shed"; });
  if (const Index shed = count - std::ssize(served); shed > 0)
    outcome.warnings.push_back(warning(
        "models-shed",
        {fmt::format("No gain was found for all {} sampled plants, so the cost leaves out {} of them.", count,
                     shed)}));
}

/// Designs again, with draws of the rivals on which the outcome's controller does badly. That design takes
/// its place if it casts no new doubt, and no rival finds it unstable. Says whether it did.
bool allow_for_rivals(Outcome& outcome, const Problem& problem, const Options& options) {
  constexpr int most_rounds = 2;
  std::vector<const RivalModel*> rivals;
  std::vector<Dissent> dissent = outcome.assessment->dissent;
  for (int round = 0; round < most_rounds; ++round) {
    const std::size_t before = rivals.size();
    for (const Dissent& each : dissent) {
      if (std::ranges::count(rivals, each.rival) == 0) rivals.push_back(each.rival);
    }
    if (rivals.size() == before) return false;
    Problem wider(problem.plants.with(rivals), problem.structure, problem.point, problem.weights,
                  problem.goals);
    wider.move = problem.move;
    const Memory& memory = wider.plants.memory();
    if (memory.units.size() > max_model_states || memory.layout.logged > max_spectral_outputs) return false;
    const Synthesised found =
        synthesise_for_move(wider, wider.plants.samples(sample_count(options)), options);
    if (!found.law || !found.record.converged) return false;

    dissent = dissent_from(problem, *found.law, options.confidence, rivals);
    if (!dissent.empty()) continue;

    const Samples samples = problem.plants.samples(sample_count(options));
    const Columns served = problem.closed(*found.law, samples.memory).stable(samples.models);
    Assessment judged = assess(problem, *found.law, samples, served, options, Role::optimised);
    const auto is_new_doubt = [&](const Warning& warning) {
      return warning.casts_doubt && !has_warning(outcome.assessment->warnings, warning.code);
    };
    if (!is_surely_stable(judged.performance.stability, options.confidence) ||
        std::ranges::any_of(judged.warnings, is_new_doubt))
      return false;
    tell_of_shedding(outcome, samples.models.size(), served);
    outcome.law = found.law;
    outcome.record = found.record;
    outcome.alternatives = found.alternatives;
    outcome.assessment = std::move(judged);
    return true;
  }
  return false;
}

/// Where the design failed, and no warning blames the log itself, finds out whether more data would help.
Outcome with_futility(Outcome outcome, const Problem& problem, const Options& options) {
  const auto blames_log = [](const Warning& found) { return found.casts_doubt && found.cure.needs_data; };
  const bool failed =
      outcome.law ? !is_surely_stable(outcome.assessment->performance.stability, options.confidence) ||
                        std::ranges::any_of(outcome.assessment->warnings, blames_log)
                  : outcome.record.cure.needs_data;
  if (failed && !problem.plants.source.given && options.method == Method::expected_cost &&
      std::ranges::none_of(outcome.warnings, blames_log))
    outcome.futility = futility_of_more_data(problem, options, outcome.law.has_value());
  return outcome;
}

Outcome synthesise_and_assess(const DesignRequest& request, const ModelSource& source,
                              const Options& options) {
  Outcome outcome = outcome_of(request, options.method, &source);
  if (outcome.record.reason.empty()) choose_operating_point(outcome, request, source);
  if (!outcome.record.reason.empty()) return outcome;

  const auto present = present_law(source, request, options);
  const Problem problem = pose(outcome, request, source, is_pid(options.controller));
  if (!outcome.record.reason.empty()) return outcome;
  tick(options.progress, "Drawing models", 0);
  Samples drawn = problem.plants.samples(sample_count(options), traits_of(options.method).solves_sdp);
  const Index count = drawn.models.size();
  if (count == 0) {
    outcome.record.reason = unstabilisable;
    return outcome;
  }
  const Synthesised found = synthesise_for_move(problem, std::move(drawn), options);
  const auto& [law, record, samples, served, alternatives] = found;
  outcome.alternatives = alternatives;
  outcome.record = record;
  if (options.method == Method::expected_cost) outcome.safer = more_data;
  // What the method proved is for a loop without the conditions that it ignored.
  if (!beyond_method(options).empty()) outcome.record.bound.reset();
  if (problem.plants.conditions.most_delay > 0) outcome.record.hull = {};
  if (!law) return with_futility(std::move(outcome), problem, options);

  tell_of_shedding(outcome, count, served);
  // The law nearly always stays, so its reference is shaped while it is judged.
  std::optional<Followed> followed;
  const SideTask shape = [&](const Progress&) {
    if (request.shapes && std::ssize(found.served) == count)
      followed = follow(*found.law, outcome, problem, request);
  };
  outcome.assessment = assess(problem, *law, samples, served, options,
                              options.method == Method::expected_cost ? Role::optimised : Role::given, shape);
  const double probability = outcome.assessment->performance.stability.probability;
  if (std::ssize(served) == count || probability >= least_probability) {
    outcome.law = law;
    if (const auto cost = outcome.assessment->performance.mean_cost;
        cost && options.method == Method::expected_cost && kind_of(*law) == ControllerKind::static_gain &&
        !problem.goals.any())
      outcome.alternatives.dynamic = dynamic_share(problem, samples, *cost, options.progress);
    if (options.method == Method::expected_cost && allow_for_rivals(outcome, problem, options))
      followed.reset();
    if (outcome.schedule && outcome.schedule->levels.size() > 0) {
      tune_schedule(*outcome.schedule, *outcome.levels, problem, *outcome.law, options);
      assess_schedule(*outcome.schedule, *outcome.levels, problem, *outcome.law, options,
                      *outcome.assessment);
    }
    if (present) add_comparison(outcome, problem, *outcome.law, *present, count, options);
    (followed ? *followed : follow(*outcome.law, outcome, problem, request)).add_to(outcome);
    add_feed_forward(outcome, problem, options);
  } else {
    outcome.record =
        no_gain(fmt::format("The best gain found is stable with a probability of only {:.2f}.", probability),
                more_data);
  }
  return with_futility(std::move(outcome), problem, options);
}

Outcome sketched(const DesignRequest& request, const ModelSource& source, Options options,
                 const Design* last) {
  constexpr Index samples = 24;
  Outcome outcome = outcome_of(request, options.method, &source);
  if (outcome.record.reason.empty()) choose_operating_point(outcome, request, source);
  if (!outcome.record.reason.empty()) return outcome;
  Problem problem = pose(outcome, request, source, is_pid(options.controller));
  if (!outcome.record.reason.empty()) return outcome;
  problem.is_sketch = true;
  if (outcome.schedule) outcome.schedule->levels = {};
  options.pool = 0;
  options.validate = sketch_draws / 2;
  options.tolerance = 2e-3;
  const bool can_start =
      last != nullptr && has_controller(*last) && last->states == problem.structure.states &&
      last->settings.options.controller == options.controller &&
      last->settings.options.firmware == options.firmware &&
      last->settings.options.cascade == options.cascade && last->settings.options.notch == options.notch;
  std::optional<Diagram> start = can_start ? std::optional(law_of(*last)) : std::nullopt;
  // The last PID may have done without its derivative.
  if (start && is_pid(options.controller) && terms_of(options.controller).derivative &&
      !terms_of(last->pid).derivative)
    start.reset();
  Samples drawn = problem.plants.samples(samples);
  if (drawn.models.size() == 0) return outcome;
  const Synthesised found =
      synthesise_for_move(problem, std::move(drawn), options, start ? &*start : nullptr);
  outcome.record = found.record;
  if (!found.law) return outcome;
  outcome.assessment = assess(problem, *found.law, found.samples, found.served, options, Role::rival);
  if (const auto present = present_law(source, request, options))
    add_comparison(outcome, problem, *found.law, *present, samples, options);
  follow(*found.law, outcome, problem, request).add_to(outcome);
  return outcome;
}

/// `solve` is called as synthesise_and_assess is.
Design designed(const auto& input, Options options, const auto& solve) {
  const Subject subject = subject_of(input, options);
  options = with_implied_options(std::move(options), subject);
  const DesignRequest request = request_to_design(subject, options);
  const ControllerStructure& structure = request.structure;
  if (structure.integrals.size() <= structure.inputs.size()) {
    const ModelSource source = fitted(input, options);
    return assemble(request, solve(request, source, options), source.log.get());
  }
  Outcome outcome = outcome_of(request, options.method, nullptr);
  outcome.record.reason = fmt::format(
      "Each integral needs an input to hold it, but there are {} integrals for {}. Name fewer in --integral.",
      structure.integrals.size(), fmt::join(structure.inputs, ", "));
  return assemble(request, std::move(outcome), nullptr);
}

/// A `whole` design brings its own operating point, unless a set-point is given.
Design assess_given(GivenController given, const ModelSource& source, const Design* whole,
                    const Options& options) {
  auto& [request, law] = given;
  const Signals& plant = source.subject.signals;
  Outcome outcome = outcome_of(request, std::nullopt, &source);
  if (!outcome.record.reason.empty())
    return assemble(std::move(request), std::move(outcome), source.log.get());
  auto& [x0, u0] = outcome.point;
  const bool keeps_point = whole && options.setpoint.size() == 0 && whole->x0.size() + whole->u0.size() > 0;
  if (keeps_point) {
    request.settings.options.setpoint = whole->settings.options.setpoint;
    if (whole->x0.size() > 0) x0 = law.point.x0;
    u0 = whole->u0.size() > 0 ? whole->u0
                              : source.inference.applied(u0, resting_states(request.structure, x0, plant));
  } else if (request.structure.measured == plant.logged()) {
    choose_operating_point(outcome, request, source);
  } else if (request.setpoint.size() > 0) {
    refuse("--setpoint needs the same --state as the design has. Leave it out to keep the design's.");
  }

  if (whole != nullptr && whole->schedule) {
    if (!keeps_point)
      refuse(
          "A schedule is for its design's operating point. Leave out --setpoint, and give any levels in "
          "--range.");
    outcome.schedule = whole->schedule;
  }
  const Problem problem = pose(outcome, request, source, is_pid(kind_of(law)));
  if (!outcome.record.reason.empty())
    return assemble(std::move(request), std::move(outcome), source.log.get());
  law.structure = problem.structure;
  law.point = problem.point;
  tick(options.progress, "Drawing models", 0);
  const Samples samples = problem.plants.samples(sample_count(options));
  check_outputs(problem, samples, kind_of(law));
  if (const auto& weight = options.setpoint_weight)
    law = weight->tuned && problem.move
              ? weighted_for_move(law, problem, request.settings.options)
              : with_setpoint_weight(law, problem, samples, request.settings.options);
  if (keeps_point && !source.given) {
    if (auto offset = check_steady_offset(*source.identified(), law, problem.linear_input()))
      outcome.warnings.push_back(std::move(*offset));
  }
  outcome.assessment = assess(problem, law, samples, range(0, samples.models.size()), options, Role::given);
  if (outcome.schedule)
    assess_schedule(*outcome.schedule, *outcome.levels, problem, law, options, *outcome.assessment);
  if (const auto present = present_law(source, request, options))
    add_comparison(outcome, problem, law, *present, sample_count(options), options);
  follow(std::move(law), outcome, problem, request).add_to(outcome);
  add_feed_forward(outcome, problem, options,
                   whole != nullptr ? whole->feedforward : std::vector<FeedForwardTerm>());
  if (auto& track = request.settings.options.track; whole != nullptr && track.empty())
    track = whole->settings.options.track;
  outcome.record = {.converged = true};
  if (whole && whole->method == Method::expected_cost)
    outcome.safer = {"If it was designed on another log or for other conditions, design again for these."};
  return assemble(std::move(request), std::move(outcome), source.log.get());
}

Design verified(const auto& input, const Matrix& K, const Design* whole, Options options) {
  // A design that was made at a slower rate than its log's is judged at that rate.
  if (whole != nullptr && has_warning(whole->warnings, "slower-rate") && !options.control_period)
    options.control_period = whole->dt;
  const Subject subject = subject_of(input, options);
  if (whole != nullptr && !whole->dt) options = on_switch(std::move(options), subject);
  // The firmware's scale may follow from the log, so its gains are read after the fit.
  std::optional<ModelSource> source;
  if (!options.firmware.empty()) source = fitted(input, options);
  GivenController given = whole != nullptr
                              ? request_to_verify(subject, source ? &*source : nullptr, *whole, options)
                              : request_to_verify(subject, K, options);
  if (!source) source = fitted(input, options);
  return assess_given(std::move(given), *source, whole, options);
}

Identification identified(const Data& data, const Options& options) {
  std::vector<Warning> warnings = check_options(options, Task::identify, true);
  const ModelSource source = fitted(data, options);
  warnings.insert(warnings.end(), source.inference.warnings.begin(), source.inference.warnings.end());
  warnings = by_likeliest_cause(std::move(warnings));
  const auto& [states, inputs, dt, rates] = source.subject.signals;
  Identification result{.reason = with_cure(source.inference.reason,
                                            Adviser{source.log.get(), warnings}(source.inference.cure)),
                        .model = source.fit,
                        .samples = {{}, states, inputs, dt, 0, rates, data.sources, warnings},
                        .warnings = warnings,
                        .settings = source.settings};
  if (!result.model) return result;
  const Vector middle = (source.log->lowest() + source.log->highest()) / 2;
  const Levels levels(source, middle.head(source.subject.signals.logged()), middle.tail(std::ssize(inputs)),
                      {.confidence = options.confidence, .seed = options.seed});
  std::ranges::move(levels.warnings(true), std::back_inserter(result.warnings));
  const auto [memory, models, is_centre] =
      Plants{.source = source, .levels = levels.over_range({})}.samples(sample_count(options));
  result.samples.hidden_states = memory.units.size() - memory.offered;
  result.samples.models = memory.open_loops(models);
  result.reason = models.size() == 0 ? unstabilisable : doubt_from(result.warnings);
  if (models.size() > 0) result.status = result.reason.empty() ? Status::ok : Status::doubtful;
  return result;
}

auto run(const Options& options, const auto& work) {
  decltype(work()) result;
  with_threads(options.threads, [&] { result = work(); });
  return result;
}

Options on_plant(const FittedPlant& plant, const Options& options) {
  return with_options_of_fit(options, plant.settings().options);
}

}  // namespace

Design design(const Data& data, const Options& options) {
  return run(options, [&] { return designed(data, options, synthesise_and_assess); });
}
Design design(const FittedPlant& plant, const Options& options) {
  return run(options, [&] { return designed(plant, on_plant(plant, options), synthesise_and_assess); });
}
Design design(const ModelSet& models, const Options& options) {
  return run(options, [&] { return designed(models, options, synthesise_and_assess); });
}

Design sketch(const FittedPlant& plant, const Options& options, const Design* last) {
  return designed(plant, on_plant(plant, options),
                  [&](const auto&... job) { return sketched(job..., last); });
}

Design verify(const Data& data, const Matrix& K, const Options& options) {
  return run(options, [&] { return verified(data, K, nullptr, options); });
}
Design verify(const FittedPlant& plant, const Matrix& K, const Options& options) {
  return run(options, [&] { return verified(plant, K, nullptr, on_plant(plant, options)); });
}
Design verify(const ModelSet& models, const Matrix& K, const Options& options) {
  return run(options, [&] { return verified(models, K, nullptr, options); });
}

Design verify(const Data& data, const Design& controller, const Options& options) {
  return run(options, [&] { return verified(data, controller.K, &controller, options); });
}
Design verify(const FittedPlant& plant, const Design& controller, const Options& options) {
  return run(options, [&] { return verified(plant, controller.K, &controller, on_plant(plant, options)); });
}
Design verify(const ModelSet& models, const Design& controller, const Options& options) {
  return run(options, [&] { return verified(models, controller.K, &controller, options); });
}

Identification identify(const Data& data, const Options& options) {
  return run(options, [&] { return identified(data, options); });
}

}  // namespace bayeslqr
