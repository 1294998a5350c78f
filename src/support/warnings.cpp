#include "support/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "options/checks.hpp"
#include "options/spelling.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using enum Doubt;

constexpr std::string_view of_fit = "outliers residuals-not-white fit-changes noise-mismatch long-memory";
constexpr std::string_view of_excitation = "weak-excitation smooth-input clipped-input models-shed";

const std::array kinds = std::to_array<WarningKind>({
    // The request.
    {"ignored-option", never, {"Leave it out."}},
    {"method-ignores-condition", never, {"To design for it, use --method expected-cost.", "--method"}},
    {"ambiguous-column", never, {"Give the state's name."}},
    {"unread-state", never, {"To use it, try --controller dynamic.", "--controller"}},
    {"weight-not-limit", never, {"For the input's limit, give --input-max in its place.", "--input-max"}},
    {"nothing-to-schedule",
     never,
     {"For other levels, record steps at each of them: `bayeslqr excite --levels` writes such a signal."}},
    {"short-signal", never, {"Make it longer if you can."}},
    // The files.
    {"duplicate-log",
     always,
     {"Counting a log twice makes the model look surer than it is, so give it once."}},
    {"missing-values",
     never,
     {"No transition spans one. If there are many, check the sensor or the logger."}},
    {"time-gap", never, {"No transition spans one. If there are many, check that the logger keeps up."}},
    {"clock-reset", never, {"If these are separate runs, mark them with --rollout.", "--rollout"}},
    {"repeated-time", never, {"Check the logger for doubled rows."}},
    {"resampled", never, {"The controller must run at that rate."}},
    {"slower-rate", never, {"The controller is designed to run at that rate."}},
    {"rate-restart", never, {}},
    {"damaged-log", never, {"Copy the file again, if its source is still there."}},
    {"cut-line", never, {}},
    {"ignored-lines", never, {}},
    {"skipped-lines", never, {"If these separate runs, use --rollout or a file for each.", "--rollout"}},
    {"unused-header", never, {}},
    {"sample-time",
     never,
     {"The controller must run at the rate of the log's rows, so check which is right."}},
    {"time-unit",
     when_severe,
     {"Add the unit to its name, as in 'time (s)' or 'time (ms)', or give --dt.", "--dt"}},
    {"no-sample-time", never, {"Give --dt, or name the time with --time.", "--dt"}},
    {"stale-files", never, {"Remove them, or use a new folder."}},
    // The signals and the fit, from causes to symptoms.
    {"wrapped-angle",
     always,
     {"Name it in --unwrap, and give the position to be held with --setpoint.", "--unwrap"},
     of_fit},
    {"input-timing",
     always,
     {"Check the logger, and try --shift.", "--shift"},
     "feedback weak-excitation smooth-input clipped-input outliers residuals-not-white fit-changes "
     "noise-mismatch long-memory setpoint-unreachable models-shed input-beyond-log"},
    {"long-dead-time",
     always,
     {"Log several dead times with their sample time, and allow a slower controller and a free model."},
     "weak-excitation outliers residuals-not-white fit-changes long-memory models-shed"},
    {"constant-state", always, {"Check its sensor, excite it, or leave it out of --state."}},
    {"no-excitation", always, more_data, of_excitation},
    {"feedback", always, more_data, of_excitation},
    {"single-frequency", always, more_data, of_excitation},
    {"prior-conflict", always, {"Check its signs and units, widen it, or leave it out."}, of_fit},
    {"clipped-input",
     without_rivals,
     {"Record with smaller signals, and set --max-input.", "--max-input"},
     "weak-excitation outliers residuals-not-white fit-changes long-memory input-beyond-log"},
    {"outliers",
     without_rivals,
     {"Empty those cells, or cut them out with --from and --to.", "--from"},
     of_fit},
    {"weak-excitation", always, more_data, "models-shed"},
    {"fit-changes",
     without_rivals,
     {"Keep one operating condition, with --from and --to.", "--from"},
     "residuals-not-white long-memory models-shed"},
    {"residuals-not-white",
     without_rivals,
     {"Log the missing states, or record with smaller signals, where the plant is more nearly linear."},
     "noise-mismatch"},
    {"noise-mismatch", always, {"Correct it, or leave it out."}},
    {"long-memory", always, {"Sample more slowly, or check the gain with verify on another log."}},
    {"smooth-input", never, {"If it was held in the log too, give --smooth-input off.", "--smooth-input"}},
    {"wild-readings", never, {"If the controller will meet such readings, remove them before it does."}},
    {"drift", never, {}},
    {"periodic-disturbance", never, {}},
    {"state-jump", never, {"The fit starts afresh after each. The verdict is for the motion between them."}},
    {"switched-input", never, {"If the controller will set a continuous input, log that instead."}},
    {"gain-varies", when_severe, {}},
    {"regimes-differ", never, {"For a bolder controller, record only the motion that the loop will make."}},
    {"stiction", never, {"No tuning cures that, so service the actuator or its positioner."}},
    {"actuator-limit", when_severe, {}},
    {"no-present-tuning", never, {"To compare with it, give its gains in --compare.", "--compare"}},
    {"present-tuning-rings", never, {"The new tuning cures that."}},
    {"arm-gravity", never, {"Without an integral, the arm will rest a little off its reference."}},
    {"nonlinear-input",
     never,
     {"The probability is that of the linear loop, so the real one may stick or hunt near rest, which export "
      "--compensate reduces."}},
    // The controller.
    {"unstable", always, {"Do not run it, but design one."}, "goal-missed move-fails"},
    {"inner-loop-unstable",
     always,
     {"Never open the outer loop, or else choose another state for the inner one."}},
    {"weak-feedforward", never, {"Record larger changes in that signal."}},
    {"unlisted-feedback", always, {"Add it to --state, and let the controller read it.", "--state"}},
    {"models-disagree", always, more_data},
    {"loop-beyond-log", always, more_data},
    {"setpoint-unreachable", when_severe, {"Choose a set-point at which the plant can rest."}},
    {"range-beyond-log",
     always,
     {"Narrow --range, or record at those levels too: `bayeslqr excite --levels` writes a signal for that."}},
    {"setpoint-beyond-log", never, more_data},
    {"uncertain-input-at-rest",
     never,
     {"Add --integral, which finds the right value by itself.", "--integral"}},
    {"steady-offset", when_severe, {"Design again on this log, perhaps with --integral.", "--integral"}},
    {"move-fails", always, {"Design for this move."}},
    {"goal-missed", always, {"Accept what is reached."}, "thin-margin"},
    {"models-shed", never, more_data},
    {"input-beyond-log",
     when_severe,
     {"Raise --r, lower --max-input, or record with inputs that large.", "--r"}},
    {"step-beyond-log",
     never,
     {"Its figures are those of a linear model. Record a move of that size, to be sure of them."}},
    {"firmware-trap", when_severe, {}},
    {"thin-margin", when_severe, {"To widen it, design with --max-sensitivity 1.6.", "--max-sensitivity"}},
});

