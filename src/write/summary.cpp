// Results as a few lines for a person.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "bayeslqr/io.hpp"
#include "design/next_log.hpp"
#include "design/stored_law.hpp"
#include "support/text.hpp"
#include "write/words.hpp"

namespace bayeslqr {
namespace {

std::size_t width(std::string_view text) {
  return std::ranges::count_if(text,
                               [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; });
}

/// The first column to the left, and the others to the right.
/// Columns that do not fit on a wide screen go on in another table, below.
std::string aligned(const Rows& rows) {
  constexpr std::size_t widest = 132;
  constexpr std::size_t gap = 3;
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t j = 0; j < row.size(); ++j) widths[j] = std::max(widths[j], width(row[j]));
  }
  std::string text;
  for (std::size_t first = 1, end = 1; first == 1 || first < widths.size();
       first = std::max(end, first + 1)) {
    for (std::size_t used = widths[0];
         end < widths.size() && (end == first || used + gap + widths[end] <= widest);)
      used += gap + widths[end++];
    if (first > 1) text += '\n';
    for (const auto& row : rows) {
      text += "  " + row[0] + std::string(widths[0] - width(row[0]), ' ');
      for (std::size_t j = first; j < std::min(end, row.size()); ++j)
        text += std::string(widths[j] + gap - width(row[j]), ' ') + row[j];
      text += '\n';
    }
  }
  return text;
}

/// Lines of at most about 100 characters, all but the first indented.
std::string wrapped(std::string_view text) {
  std::string lines;
  std::size_t used = 0;
  while (!text.empty()) {
    // A command stays on one line, to be copied.
    const std::size_t quoted = text.starts_with(" `") ? text.find('`', 2) : 0;
    const std::string_view word =
        text.substr(0, text.find(' ', quoted == std::string_view::npos ? 1 : quoted + 1));
    text.remove_prefix(word.size());
    if (used + width(word) > 100) {
      lines += "\n ";
      used = 1;
    }
    lines += word;
    used += width(word);
  }
  return lines + '\n';
}

std::string headline(Status status, const std::string& reason) {
  return wrapped(fmt::format("Status: {}{}{}", to_string(status), reason.empty() ? "" : ". ", reason));
}

std::string dynamic_law(const Design& design) {
  const Index integrals = std::ssize(design.integrals);
  const Index measured = design.controller->D.cols();
  std::string text =
      wrapped(fmt::format("  A dynamic controller of order {}{}, from {} to {}. Its matrices are in the "
                          "JSON, and export writes its code.",
                          design.controller->A.rows() - integrals,
                          integrals > 0 ? " with " + count_of(integrals, "integral") : "",
                          fmt::join(design.states.begin(), design.states.begin() + measured, ", "),
                          fmt::join(design.inputs, ", ")));
  if (design.x0.isZero(0) && design.u0.isZero(0)) return text;
  return text + wrapped(fmt::format("  x0 is {:.5g}, and u0 is {:.5g}.",
                                    fmt::join(design.x0.head(measured), ", "), fmt::join(design.u0, ", ")));
}

std::string control_law(const Design& design) {
  const bool has_operating_point = !design.x0.isZero(0) || !design.u0.isZero(0);
  std::string text = fmt::format(
      "\nControl law: {}{}{}\n",
      !design.pid.empty()  ? "u = u0 + kp e + ki (integral of e) + kd (filtered rate of e), e = x0 - y"
      : is_dynamic(design) ? "u = u0 + C s + D (y - x0)"
                           : (has_operating_point ? "u = u0 - K (x - x0)" : "u = -K x"),
      design.dt ? fmt::format(", every {:.6g} s", *design.dt) : "",
      design.method && design.pid.empty() ? fmt::format(" (method: {})", to_string(*design.method)) : "");
  text += !design.pid.empty()  ? aligned(pid_rows(design))
          : is_dynamic(design) ? dynamic_law(design)
                               : aligned(gain_rows(design));
  return text;
}

std::string lines_to_paste(const Design& design) {
  std::string text;
  for (Index j = 0; j < std::ssize(design.pid); ++j) {
    const Pid& loop = design.pid[j];
    text += fmt::format("\nPaste this into {}, for {} near {:.4g}:\n\n{}\n", design.settings.options.firmware,
                        excerpt(loop.state), design.x0(j), loop.lines);
  }
  const std::string note = firmware_note(design);
  return note.empty() ? text : text + '\n' + wrapped(note);
}

std::string comparison(const Design& design) {
  const Rows rows = comparison_rows(design);
  std::string text = aligned(rows);
  if (design.stability->lower_bound)
    text += fmt::format("  Stability is counted on {} fresh plants that fit the log.\n",
                        design.stability->samples);
  if (std::ranges::count(rows[1], "infinite") > 0)
    text += "  A cost is infinite if even one of the plants in its mean is unstable.\n";
  return text;
}

