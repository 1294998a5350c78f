#include "write/words.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/verdict.hpp"
#include "control/firmware.hpp"
#include "control/pid.hpp"
#include "design/stored_law.hpp"
#include "options/spelling.hpp"
#include "options/table.hpp"
#include "support/text.hpp"

namespace bayeslqr {

std::string figure(double value) { return fmt::format("{:.5g}", value + 0.0); }

std::string figure_or(std::optional<double> value, const char* none) {
  return value && std::isfinite(*value) ? fmt::format("{:.3g}", *value) : none;
}

std::string percent(double probability) {
  return fmt::format("{:.2f}%", std::floor(1e4 * probability + 1e-9) / 100);
}

std::optional<ShownRival> shown_rival(const Design& design) {
  const auto& plain = design.least_squares;
  const auto& fair = design.centre;
  if (fair && !(plain && plain->K.size() == fair->K.size() && plain->K == fair->K))
    return ShownRival{"best fit alone", *fair};
  if (!plain) return std::nullopt;
  return ShownRival{design.model ? "least-squares LQR" : "LQR for the mean model",
                    {plain->K, {}, plain->mean_cost, plain->stability}};
}

std::string memory_words(const Fit& fit) {
  return fit.basis == "filters" ? "a filter bank of " + count_of(fit.lags, "term")
                                : count_of(fit.lags, "lag");
}

std::vector<std::string> condition_sentences(const Design& design) {
  const Options& options = design.settings.options;
  std::vector<std::string> sentences;
  const bool step = for_step_load(design);
  if (design.disturbance.size() > 0 && design.disturbance.size() == std::ssize(design.inputs)) {
    std::vector<std::string> sizes;
    sizes.reserve(design.inputs.size());
    for (Index j = 0; j < design.disturbance.size(); ++j)
      sizes.push_back(fmt::format("{:.3g} at {}", design.disturbance(j), excerpt(design.inputs[j])));
    const double time = options.disturbance_time.value_or(0);
    sentences.push_back(
        step ? fmt::format("The cost is the integrated squared error after a step load of {}{}. Errors are "
                           "in units of each state's spread.",
                           fmt::join(sizes, " and "),
                           time > 0 ? fmt::format(", which fades over {:g} s", time) : "")
             : fmt::format("The cost assumes a load of {}, {}{}.", fmt::join(sizes, " and "),
                           time > 0 ? fmt::format("correlated over {:g} s", time) : "white",
                           options.disturbance.size() > 0
                               ? ""
                               : spelled(": a tenth of the log's spread. Set it with --disturbance")));
  }
  std::vector<std::string> covered;
  if (!options.delay.isZero(0))
    covered.push_back(fmt::format("{:g} s more delay", fmt::join(options.delay, " to ")));
  if (options.gain_drift > 0)
    covered.push_back(fmt::format("{:.3g} to {:.3g} times each input's effect", 1 / (1 + options.gain_drift),
                                  1 + options.gain_drift));
  if (!covered.empty() && design.stability) {
    sentences.push_back(
        is_surely_stable(*design.stability, options.confidence)
            ? fmt::format("The cost and the stability cover {}.", fmt::join(covered, ", and "))
            : fmt::format("The loop was judged with {}, and is not shown to be stable.",
                          fmt::join(covered, ", and ")));
  }
  const auto list_flags = [&](std::string_view lead, std::vector<std::string> keys) {
    for (std::string& key : keys) key = flag_of(key);
    if (!keys.empty()) sentences.push_back(spelled(fmt::format("{}: {}.", lead, fmt::join(keys, ", "))));
  };
  list_flags("These conditions are the design's own", design.settings.inherited);
  list_flags("These replace the design's own", design.settings.replaced);
  const LogOptions& log = design.settings.log;
  if (!log.exogenous.empty() && design.model && design.feedforward.empty()) {
    sentences.push_back(fmt::format(
        "The model allows for {}. The controller does not read {}, and u0 is for the mean in the log.",
        fmt::join(log.exogenous, ", "), log.exogenous.size() > 1 ? "them" : "it"));
  }
  if (!log.unwrap.empty())
    sentences.push_back(
        fmt::format("The controller must be given {} unwrapped, near x0.", fmt::join(log.unwrap, ", ")));
  const std::optional<double> cost = design.cost.mean ? design.cost.mean : design.cost.median;
  if (design.dynamic_cost && cost) {
    sentences.push_back(spelled(fmt::format(
        "This {} costs {:.2g} times what --controller dynamic would, which is about {:.3g}.",
        design.pid.empty() ? "gain" : "controller", *cost / *design.dynamic_cost, *design.dynamic_cost)));
  }
  if (design.pi_cost && !terms_of(design.pid).derivative)
    sentences.emplace_back("A derivative would add little, so it is left out.");
  if (design.pi_cost && terms_of(design.pid).derivative)
    sentences.push_back(spelled(fmt::format(
        "The derivative adds little: --controller pi would cost about {:.3g}.", *design.pi_cost)));
  return sentences;
}

std::vector<std::string> finding_sentences(const Design& design) {
  std::vector<std::string> sentences;
  for (const Pid& loop : design.compared ? design.compared->pid : std::vector<Pid>()) {
    std::vector<std::string> settings;
    settings.reserve(loop.settings.size());
    for (const auto& [name, value] : loop.settings) settings.push_back(fmt::format("{} {:.4g}", name, value));
    if (settings.empty())
      settings = {fmt::format("Kc {:.3g}{}{}", loop.kc,
                              loop.ki != 0 ? fmt::format(", Ti {:.3g}", loop.ti) : "",
                              loop.kd != 0 ? fmt::format(", Td {:.3g}", loop.td) : "")};
    sentences.push_back(
        fmt::format("The present tuning of {} has {}.", excerpt(loop.state), fmt::join(settings, ", ")));
  }
  std::ranges::move(structure_sentences(design), std::back_inserter(sentences));
  if (const auto& plant = design.plant; plant && (plant->gain || plant->slope)) {
    const auto part = [](const char* name, const Estimate& estimate, std::string_view unit) {
      const std::string value = fmt::format("a {} of {:.3g}{}", name, estimate.value, unit);
      return estimate.low == estimate.high
                 ? value
                 : fmt::format("{} ({:.3g} to {:.3g})", value, estimate.low, estimate.high);
    };
    const std::string time = design.dt ? " s" : " samples";
    std::vector<std::string> parts{plant->gain ? part("gain", *plant->gain, "")
                                               : "an integrator with " +
                                                     part("slope", plant->slope.value_or(Estimate()),
                                                          design.dt ? " per second" : " per sample")};
    for (const Estimate& lag : plant->time_constants) parts.push_back(part("lag", lag, time));
    sentences.push_back(fmt::format("{} is close to {}, and {}.",
                                    !plant->resonances.empty() ? "At low frequencies, the plant"
                                    : plant->levels.empty()    ? "The plant"
                                                               : "At the operating point, the plant",
                                    fmt::join(parts, ", "), part("dead time", plant->dead_time, time)));
    if (const auto& motor = plant->motor) {
      sentences.push_back(fmt::format("As a motor whose {} is measured, it has {}, {}, {} and {}{}.",
                                      motor->measures, part("kS", motor->kS, ""), part("kV", motor->kV, ""),
                                      part("kA", motor->kA, ""), part("kG", motor->kG, ""),
                                      motor->gravity == "cosine" ? ", times the cosine of the angle" : ""));
    }
  }
  return sentences;
}

Rows pid_rows(const Design& design) {
  const std::string time = design.dt ? ", s" : ", samples";
  Rows rows{{"state"},
            {"input"},
            {"Parallel form: kp"},
            {"  ki"},
            {"  kd"},
            {"  filter time" + time},
            {"ISA form: Kc"},
            {"  Ti" + time},
            {"  Td" + time},
            {"Set-point, x0"},
            {"Input at rest, u0"},
            {"Set-point weight, b"}};
  for (Index j = 0; j < std::ssize(design.pid); ++j) {
    const Pid& loop = design.pid[j];
    rows[0].push_back(excerpt(loop.state));
    rows[1].push_back(excerpt(loop.input));
    const double output_at_rest = !is_cascade(design)
                                      ? design.u0(j)
                                      : (j + 1 < std::ssize(design.pid) ? design.x0(j + 1) : design.u0(0));
    auto row = rows.begin() + 2;
    for (const double value :
         {loop.kp, loop.ki, loop.kd, loop.filter_time, loop.kc, loop.ti, loop.td,
          design.x0(controlled_states(std::ssize(design.pid))[j]), output_at_rest, loop.setpoint_weight})
      (row++)->push_back(std::isfinite(value) ? figure(value) : "none");
  }
  if (std::ranges::count(design.pid, 1.0, &Pid::setpoint_weight) == std::ssize(design.pid)) rows.pop_back();
  if (!terms_of(design.pid).derivative) {
    rows.erase(rows.begin() + 8);
    rows.erase(rows.begin() + 4, rows.begin() + 6);
  } else if (design.pid[0].averaged > 1) {
    rows[5] = {"  samples averaged"};
    for (const Pid& loop : design.pid) rows[5].push_back(std::to_string(loop.averaged));
  }
  return rows;
}

std::vector<std::pair<std::string, Rows>> schedule_tables(const Design& design) {
  std::vector<std::pair<std::string, Rows>> tables;
  if (!design.schedule) return tables;
  const auto& [outputs, levels, kp, ki, kd, filter_time] = *design.schedule;
  // What is zero but for rounding prints as 0.
  const auto entry = [](const Vector& values, Index k) {
    return figure(std::abs(values(k)) < 1e-9 * values.cwiseAbs().maxCoeff() ? 0 : values(k));
  };
  for (const auto& [input, output, applied] : outputs) {
    std::string text = fmt::format(
        "Pass the controller's output through this table to get {}, with straight lines between its rows.",
        excerpt(input));
    if (output.size() == 3) {
      const auto slope = [&, &output = output, &applied = applied](Index k) {
        return (applied(k + 1) - applied(k)) / (output(k + 1) - output(k));
      };
      text += fmt::format(" It is a split range: below {}, the output counts {:.3g} times as much as above.",
                          entry(applied, 1), slope(0) / slope(1));
    }
    Rows rows{{"Output", excerpt(input)}};
    for (Index k = 0; k < output.size(); ++k) rows.push_back({entry(output, k), entry(applied, k)});
    tables.emplace_back(std::move(text), std::move(rows));
  }
  if (levels.size() == 0) return tables;
  const std::string time = design.dt ? ", s" : ", samples";
  Rows rows{{excerpt(design.states[0]), "kp", "ki", "Ti" + time, "kd", "Td" + time, "filter time" + time}};
  for (Index k = 0; k < levels.size(); ++k)
    rows.push_back({figure(levels(k)), figure(kp(k)), figure(ki(k)), figure(kp(k) / ki(k)), figure(kd(k)),
                    figure(kd(k) / kp(k)), figure(filter_time(k))});
  for (auto& row : rows) row.resize(kd.isZero(0) ? 4 : row.size());
  tables.emplace_back(
      "The gains follow the reading, with straight lines between these rows. Interpolate ki and kd, and not "
      "Ti and Td. Keep the integral in "
      "the output's units, so that a change of gains gives no bump.",
      std::move(rows));
  return tables;
}

std::string firmware_note(const Design& design) {
  const Firmware* firmware = firmware_named(design.settings.options.firmware);
  return firmware != nullptr && design.dt && !design.pid.empty()
             ? fmt::format(fmt::runtime(firmware->note), *design.dt)
             : "";
}

namespace {

struct ShownStep {
  std::string law;
  StepFigures figures;
  bool is_shaped = false;
};

/// A PID's are first those of its gains alone, beside the present tuning's.
std::vector<ShownStep> shown_steps(const Design& design) {
  const std::string& firmware = design.settings.options.firmware;
  std::vector<ShownStep> steps;
  for (std::size_t j = has_move(design) ? 1 : 0; j < design.pid.size(); ++j) {
    if (design.pid[j].step) steps.push_back({firmware.empty() ? "plain PID" : firmware, *design.pid[j].step});
    if (design.compared && j < design.compared->pid.size() && design.compared->pid[j].step)
      steps.push_back({"present tuning", *design.compared->pid[j].step});
  }
  const bool is_shaped = design.reference->input_spread.size() > 0;
  if (!is_shaped && (!steps.empty() || has_move(design))) return steps;
  for (const StepFigures& step : design.reference->steps) steps.push_back({"exported code", step, is_shaped});
  return steps;
}

}  // namespace

bool has_steps(const Design& design) { return design.reference && !shown_steps(design).empty(); }

Rows step_rows(const Design& design) {
  const std::string time = design.dt ? ", s" : ", samples";
  Rows rows{{"Step in the reference, run by"}, {"State"},    {"Size"}, {"Rise time, 10% to 90%" + time},
            {"Settling time, to 2%" + time},   {"Overshoot"}};
  rows.push_back({design.model ? fmt::format("  on {:g}% of the plants, at most",
                                             100 * design.settings.options.confidence)
                               : "  on all the models, at most"});
  const std::vector<ShownStep> steps = shown_steps(design);
  const Index inputs = std::min(std::ssize(design.inputs), steps[0].figures.most_input.size());
  for (Index i = 0; i < inputs; ++i) rows.push_back({"Range of " + excerpt(design.inputs[i])});
  const auto share = [](double value) {
    return std::isfinite(value) ? fmt::format("{:.1f}%", 100 * value) : "unstable";
  };
  for (const auto& [law, step, is_shaped] : steps) {
    auto row = rows.begin();
    for (const std::string& cell :
         {law, excerpt(step.state), figure_or(step.size, "none"), figure_or(step.rise_time, "none"),
          figure_or(step.settling_time, "none"), share(step.overshoot), share(step.worst_overshoot)})
      (row++)->push_back(cell);
    for (Index i = 0; i < std::min({inputs, step.least_input.size(), step.most_input.size()}); ++i)
      (row++)->push_back(figure_or(step.least_input(i), "none") + " to " +
                         figure_or(step.most_input(i), "none"));
  }
  return rows;
}

std::vector<std::string> step_sentences(const Design& design) {
  constexpr double worth_telling = 0.02;
  std::vector<std::string> sentences;
  const auto say = [&](const std::string& sentence) {
    if (std::ranges::count(sentences, spelled(sentence)) == 0) sentences.push_back(spelled(sentence));
  };
  std::vector<std::string> unshaped;
  for (const auto& [law, step, is_shaped] : shown_steps(design)) {
    const std::string name = excerpt(step.state);
    if (step.limited)
      say(is_shaped
              ? fmt::format("Exported code slows the step in {} to keep the input within its limits.", name)
              : fmt::format(
                    "The step in {} reaches the input's limits. The figures are for a PID that holds its "
                    "integral there, and one that does not will overshoot more.",
                    name));
    if (!has_move(design) && step.unshaped_overshoot.value_or(0) > step.overshoot + worth_telling)
      unshaped.push_back(fmt::format("{} overshoots by {:.0f}%", name, 100 * *step.unshaped_overshoot));
    if (step.steady_error > worth_telling)
      say(fmt::format("{}{} may stop up to {:.0f}% of the step away from its reference, which {} would cure.",
                      design.pid.empty() ? "" : "Run by " + law + ", ", name, 100 * step.steady_error,
                      design.pid.empty() ? "--integral" : "an integral"));
  }
  if (!unshaped.empty())
    say(
        fmt::format("In a plain PID block, the set-point simply jumps and {}. Exported code shapes the step. "
                    "To tune for a plain block, give --move, --setpoint-weight auto or --for.",
                    fmt::join(unshaped, ", ")));
  return sentences;
}

Rows goal_rows(const Design& design) {
  Rows rows{{"Goals", "asked", "reached", "met"}};
  for (const auto& [name, asked, reached, met, input, of_exported_code] : design.goals) {
    rows.push_back({name + (design.inputs.size() > 1 && !input.empty() ? ", " + excerpt(input) : "") +
                        (of_exported_code ? ", in exported code" : ""),
                    fmt::format("{:.3g}", asked),
                    std::isfinite(reached) ? fmt::format("{:.3g}", reached) : "infinite",
                    met ? "yes" : "no"});
  }
  return rows;
}

std::vector<std::string> proof_sentences(const Design& design) {
  const auto& [radius, covers, hull] = design.guarantees;
  std::vector<std::string> sentences;
  if (radius) {
    sentences.push_back(
        fmt::format("Proved stable for every model within {:.3g} standard errors of the fit{}.", *radius,
                    !covers ? ""
                            : (*covers ? ", which covers the confidence region"
                                       : ", which is less than the confidence region")));
  }
  if (hull.size() > 0) {
    sentences.emplace_back(design.model && design.model->lags > 1
                               ? "The proof on the convex hull is for models with one lag. The log shows a "
                                 "longer memory, which that proof does not cover."
                               : "Proved stable on the convex hull of the design's models.");
  }
  return sentences;
}

// A row for each state, since there are more of them than inputs and their names are longer.
Rows gain_rows(const Design& design) {
  const bool has_operating_point = !design.x0.isZero(0) || !design.u0.isZero(0);
  Rows rows{{"state"}};
  for (const std::string& input : design.inputs) rows[0].push_back("K for " + excerpt(input));
  if (has_operating_point) rows[0].emplace_back("x0");
  for (Index j = 0; j < design.K.cols(); ++j) {
    auto& row = rows.emplace_back(1, excerpt(design.states[j]));
    for (const double gain : design.K.col(j)) row.push_back(figure(gain));
    if (has_operating_point) row.push_back(figure(design.x0(j)));
  }
  if (has_operating_point) {
    auto& row = rows.emplace_back(1, "(u0)");
    for (const double value : design.u0) row.push_back(figure(value));
  }
  return rows;
}

Rows comparison_rows(const Design& design) {
  const bool sampled = design.model.has_value();
  Rows rows{
      {""},
      {fmt::format("{} cost{}", sampled ? "Expected" : "Mean", for_step_load(design) ? "" : " per step")},
      {sampled ? "Probability of stability" : "Models stable"}};
  if (sampled) rows.push_back({"  at least (95% lower bound)"});
  const auto shown = [](std::optional<double> cost) { return cost ? figure(*cost) : "infinite"; };
  const auto add = [&](const std::string& title, std::optional<double> cost, const Stability& stability) {
    rows[0].emplace_back(title);
    rows[1].push_back(shown(cost));
    rows[2].push_back(
        sampled ? percent(stability.probability)
                : fmt::format("{} of {}", stability.samples - stability.unstable, stability.samples));
    if (sampled) rows[3].push_back(percent(stability.lower_bound.value_or(0)));
  };
  if (design.stability)
    add(is_dynamic(design) ? "this controller" : "this gain", design.cost.mean, *design.stability);
  const auto& other = design.compared;
  if (other) add("present tuning", other->cost.mean, other->stability);
  if (const auto rival = shown_rival(design); rival && !other)
    add(rival->name, rival->result.mean_cost, rival->result.stability);
  if (other || (design.cost.median && !design.cost.mean)) {
    rows.insert(rows.begin() + 2, {"Median cost", shown(design.cost.median)});
    if (other) rows[2].push_back(shown(other->cost.median));
  }
  return rows;
}

Rows margin_rows(const Design& design) {
  Rows rows{{"Margins"},        {"Sensitivity peak"},
            {"Gain, dB"},       {"Gain, times"},
            {"Phase, degrees"}, {design.dt ? "Delay, s" : "Delay, samples"},
            {"Disk"},           {design.dt ? "Crossover, Hz" : "Crossover, cycles a sample"}};
  const auto add = [&](const std::string& title, Design::Margin margin) {
    margin.gain.resize(2);
    const double factor = std::min(1 / margin.gain[0].value_or(0), margin.gain[1].value_or(infinity));
    auto row = rows.begin();
    for (const std::string& cell :
         {title, figure_or(margin.sensitivity, "none"),
          factor < infinity ? figure_or(20 * std::log10(factor), "") : "any",
          figure_or(margin.gain[0], "0") + " to " + figure_or(margin.gain[1], "any"),
          figure_or(margin.phase, "any"), figure_or(margin.delay, "any"), figure_or(margin.disk, "any"),
          figure_or(margin.crossover_hz, "none")})
      (row++)->push_back(cell);
  };
  add(design.model ? "best fit" : "mean model", design.margins->centre);
  add("worst 5%", design.margins->worst);
  const auto& other = design.compared;
  if (other && other->margins) {
    add("present tuning", other->margins->centre);
    add("its worst 5%", other->margins->worst);
  }
  for (Index j = 0; j < std::min(design.input_noise.size(), std::ssize(design.inputs)); ++j) {
    auto& row = rows.emplace_back(
        Rows::value_type{"Noise in " + excerpt(design.inputs[j]), figure_or(design.input_noise(j), "")});
    if (other && j < other->input_noise.size())
      row.insert(row.end(), {"", figure_or(other->input_noise(j), "")});
  }
  return rows;
}

}  // namespace bayeslqr
