// The page's one way into the library: a request as JSON, and its answer. Options come as the command's own
// flags, so the page and the command cannot differ. web/src/protocol.ts has the types.
#include <algorithm>
#include <ranges>

#include "bayeslqr/bayeslqr.hpp"
#include "control/firmware.hpp"
#include "design/sketch.hpp"
#include "flags.hpp"
#include "log_view.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "write/report/plot_data.hpp"
#include "write/words.hpp"

#ifdef __EMSCRIPTEN__
#include <emscripten/em_js.h>
// clang-format off
EM_JS(void, show_stage, (const char* stage), { Module["onStage"](UTF8ToString(stage)); });
// clang-format on
#else
void show_stage(const char* stage);  // for the linter, which reads this file with the host's headers
#endif

namespace bayeslqr::web {
namespace {

using nlohmann::json;

struct PageJob {
  explicit PageJob(const json& request) : paths(request.at("files")) {
    cli::Flags flags = cli::joined({cli::log_flags(log), cli::option_flags(options, Task::identify)});
    const std::size_t of_fit = flags.size();
    flags = cli::joined({flags, cli::option_flags(options, Task::design)});
    flags.push_back({"--compare", "", "", [this](const cli::Value& value) {
                       options.compare = std::make_shared<Design>(cli::read_tuning(value));
                     }});
    for (const json& pair : request.at("flags")) {
      const cli::Value value{pair.at(0), pair.at(1)};
      const auto flag = std::ranges::find(flags, value.flag, &cli::Flag::name);
      if (flag == flags.end()) refuse("This page has no flag {}.", excerpt(value.flag));
      flag->set(value);
      if (static_cast<std::size_t>(flag - flags.begin()) < of_fit) fit_key += pair.dump();
    }
    options.progress = [last = std::string()](std::string_view stage, double) mutable {
      if (std::exchange(last, stage) != stage) show_stage(last.c_str());
      return true;
    };
  }

