// The page's one way into the library: a request as JSON, and its answer. Options come as the command's own
// flags, so the page and the command cannot differ. web/src/protocol.ts has the types.
#include <algorithm>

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
  explicit PageJob(const json& request) : path(request.at("file")) {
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

  std::string path;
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

json shown(const FittedPlant& plant, const Design& design) {
  json tables = json::array();
  if (!design.pid.empty()) tables.push_back(pid_rows(design));
  if (has_move(design)) tables.push_back(move_rows(design));
  if (!design.goals.empty()) tables.push_back(goal_rows(design));
  if (design.margins) tables.push_back(margin_rows(design));
  if (has_steps(design)) tables.push_back(step_rows(design));
  std::vector<std::string> findings = finding_sentences(design);
  if (has_steps(design)) std::ranges::move(step_sentences(design), std::back_inserter(findings));
  std::ranges::move(condition_sentences(design), std::back_inserter(findings));
  return {{"json", to_json(design)},
          {"tables", tables},
          {"findings", findings},
          {"firmwareNote", firmware_note(design)},
          {"plots", plots_of(plant, design)}};
}

/// Keeps the fit and the last design from one request to the next.
class Tuning {
 public:
  json answer(const json& request) {
    const std::string kind = request.at("kind");
    if (kind == "firmware") return firmware_names();
    const PageJob job(request);
    if (kind == "columns") return columns_in(job.path);
    if (kind == "traces") return traces_in(job.path, job.log);
    if (kind == "export") {
      const cli::Value to{"--to", request.at("language")};
      return export_controller(design_from_json(request.at("design").get<std::string>()),
                               static_cast<Language>(to.choice({"c", "matlab", "python"})));
    }
    if (!plant_ || fit_key_ != job.fit_key) {
      plant_.reset();
      last_.reset();
      plant_ = fit(read_logs({job.path}, job.log), job.options);
      fit_key_ = job.fit_key;
    }
    if (kind == "report") return report(*plant_, design_from_json(request.at("design").get<std::string>()));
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
    answer = {{"error",
               "The job does not fit in the page's memory. Use a part of the log, or the bayeslqr command."}};
  } catch (const std::exception& error) {
    answer = {{"error", std::string("Internal error: ") + error.what()}};
  }
  text = answer.dump(-1, ' ', false, json::error_handler_t::replace);
  return text.c_str();
}
