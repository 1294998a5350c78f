// The page: its frame, and the sections that are text.
#include "bayeslqr/report.hpp"
#include "design/stored_law.hpp"
#include "support/parallel.hpp"
#include "write/report/block_diagram.hpp"
#include "write/report/figures.hpp"
#include "write/report/html.hpp"
#include "write/words.hpp"

namespace bayeslqr {
namespace reporting {
namespace {

constexpr std::string_view head = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.45 system-ui, Helvetica, Arial, sans-serif; color: #222; background: #fff;
       max-width: 1180px; margin: 0 auto; padding: 12px 12px 32px; overflow-wrap: break-word; }
h1 { font-size: 1.5em; margin: 0; }
h2 { font-size: 1.15em; margin: 1.5em 0 .4em; padding-bottom: .2em; border-bottom: 1px solid #ddd; }
h3 { font-size: 1em; margin: .5em 0 0; }
p { margin: .5em 0; max-width: 52em; }
a { color: inherit; }
pre { overflow-x: auto; background: #f4f4f4; padding: 8px 14px; }
header, article { border-left: 6px solid #999; background: #f4f4f4; padding: 8px 14px; margin: 10px 0; }
.ok { border-color: #00805d; background: #e8f6f1; }
.doubtful { border-color: #c98700; background: #fdf4df; }
.no-gain { border-color: #b3261e; background: #fbebea; }
.scroll { overflow-x: auto; margin: .6em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 12px; text-align: right; border-bottom: 1px solid #e4e4e4; }
td { white-space: nowrap; }
th { font-weight: 600; }
th:first-child { text-align: left; padding-left: 0; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 340px), 1fr));
         gap: 6px 12px; align-items: end; }
.plots > svg { width: 100%; height: auto; break-inside: avoid; }
.plots > .scroll { align-self: start; }
.summary { grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)); }
footer { color: #555; font-size: .875em; }
@media (max-width: 500px) { body { font-size: 15px; } th, td { padding: 4px 6px; } }
</style>
)";

std::string verdict(const Design& design) {
  std::string markup = element("h1", "Verdict: " + to_string(design.status));
  if (design.status == Status::no_gain) markup += element("p", "There is no gain to use.");
  if (!design.reason.empty()) markup += element("p", design.reason);
  Row codes;
  for (const Warning& warning : design.warnings) {
    if (warning.casts_doubt && design.status == Status::doubtful) {
      markup += element("p", warning.message);
    } else {
      codes.push_back(warning.code);
    }
  }
  if (design.stability && design.status != Status::no_gain) {
    const auto& [samples, unstable, probability, lower_bound] = *design.stability;
    std::string text = fmt::format("The gain stabilises {} of {}", samples - unstable, samples);
    text += lower_bound ? fmt::format(
                              " linear plants that fit the log, so its probability of stability on them is "
                              "at least {}.",
                              percent(*lower_bound))
                        : " given models.";
    markup += element("p", text);
  }
  if (!codes.empty()) {
    markup += fmt::format("<p><a href=\"#warnings\">Warnings</a>: {}.</p>\n",
                          plot::escaped(fmt::to_string(fmt::join(codes, ", "))));
  }
  return fmt::format("<header class=\"{}\">\n{}</header>\n", to_string(design.status), markup);
}

std::string dynamic_table(const Design& design) {
  std::vector<Row> rows{{"Measured state", "x0"}};
  for (Index i = 0; i < design.controller->D.cols(); ++i)
    rows.push_back({design.states[i], number(design.x0(i), 6)});
  return table(rows);
}

std::string control_law(const Design& design) {
  std::string text = "u = u0 − K (x − x0)";
  if (design.x0.isZero(0) && design.u0.isZero(0)) text = "u = −K x";
  if (is_dynamic(design)) {
    text =
        fmt::format("A dynamic controller of order {}: u = u0 + C s + D (y − x0) and s⁺ = A s + B (y − x0)",
                    design.controller->A.rows() - std::ssize(design.integrals));
  }
  if (!design.pid.empty()) text = "u = u0 + kp e + ki ∫e dt + kd (the filtered rate of e), with e = x0 − y";
  text += design.dt ? fmt::format(", every {} s.", number(*design.dt, 6)) : ", at the log's sample time.";
  for (Index j = 0; j < design.u0.size() && !design.u0.isZero(0); ++j) {
    text += fmt::format(" u0 is {} for {}.", number(design.u0(j), 6), design.inputs[j]);
  }
  if (!design.rates.of.empty()) {
    text += design.rates.cutoff
                ? fmt::format(
                      " Each rate is d[k] = (d[k−1] + W (y[k] − y[k−1])) / (1 + W dt), with W = {} rad/s.",
                      number(*design.rates.cutoff, 6))
                : " Each rate is d[k] = (y[k] − y[k−1]) / dt.";
  }
  if (!design.integrals.empty() && design.pid.empty()) {
    text += fmt::format(" Each integral is s[k+1] = s[k] + {}(x[k] − x0).", design.dt ? "dt " : "");
  }
  return text;
}

std::string gain_section(const Design& design) {
  const std::string compared = design.stability || shown_rival(design) ? table(comparison_rows(design)) : "";
  if (!has_controller(design)) {
    return compared.empty() ? "" : section("For comparison", "What plain LQR would risk.", compared);
  }
  std::string markup;
  for (const Pid& loop : design.pid) {
    if (loop.lines.empty()) continue;
    markup += element("h3", fmt::format("Paste this into {}, for {}", design.settings.options.firmware,
                                        loop.input)) +
              element("pre", loop.lines);
  }
  const bool is_pasted = !markup.empty();
  if (const std::string note = firmware_note(design); !note.empty()) markup += element("p", note);
  markup += block_diagram(design);
  const bool has_present = design.compared && design.stability;
  if (has_present) markup += element("p", comparison_sentence(design));
  markup += fmt::format("<div class=\"plots summary\">\n{}{}{}{}{}{}</div>\n",
                        is_pasted ? ""
                                  : (!design.pid.empty()  ? table(pid_rows(design))
                                     : is_dynamic(design) ? dynamic_table(design)
                                                          : table(gain_rows(design))),
                        has_move(design) ? table(move_rows(design)) : "",
                        has_present ? table(present_rows(design)) : "",
                        design.goals.empty() ? "" : table(goal_rows(design)), compared,
                        design.margins ? table(margin_rows(design)) : "");
  for (const auto& [sentences, rows] : structure_tables(design))
    markup += element("p", sentences) + table(rows);
  for (const std::string& sentence : finding_sentences(design)) markup += element("p", sentence);
  for (const std::string& sentence : condition_sentences(design)) markup += element("p", sentence);
  for (const std::string& sentence : proof_sentences(design)) markup += element("p", sentence);
  return section(is_dynamic(design) ? "Controller" : "Gain", is_pasted ? "" : control_law(design), markup);
}

std::string warnings_section(const Design& design) {
  std::string markup;
  for (const Warning& warning : design.warnings) {
    std::string title = warning.code;
    if (!warning.columns.empty()) title += fmt::format(" ({})", fmt::join(warning.columns, ", "));
    if (warning.casts_doubt) title += ": casts doubt";
    markup += fmt::format("<article{}>\n{}{}</article>\n", warning.casts_doubt ? " class=\"doubtful\"" : "",
                          element("h3", title), element("p", warning.message));
  }
  return "<div id=\"warnings\">\n" + section("Warnings", markup.empty() ? "None." : "", markup) + "</div>\n";
}

std::string weights(const Matrix& W) {
  Row diagonal;
  for (const double entry : W.diagonal()) diagonal.push_back(number(entry));
  return fmt::format("{}({})", W.isDiagonal(0) ? "diag" : "a full matrix with the diagonal ",
                     fmt::join(diagonal, ", "));
}

std::string provenance(const Design& design) {
  std::string markup;
  if (design.model) {
    markup += element("p", fmt::format("Model: {}, {}, {} transitions, open-loop spectral radius {}.",
                                       memory_words(*design.model),
                                       design.model->offset.size() > 0 ? "an offset" : "no offset",
                                       design.model->transitions, number(design.model->spectral_radius, 5)));
  }
  if (design.Q.size() > 0 && !for_step_load(design))
    markup += element("p", fmt::format("Q = {}; R = {}.", weights(design.Q), weights(design.R)));
  for (const Source& source : design.settings.sources) {
    markup += element("p", fmt::format("{} ({})", source.name, source.checksum));
  }
  markup += element("p", fmt::format("bayeslqr {}, {}, seed {}.", design.settings.version,
                                     design.method ? "method " + to_string(*design.method) : "verify",
                                     design.settings.options.seed));
  return "<footer>\n" + section("How this was made", "", markup) + "</footer>\n";
}

std::string page(const auto& source, const Design& design) {
  std::string figures;
  with_threads(design.settings.options.threads, [&] {
    const PlotData data = gather(source, design);
    figures = loop_sections(design, data) + log_sections(design, data);
  });
  // Without a gain, the cures matter more than the plots.
  const std::string warnings = warnings_section(design);
  return fmt::format("{}{}</head>\n<body>\n{}{}{}{}</body>\n</html>\n", head,
                     element("title", "bayeslqr: " + to_string(design.status)), verdict(design),
                     gain_section(design), has_controller(design) ? figures + warnings : warnings + figures,
                     provenance(design));
}

}  // namespace
}  // namespace reporting

std::string report(const Data& data, const Design& design) { return reporting::page(data, design); }

std::string report(const FittedPlant& plant, const Design& design) { return reporting::page(plant, design); }

std::string report(const ModelSet& models, const Design& design) { return reporting::page(models, design); }

}  // namespace bayeslqr