/// The cure in place of the usual one, where the option of this key was given. The first that applies is
/// taken.
struct OtherCure {
  std::string_view code;
  std::string_view given;
  Cure cure;
};

const std::array other_cures = std::to_array<OtherCure>({
    {"clock-reset",
     "rollout",
     {"If these are separate runs, give each its own value in the rollouts' column."}},
    {"skipped-lines",
     "rollout",
     {"If these separate runs, give each its own value in the rollouts' column."}},
    {"wrapped-angle", "setpoint", {"Name it in --unwrap.", "--unwrap"}},
    {"clipped-input", "max_input", {"Record with smaller signals."}},
    {"residuals-not-white",
     "prior",
     {"Leave out --prior, which allows only one lag, or log the missing states."}},
    {"residuals-not-white", "lags", {"Leave out --lags, or log the missing states."}},
    {"thin-margin", "max_sensitivity", {"To widen it, design for a lower peak of the sensitivity."}},
    {"thin-margin",
     "method",
     {"To widen it, design with the default method and --max-sensitivity 1.6.", "--max-sensitivity"}},
});

}  // namespace

std::string with_cure(const std::string& finding, const Cure& cure) {
  return finding + (finding.empty() || cure.text.empty() ? "" : " ") + cure.text;
}

std::string finding_of(const Warning& warning) {
  const std::size_t size = warning.cure.text.empty() ? 0 : warning.cure.text.size() + 1;
  return warning.message.substr(0, warning.message.size() - std::min(size, warning.message.size()));
}

void set_cure(Warning& warning, Cure cure) {
  cure.text = spelled(cure.text);
  warning.message = with_cure(finding_of(warning), cure);
  warning.cure = std::move(cure);
}

void adapt_cures(std::vector<Warning>& warnings, const Settings& settings) {
  for (Warning& found : warnings) {
    for (const auto& [code, given, cure] : other_cures) {
      if (code != found.code || !is_given(settings, given)) continue;
      if (found.cure.text == spelled(std::ranges::find(kinds, code, &WarningKind::code)->cure.text))
        set_cure(found, cure);
    }
  }
}

std::span<const WarningKind> warning_kinds() { return kinds; }

Warning warning(std::string_view code, Finding finding) {
  const auto kind = std::ranges::find(kinds, code, &WarningKind::code);
  if (kind == kinds.end()) throw std::logic_error(fmt::format("there is no warning {}", code));
  Warning found{std::string(code), spelled(finding.text), std::move(finding.columns),
                kind->doubt == always || (kind->doubt != never && finding.severe)};
  set_cure(found, finding.cure.text.empty() ? kind->cure : finding.cure);
  return found;
}

std::vector<Warning> misfits_as_notes(std::vector<Warning> warnings) {
  for (Warning& found : warnings) {
    const auto kind = std::ranges::find(kinds, found.code, &WarningKind::code);
    if (kind != kinds.end() && kind->doubt == without_rivals) found.casts_doubt = false;
  }
  return warnings;
}

std::vector<Warning> by_likeliest_cause(std::vector<Warning> warnings) {
  const auto kind_of = [](const Warning& warning) {
    return std::ranges::find(kinds, warning.code, &WarningKind::code);
  };
  std::ranges::stable_sort(warnings, {}, [&](const Warning& warning) {
    return std::pair(!warning.casts_doubt, kind_of(warning));
  });
  for (auto symptom = warnings.begin(); symptom != warnings.end(); ++symptom) {
    const auto cause = std::find_if(warnings.begin(), symptom, [&](const Warning& other) {
      return other.casts_doubt && kind_of(other) != kinds.end() && other.code != symptom->code &&
             is_one_of(symptom->code, kind_of(other)->symptoms);
    });
    if (cause != symptom && !symptom->cure.text.empty())
      set_cure(*symptom, {fmt::format("This may follow from {}, so cure that first.", cause->code)});
  }
  return warnings;
}

bool has_warning(const std::vector<Warning>& warnings, std::string_view code) {
  return std::ranges::count(warnings, code, &Warning::code) > 0;
}

}  // namespace bayeslqr
