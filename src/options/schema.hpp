// The JSON keys of each structure. JsonWriter and JsonReader both follow these lists, so a field is
// written exactly when it is read. docs/formats.md describes them.
#pragma once

#include <string_view>

#include "bayeslqr/excite.hpp"
#include "design/stored_law.hpp"
#include "options/names.hpp"
#include "options/table.hpp"

namespace bayeslqr {

/// "NAME/VERSION".
inline constexpr std::array<std::string_view, 5> design_formats{
    "bayeslqr-design/1", "bayeslqr-design/2", "bayeslqr-design/3", "bayeslqr-design/4", "bayeslqr-design/5"};
inline constexpr std::string_view models_format = "bayeslqr-models/1";
inline constexpr std::string_view prior_format = "bayeslqr-prior/1";

/// The oldest format whose readers would run the same controller.
inline std::string_view format_of(const Design& design) {
  if (is_cascade(design) || !design.notches.empty() || !design.feedforward.empty()) return design_formats[4];
  if (design.schedule) return design_formats[3];
  const bool is_new =
      design.settings.options.controller > ControllerKind::pid || design.projected_integrals ||
      std::ranges::any_of(design.pid, [](const Pid& loop) { return loop.setpoint_weight != 1; });
  return design_formats[is_new ? 2 : (is_dynamic(design) ? 1 : 0)];
}

void fields(auto& key, SetpointWeight& weight) {
  key("value", weight.value);
  key("tuned", weight.tuned);
}

void fields(auto& key, Cure& cure) {
  key("text", cure.text);
  key("flag", cure.flag);
  key("needs_data", cure.needs_data);
}

void fields(auto& key, Warning& warning) {
  key("code", warning.code);
  key("message", warning.message);
  key("columns", warning.columns);
  key("casts_doubt", warning.casts_doubt);
  key("cure", warning.cure);
}

void fields(auto& key, Source& source) {
  key("name", source.name);
  key("checksum", source.checksum);
}

void fields(auto& key, Rates& rates) {
  key("of", rates.of);
  key("cutoff", rates.cutoff);
}

void fields(auto& key, LogOptions& log) {
  for (const LogOption& option : log_options())
    std::visit([&](auto member) { key(option.key, log.*member); }, option.member);
}

void fields(auto& key, Prior& prior) {
  key("mean", prior.mean);
  key("std", prior.std);
  key("covariance", prior.covariance);
}

void fields(auto& key, Options& options) {
  for (const DesignOption& option : design_options())
    std::visit([&](auto member) { key(option.key, options.*member); }, option.member);
}

void fields(auto& key, Settings& settings) {
  key("version", settings.version);
  key("options", settings.options);
  key("log", settings.log);
  key("sources", settings.sources);
  key("inherited", settings.inherited);
  key("replaced", settings.replaced);
}

void fields(auto& key, Stability& stability) {
  key("samples", stability.samples);
  key("unstable", stability.unstable);
  key("probability", stability.probability);
  key("lower_bound", stability.lower_bound);
}

void fields(auto& key, Fit& fit) {
  key("basis", fit.basis);
  key("lags", fit.lags);
  key("transitions", fit.transitions);
  key("states", fit.states);
  key("A", fit.A);
  key("B", fit.B);
  key("noise_cov", fit.noise_cov);
  key("offset", fit.offset);
  key("spectral_radius", fit.spectral_radius);
  key("dead_zone", fit.dead_zone);
  key("friction", fit.friction);
  key("friction_speed", fit.friction_speed);
}

void fields(auto& key, StateSpace& system) {
  key("A", system.A);
  key("B", system.B);
  key("C", system.C);
  key("D", system.D);
}

void fields(auto& key, Design::Cost& cost) {
  key("mean", cost.mean);
  key("bound", cost.bound);
  key("median", cost.median);
  key("kind", cost.kind);
}

void fields(auto& key, Design::NextLog& next) {
  key("duration", next.duration);
  key("response_time", next.response_time);
  key("amplitude", next.amplitude);
  key("command", next.command);
}

void fields(auto& key, Excitation& excitation) {
  key.constant("status", "ok");
  key("inputs", excitation.inputs);
  key("dt", excitation.dt);
  key("duration", excitation.duration);
  key("response_time", excitation.response_time);
  key("amplitude", excitation.amplitude);
  key("levels", excitation.levels);
  key("warnings", excitation.warnings);
}

void fields(auto& key, Design::Solver& solver) {
  key("converged", solver.converged);
  key("iterations", solver.iterations);
  key("costs", solver.costs);
}

void fields(auto& key, Design::Baseline& baseline) {
  key("K", baseline.K);
  key("mean_cost", baseline.mean_cost);
  key("stability", baseline.stability);
}

void fields(auto& key, Design::Rival& rival) {
  key("K", rival.K);
  key("controller", rival.controller);
  key("mean_cost", rival.mean_cost);
  key("stability", rival.stability);
}

void fields(auto& key, Design::Margin& margin) {
  key("gain", margin.gain);
  key("phase", margin.phase);
  key("delay", margin.delay);
  key("disk", margin.disk);
  key("sensitivity", margin.sensitivity);
  key("complementary", margin.complementary);
  key("crossover_hz", margin.crossover_hz);
}

void fields(auto& key, Design::Margins& margins) {
  fields(key, margins.centre);
  key("worst", margins.worst);
}

void fields(auto& key, Design::Guarantees& guarantees) {
  key("radius", guarantees.radius);
  key("covers_region", guarantees.covers_region);
  key("hull", guarantees.hull);
}

void fields(auto& key, Pid& pid) {
  key("state", pid.state);
  key("input", pid.input);
  key("kp", pid.kp);
  key("ki", pid.ki);
  key("kd", pid.kd);
  key("filter_time", pid.filter_time);
  key("kc", pid.kc);
  key("ti", pid.ti);
  key("td", pid.td);
  key("averaged", pid.averaged);
  key("setpoint_weight", pid.setpoint_weight);
  key("settings", pid.settings);
  key("lines", pid.lines);
  key("step", pid.step);
}

void fields(auto& key, StepFigures& step) {
  key("state", step.state);
  key("size", step.size);
  key("rise_time", step.rise_time);
  key("settling_time", step.settling_time);
  key("overshoot", step.overshoot);
  key("worst_overshoot", step.worst_overshoot);
  key("unshaped_overshoot", step.unshaped_overshoot);
  key("steady_error", step.steady_error);
  key("least_input", step.least_input);
  key("most_input", step.most_input);
  key("limited", step.limited);
}

void fields(auto& key, MoveFigures& move) {
  key("state", move.state);
  key("from", move.from);
  key("to", move.to);
  key("rise_time", move.rise_time);
  key("settling_time", move.settling_time);
  key("overshoot", move.overshoot);
  key("overshoot_size", move.overshoot_size);
  key("worst_rise_time", move.worst_rise_time);
  key("worst_settling_time", move.worst_settling_time);
  key("worst_overshoot", move.worst_overshoot);
  key("worst_overshoot_size", move.worst_overshoot_size);
  key("cycle_period", move.cycle_period);
  key("band", move.band);
  key("settled", move.settled);
  key("tripped", move.tripped);
}

void fields(auto& key, LoadFigures& load) {
  key("size", load.size);
  key("peak_error", load.peak_error);
  key("integrated_error", load.integrated_error);
  key("recovery_time", load.recovery_time);
}

void fields(auto& key, Reference::Drive& drive) {
  key("inertia", drive.inertia);
  key("drag", drive.drag);
  key("response_time", drive.response_time);
}

void fields(auto& key, Reference& reference) {
  key("tracked", reference.tracked);
  key("steps", reference.steps);
  key("steady", reference.steady);
  key("rate", reference.rate);
  key("acceleration", reference.acceleration);
  key("A", reference.A);
  key("B", reference.B);
  key("C", reference.C);
  key("input_spread", reference.input_spread);
  key("drive", reference.drive);
  key("waits", reference.waits);
}

void fields(auto& key, Goal& goal) {
  key("name", goal.name);
  key("input", goal.input);
  key("asked", goal.asked);
  key("reached", goal.reached);
  key("met", goal.met);
  key("of_exported_code", goal.of_exported_code);
}

void fields(auto& key, Estimate& estimate) {
  key("value", estimate.value);
  key("low", estimate.low);
  key("high", estimate.high);
}

void fields(auto& key, Motor& motor) {
  key("kS", motor.kS);
  key("kV", motor.kV);
  key("kA", motor.kA);
  key("kG", motor.kG);
  key("measures", motor.measures);
  key("gravity", motor.gravity);
}

void fields(auto& key, Level& level) {
  key("state", level.state);
  key("input", level.input);
  key("state_value", level.state_value);
  key("input_value", level.input_value);
  key("gain", level.gain);
  key("lag", level.lag);
}

void fields(auto& key, Stiction& stiction) {
  key("input", stiction.input);
  key("band", stiction.band);
  key("jump", stiction.jump);
}

void fields(auto& key, RateLimit& limit) {
  key("input", limit.input);
  key("signal", limit.signal);
  key("rate", limit.rate);
}

void fields(auto& key, Schedule::Output& table) {
  key("input", table.input);
  key("output", table.output);
  key("applied", table.applied);
}

void fields(auto& key, Schedule& schedule) {
  key("tables", schedule.tables);
  key("levels", schedule.levels);
  key("kp", schedule.kp);
  key("ki", schedule.ki);
  key("kd", schedule.kd);
  key("filter_time", schedule.filter_time);
}

void fields(auto& key, Resonance& resonance) {
  key("hertz", resonance.hertz);
  key("damping", resonance.damping);
}

void fields(auto& key, NotchFilter& notch) {
  key("hertz", notch.hertz);
  key("width", notch.width);
  key("depth", notch.depth);
}

void fields(auto& key, FeedForwardTerm& term) {
  key("signal", term.signal);
  key("input", term.input);
  key("rest", term.rest);
  key("gain", term.gain);
  key("lead", term.lead);
  key("lag", term.lag);
  key("delay", term.delay);
  key("error_share", term.error_share);
}

void fields(auto& key, ProcessModel& plant) {
  key("gain", plant.gain);
  key("slope", plant.slope);
  key("time_constants", plant.time_constants);
  key("dead_time", plant.dead_time);
  key("motor", plant.motor);
  key("levels", plant.levels);
  key("stiction", plant.stiction);
  key("rate_limit", plant.rate_limit);
  key("resonances", plant.resonances);
}

void fields(auto& key, Design::Compared& compared) {
  key("pid", compared.pid);
  key("notches", compared.notches);
  key("controller", compared.controller);
  key("cost", compared.cost);
  key("stability", compared.stability);
  key("margins", compared.margins);
  key("input_noise", compared.input_noise);
  key("goals", compared.goals);
  key("cost_ratio", compared.cost_ratio);
  key("design_better", compared.design_better);
  key("move", compared.move);
  key("load", compared.load);
}

void fields(auto& key, Design& design) {
  key.constant("format", format_of(design));
  key("status", design.status);
  key("reason", design.reason);
  key("method", design.method);
  key.constant("control_law", is_dynamic(design) ? "u = u0 + C s + D (y - x0)" : "u = u0 - K (x - x0)");
  key("K", design.K);
  key("pid", design.pid);
  key("notches", design.notches);
  key("feedforward", design.feedforward);
  key("schedule", design.schedule);
  key("x0", design.x0);
  key("u0", design.u0);
  key("states", design.states);
  key("inputs", design.inputs);
  key("dt", design.dt);
  key("rates", design.rates);
  key("integrals", design.integrals);
  key("projected_integrals", design.projected_integrals);
  key("controller", design.controller);
  key("anti_windup", design.anti_windup);
  key("Q", design.Q);
  key("R", design.R);
  key("disturbance", design.disturbance);
  key("cost", design.cost);
  key("dynamic_cost", design.dynamic_cost);
  key("pi_cost", design.pi_cost);
  key("cascade_cost", design.cascade_cost);
  key("notch_cost", design.notch_cost);
  key("stability", design.stability);
  key("margins", design.margins);
  key("cascade_margins", design.cascade_margins);
  key("input_noise", design.input_noise);
  key("goals", design.goals);
  key("range", design.range);
  key("move", design.move);
  key("load", design.load);
  key("compared", design.compared);
  key("reference", design.reference);
  key("next_log", design.next_log);
  key("plant", design.plant);
  key("model", design.model);
  key("solver", design.solver);
  key("least_squares", design.least_squares);
  key("centre", design.centre);
  key("guarantees", design.guarantees);
  key("warnings", design.warnings);
  key("settings", design.settings);
}

void fields(auto& key, Model& model) {
  key("A", model.A);
  key("B", model.B);
  key("noise_cov", model.noise_cov);
}

/// A model set's keys after its format.
void model_set_fields(auto& key, ModelSet& set) {
  key("states", set.states);
  key("inputs", set.inputs);
  key("dt", set.dt);
  key("hidden_states", set.hidden_states);
  key("rates", set.rates);
  key("sources", set.sources);
  key("models", set.models);
}

void fields(auto& key, ModelSet& set) {
  key.constant("format", models_format);
  key("warnings", set.warnings);
  model_set_fields(key, set);
}

void fields(auto& key, Identification& identification) {
  key.constant("format", models_format);
  key("status", identification.status);
  key("reason", identification.reason);
  key("model", identification.model);
  key("warnings", identification.warnings);
  key("settings", identification.settings);
  model_set_fields(key, identification.samples);
}

}  // namespace bayeslqr
