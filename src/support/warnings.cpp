#include "support/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "options/spelling.hpp"

namespace bayeslqr {
namespace {

using enum Doubt;

constexpr std::string_view excite =
    "Add excitation, such as a random or PRBS signal on top of it, and record again.";

constexpr std::array kinds = std::to_array<WarningKind>({
    // The request.
    {"ignored-option", never, "Leave it out."},
    {"ambiguous-column", never, "Give the state's name."},
    // The files.
    {"duplicate-log", always, "Counting a log twice makes the model look surer than it is, so give it once."},
    {"missing-values", never, "No transition spans one. If there are many, check the sensor or the logger."},
    {"time-gap", never, "No transition spans one. If there are many, check that the logger keeps up."},
    {"clock-reset", never, "If these are separate runs, mark them with --rollout."},
    {"repeated-time", never, "Check the logger for doubled rows."},
    {"rate-restart", never, ""},
    {"cut-line", never, ""},
    {"skipped-lines", never, "If these separate runs, use --rollout or a file for each."},
    {"unused-header", never, ""},
    {"sample-time", never, "The controller must run at the rate of the log's rows, so check which is right."},
    {"stale-files", never, "Remove them, or use a new folder."},
    // The signals.
    {"wrapped-angle", always, "Unwrap it, and measure it from the position to be held."},
    {"constant-state", always, "Check its sensor, excite it, or leave it out of --state."},
    {"no-excitation", always, excite},
    {"feedback", always, excite},
    {"single-frequency", always, excite},
    {"clipped-input", when_severe, "Record with smaller signals, and set --max-input."},
    {"weak-excitation", always, excite},
    // The fit.
    {"noise-mismatch", always, "Correct it, or leave it out."},
    {"outliers", when_severe, "Empty those cells, or cut them out with --from and --to."},
    {"residuals-not-white", always, "Allow more --lags, or log the missing states."},
    {"fit-changes", always, "Keep one operating condition, with --from and --to."},
    // The controller.
    {"setpoint-unreachable", when_severe, "Choose a set-point at which the plant can rest."},
    {"steady-offset", when_severe, "Design again on this log, perhaps with --integral."},
    {"models-shed", always, "A longer log, with more excitation, would narrow them."},
    {"input-beyond-log", always, "Raise --r, lower --max-input, or record with inputs that large."},
});

}  // namespace

std::span<const WarningKind> warning_kinds() { return kinds; }

Warning warning(std::string_view code, Finding finding) {
  const auto* const kind = std::ranges::find(kinds, code, &WarningKind::code);
  if (kind == kinds.end()) throw std::logic_error(fmt::format("there is no warning {}", code));
  const std::string_view cure = finding.cure.empty() ? kind->cure : finding.cure;
  return {std::string(code), spelled(fmt::format("{}{}{}", finding.text, cure.empty() ? "" : " ", cure)),
          std::move(finding.columns),
          kind->doubt == always || (kind->doubt == when_severe && finding.severe)};
}

bool has_warning(const std::vector<Warning>& warnings, std::string_view code) {
  return std::ranges::count(warnings, code, &Warning::code) > 0;
}

}  // namespace bayeslqr
