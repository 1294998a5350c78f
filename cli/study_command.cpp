#include <memory>
#include <nlohmann/json.hpp>

#include "experiments/study.hpp"
#include "flags.hpp"
#include "terminal.hpp"

namespace bayeslqr::cli {
namespace {

using Json = nlohmann::ordered_json;

struct StudyJob {
  study::Plan plan;
  bool json = false;
};

Json as_json(const std::optional<study::Quartiles>& at) {
  return at ? Json{{"lower_quartile", at->lower}, {"median", at->median}, {"upper_quartile", at->upper}}
            : Json();
}

Json as_json(const study::Plan& plan, const study::Result& result) {
  const study::Protocol& fixed = study::protocol(plan.kind);
  Json rows = Json::array();
  for (const study::Summary& summary : result.summaries) {
    rows.push_back({{fixed.varied, summary.size},
                    {"method", fixed.methods[summary.method]},
                    {"no_gain_percent", summary.no_gain},
                    {"unconverged_percent", summary.unconverged},
                    {"failed_percent", summary.failed},
                    {"cost", as_json(summary.cost)},
                    {"unstable_percent", as_json(summary.unstable)}});
  }
  return {{"study", fixed.name},
          {"simulated", true},
          {"trials", plan.trials},
          {"seed", plan.seed},
          {"files", Json::array({result.csv_path, result.svg_path})},
          {"results", rows}};
}

int run(StudyJob& job) {
  job.plan.progress = report_progress;
  const study::Result result = study::run(job.plan);
  print_result(job.json ? as_json(job.plan, result).dump(2, ' ', false, Json::error_handler_t::replace)
                        : study::tables(job.plan, result.summaries) + "\nWrote " + result.csv_path + " and " +
                              result.svg_path + ".");
  return exit_result;
}

}  // namespace

Command study_command() {
  const auto job = std::make_shared<StudyJob>();
  const auto set_kind = [job](const Value& v) {
    job->plan.kind = static_cast<study::Kind>(v.choice({"table1", "rollouts", "samples", "pendulum"}));
  };
  const auto set_sizes = [job](const Value& v) {
    for (const std::string& size : v.names()) job->plan.sizes.push_back(Value{v.flag, size}.integer());
  };
  return {"study",
          "Rerun one of the paper's experiments, in simulation",
          {{"STUDY", "", "table1, rollouts, samples or pendulum", set_kind, "Options", true},
           {"-o,--output", "FOLDER", "Gets STUDY.csv and STUDY.svg. A run resumes from the CSV file",
            [job](const Value& v) { job->plan.folder = v.text; }, "Options", true},
           {"--trials", "N", "Default: 50", [job](const Value& v) { job->plan.trials = v.integer(); }},
           {"--sizes", "N,N,...", "The numbers of states, rollouts or samples to try. Default: by study",
            set_sizes},
           json_flag(job->json),
           seed_flag(job->plan.seed),
           threads_flag(job->plan.threads)},
          [job] { return run(*job); }};
}

}  // namespace bayeslqr::cli