std::string model_line(const Fit& fit) {
  return fmt::format("Model: {}, {}, {} offset. Open-loop spectral radius {:.4f} ({}).\n",
                     count_of(fit.transitions, "transition"), memory_words(fit),
                     fit.offset.size() > 0 ? "with an" : "no", fit.spectral_radius,
                     fit.spectral_radius < 1 ? "stable" : "unstable");
}

std::string warning_lines(const std::vector<Warning>& warnings, const std::string& reason) {
  std::string text;
  for (const Warning& warning : warnings) {
    if (warning.message != reason)
      text += wrapped(fmt::format("Warning [{}]: {}", warning.code, warning.message));
  }
  return text.empty() ? text : '\n' + text;
}

}  // namespace

std::string summary(const Design& given) {
  Design design = consistent(given);
  if (design.x0.size() == 0) design.x0.setZero(std::ssize(design.states));
  if (design.u0.size() == 0) design.u0.setZero(std::ssize(design.inputs));
  std::string text = headline(design.status, design.reason);
  if (has_controller(design)) {
    text += design.pid.empty() || design.pid[0].lines.empty() ? control_law(design) : lines_to_paste(design);
    for (const auto& [sentences, rows] : structure_tables(design))
      text += '\n' + wrapped(sentences) + aligned(rows);
    if (has_move(design)) text += '\n' + aligned(move_rows(design));
    if (design.compared && design.stability)
      text += '\n' + aligned(present_rows(design)) + wrapped("  " + comparison_sentence(design));
    if (has_steps(design)) {
      text += '\n' + aligned(step_rows(design));
      for (const std::string& sentence : step_sentences(design)) text += wrapped("  " + sentence);
    }
    if (!design.goals.empty()) text += '\n' + aligned(goal_rows(design));
    if (design.stability) text += '\n' + comparison(design);
    if (design.margins) text += '\n' + aligned(margin_rows(design));
  }
  std::string notes;
  for (const std::string& sentence : finding_sentences(design)) notes += wrapped(sentence);
  if (design.model) notes += model_line(*design.model);
  if (design.cost.bound)
    notes += fmt::format("The last semidefinite program's value is {}.\n", figure(*design.cost.bound));
  for (const std::string& sentence : proof_sentences(design)) notes += wrapped(sentence);
  for (const std::string& sentence : condition_sentences(design)) notes += wrapped(sentence);
  if (!notes.empty()) text += '\n' + notes;
  return text + warning_lines(design.warnings, design.reason);
}

std::string summary(const FittedPlant& plant) {
  return headline(plant.status(), plant.reason()) + (plant.model() ? '\n' + model_line(*plant.model()) : "") +
         warning_lines(plant.warnings(), plant.reason());
}

std::string summary(const Identification& identification) {
  std::string text = headline(identification.status, identification.reason);
  if (const auto& fit = identification.model) {
    text += '\n' + model_line(*fit);
    const ModelSet& samples = identification.samples;
    if (fit->lags == 1) {
      Rows rows{{"[A B]"}};
      for (const auto* names : {&samples.states, &samples.inputs}) {
        for (const std::string& name : *names) rows[0].push_back(excerpt(name));
      }
      for (Index i = 0; i < fit->A.rows(); ++i) {
        auto& row = rows.emplace_back(1, excerpt(fit->states[i]));
        for (const double value : fit->A.row(i)) row.push_back(figure(value));
        for (const double value : fit->B.row(i)) row.push_back(figure(value));
      }
      text += aligned(rows);
    }
    text +=
        fmt::format("{} drawn from the confidence region.\n", count_of(std::ssize(samples.models), "model"));
  }
  return text + warning_lines(identification.warnings, identification.reason);
}

std::string summary(const Excitation& excitation) {
  const auto& [inputs, dt, duration, response_time, amplitude, signal, warnings, levels] = excitation;
  std::string text =
      wrapped(fmt::format("The signal has {} rows, one every {:g} s for {:g} s. It changes about every "
                          "{:.3g} s, which suits a loop that responds in {:.3g} s.",
                          signal.rows(), dt, duration, dwell_in_responses * response_time, response_time));
  for (Index j = 0; j < amplitude.size(); ++j)
    text +=
        fmt::format("  {} stays within {:g} either way{}.\n", excerpt(inputs[j]), amplitude(j),
                    levels.size() > 0 ? fmt::format(" of {:g} in turn", fmt::join(levels.col(j), ", ")) : "");
  text += wrapped(levels.size() > 0 ? "Apply it as the whole input, and log the states and that input."
                                    : "Add it to the inputs, with any controller still running, and log the "
                                      "states and the sum that the "
                                      "plant gets.");
  for (const Warning& warning : warnings)
    text += wrapped(fmt::format("{}: {}", warning.code, warning.message));
  return text;
}

}  // namespace bayeslqr