  std::vector<std::string> paths;
  LogOptions log;
  Options options;
  std::string fit_key;  // the flags on which the fit depends
};

json plots_of(const FittedPlant& plant, const Design& design) {
  json plots = json::array();
  for (const auto& [title, along, is_logarithmic, guide, curves] : reporting::tuning_plots(plant, design)) {
    json each = json::array();
    for (const auto& curve : curves)
      each.push_back({{"label", curve.style.label},
                      {"colour", curve.style.colour},
                      {"along", curve.along},
                      {"band", curve.band}});
    plots.push_back({{"title", title},
                     {"along", along},
                     {"isLogarithmic", is_logarithmic},
                     {"guide", guide ? json(*guide) : json()},
                     {"curves", each}});
  }
  return plots;
}

/// The model's simulation over each logged state, and the plots of what is not linear as SVG.
json fit_of(const FittedPlant& plant, const Design& design) {
  const reporting::PlotData data = reporting::gather_fit(plant, design);
  const auto seconds = [&](const plot::Values& steps) { return reporting::times_of(steps, data.signals.dt); };
  json traces = json::array();
  for (const reporting::Trace& trace : data.traces) {
    if (trace.predicted.empty()) continue;
    traces.push_back({{"name", trace.name},
                      {"along", seconds(data.time)},
                      {"logged", trace.logged},
                      {"predicted", trace.predicted},
                      {"wildAlong", seconds(trace.wild_times)},
                      {"wild", trace.wild}});
  }
  json pictures = json::array();
  for (const plot::Plot& plot : data.nonlinear) pictures.push_back(plot.svg());
  return {{"traces", traces}, {"horizon", data.is_whole ? 0 : data.horizon}, {"pictures", pictures}};
}

json shown(const FittedPlant& plant, const Design& design) {
  json gains = json::array();
  json outcome = json::array();
  json details = json::array();
  const bool compares = design.compared && design.stability;
  if (!design.pid.empty() && design.pid[0].lines.empty()) gains.push_back(pid_rows(design));
  std::vector<std::string> findings = finding_sentences(design);
  for (auto& [sentences, rows] : structure_tables(design)) {
    (rows[0][0].starts_with("Loop") ? details : gains).push_back(rows);
    findings.push_back(std::move(sentences));
  }
  if (compares) outcome.push_back(present_rows(design));
  if (has_move(design)) (compares ? details : outcome).push_back(move_rows(design));
  if (has_steps(design)) (outcome.empty() ? outcome : details).push_back(step_rows(design));
  if (!design.goals.empty()) details.push_back(goal_rows(design));
  if (design.margins) details.push_back(margin_rows(design));
  if (has_steps(design)) std::ranges::move(step_sentences(design), std::back_inserter(findings));
  std::ranges::move(condition_sentences(design), std::back_inserter(findings));
  return {{"json", to_json(design)},
          {"gains", gains},
          {"outcome", outcome},
          {"details", details},
          {"findings", findings},
          {"comparison", compares ? comparison_sentence(design) : ""},
          {"firmwareNote", firmware_note(design)},
          {"plots", plots_of(plant, design)}};
}

/// Each with the names of the settings that --compare takes, in their order.
json all_firmware() {
  const auto typed = [](std::string_view settings) {
    std::vector<std::string> names;
    for (const std::string word : std::views::split(settings, ' ') | std::views::transform([](auto part) {
                                    return std::string(part.begin(), part.end());
                                  })) {
      if (is_one_of(word.substr(word.find('=') + 1),
                    "kp ki kd ti td ki_each_step kd_each_step smooth_time range averaged filter_share"))
        names.push_back(word.substr(0, word.find('=')));
    }
    return names;
  };
  json all = json::array();
  for (const std::string_view name : firmware_names()) {
    const Firmware& firmware = *firmware_named(name);
    all.push_back({{"name", name},
                   {"settings", typed(firmware.settings)},
                   {"outerSettings", typed(firmware.outer_settings)},
                   {"isHeater", firmware.full_power > 0}});
  }
  return all;
}

std::string next_signal(const Design& design) {
  if (!design.next_log) refuse("This design asks for no more data.");
  const Design::NextLog& next = *design.next_log;
  return to_csv(excite({next.amplitude, next.duration, design.dt.value_or(1), design.inputs},
                       {.response_time = next.response_time}));
}

/// Keeps the fit and the last design from one request to the next.
class Tuning {
 public:
  json answer(const json& request) {
    const std::string kind = request.at("kind");
    if (kind == "firmware") return all_firmware();
    const PageJob job(request);
    if (kind == "columns") return columns_in(job.paths.at(0));
    if (kind == "traces") return traces_in(job.paths, job.log);
    const auto given = [&] { return design_from_json(request.at("design").get<std::string>()); };
    if (kind == "signal") return next_signal(given());
    if (kind == "export") {
      const cli::Value to{"--to", request.at("language")};
      return export_controller(given(), static_cast<Language>(to.choice({"c", "matlab", "python"})));
    }
    if (!plant_ || fit_key_ != job.fit_key) {
      plant_.reset();
      last_.reset();
      plant_ = fit(read_logs(job.paths, job.log), job.options);
      fit_key_ = job.fit_key;
    }
    if (kind == "report") return report(*plant_, given());
    if (kind == "fit") return fit_of(*plant_, given());
    last_ = kind == "sketch" ? sketch(*plant_, job.options, last_ ? &*last_ : nullptr)
                             : design(*plant_, job.options);
    return shown(*plant_, *last_);
  }

 private:
  std::optional<FittedPlant> plant_;
  std::string fit_key_;
  std::optional<Design> last_;
};

}  // namespace
}  // namespace bayeslqr::web

/// The answer is {"value": …} or {"error": …}, and lasts until the next call.
extern "C" const char* call(const char* request) {
  using nlohmann::json;
  static bayeslqr::web::Tuning tuning;
  static std::string text;
  bayeslqr::choose_front_end(bayeslqr::FrontEnd::command);
  json answer;
  try {
    answer["value"] = tuning.answer(json::parse(request));
  } catch (const bayeslqr::InputError& error) {
    answer = {{"error", error.what()}};
  } catch (const std::bad_alloc&) {
    answer = {{"error", "The job does not fit in the page's memory. Use a part of the log."}};
  } catch (const std::exception& error) {
    answer = {{"error", std::string("Internal error: ") + error.what()}};
  }
  text = answer.dump(-1, ' ', false, json::error_handler_t::replace);
  return text.c_str();
}
