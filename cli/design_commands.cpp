// design, verify, identify and excite, which differ only in the call that they make.
#include <algorithm>
#include <filesystem>
#include <memory>

#include "bayeslqr/io.hpp"
#include "bayeslqr/report.hpp"
#include "flags.hpp"
#include "options/checks.hpp"
#include "platform/native/files.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/text.hpp"
#include "terminal.hpp"

namespace bayeslqr::cli {
namespace {

struct Job {
  std::vector<std::string> logs;
  std::string models;
  LogOptions log;
  Options options;
  std::optional<std::variant<Design, Matrix>> gain;
  std::string output;
  std::string report;
  bool json = false;
  bool strict = false;
  std::vector<std::string> files_read;
};

Flags job_flags(Job& job, Task task) {
  Flags flags{{"LOG...", "", "Text, .xlsx, .lvm, .mat, .npz or .wpilog files, or - for standard input",
               [&job](const Value& value) { job.logs.push_back(value.text); }},
              {"-o,--output", "FILE", "Write the result there, as JSON",
               [&job](const Value& value) { job.output = value.text; }},
              json_flag(job.json),
              {"--strict", "", "Exit with 3 where the result is doubtful",
               [&job](const Value&) { job.strict = true; }},
              threads_flag(job.options.threads)};
  if (task != Task::identify) {
    flags.push_back({"--models", "FILE", "A set of models, in place of logs",
                     [&job](const Value& value) { job.models = value.text; }});
    flags.push_back({"--compare", "FILE|KP,KI[,KD]", "Judge the present tuning on the same plants too",
                     [&job](const Value& value) {
                       job.options.compare = std::make_shared<Design>(read_tuning(value));
                       job.files_read.push_back(value.text);
                     }});
    flags.push_back({"--report", "FILE", "Write a web page with the verdict and plots",
                     [&job](const Value& value) { job.report = value.text; }});
  }
  flags = joined({flags, log_flags(job.log), option_flags(job.options, task)});
  const auto after = [&flags](std::string_view name, auto note) {
    const auto flag = std::ranges::find(flags, name, &Flag::name);
    if (flag == flags.end()) return;
    flag->set = [note, set = flag->set](const Value& value) {
      set(value);
      note(value);
    };
  };
  after("--prior", [&job](const Value& value) { job.files_read.push_back(value.text); });
  after("--gain-drift", [&job](const Value&) { job.options.stated = {"gain_drift"}; });
  return flags;
}

void check_report_path(const Job& job) {
  if (job.report.empty()) return;
  protect_inputs(job.report, job.files_read);
  const auto place = [](const std::string& path) {
    std::error_code unreadable;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, unreadable), unreadable);
  };
  if (job.report == "-" || (!job.output.empty() && place(job.report) == place(job.output))) {
    refuse("--report needs a file of its own, such as report.html.");
  }
}

/// With a report, a log is fitted here, once for both.
using Plant = std::variant<Data, FittedPlant, ModelSet>;

Plant read_plant(Job& job) {
  job.options.progress = report_progress;
  job.files_read.insert(job.files_read.end(), job.logs.begin(), job.logs.end());
  job.files_read.push_back(job.models);
  protect_inputs(job.output, job.files_read);
  check_report_path(job);
  if (job.models.empty()) {
    if (job.logs.empty()) refuse("Give at least one log file. See --help.");
    Data data;
    with_threads(job.options.threads, [&] { data = read_logs(job.logs, job.log); });
    if (job.report.empty()) return data;
    return fit(std::move(data), job.options);
  }
  if (!job.logs.empty()) refuse("Give either logs or --models, not both.");
  return labelled(read_models(job.models), job.log);
}

template <typename Result>
int deliver(const Job& job, const Result& result) {
  end_progress();
  const bool json_shown = job.json || job.output == "-";
  std::vector<Warning> warnings = result.warnings;
  if (result.status != Status::ok && std::ranges::count(warnings, result.reason, &Warning::message) == 0)
    warnings.push_back({to_string(result.status), result.reason});
  // The result has every message already, and nobody should read one twice.
  const Output output = where_output_goes();
  for (const Warning& warning : warnings) {
    if (output != Output::beside_errors)
      print_warning(warning.code,
                    output == Output::elsewhere ? warning.message : "It is explained in the output.");
  }
  const std::string json = json_shown || !job.output.empty() ? to_json(result) : "";
  if (!job.output.empty() && job.output != "-") write_file_atomically(job.output, json);
  print_result(json_shown ? json : summary(result));
  const bool refused = result.status == Status::no_gain || (job.strict && result.status == Status::doubtful);
  return refused ? exit_no_gain : exit_result;
}

/// Files come before standard output, whose reader may close it early.
int deliver_with_report(const Job& job, Design result, const Plant& plant) {
  if (!job.report.empty()) {
    result.settings.options.progress = report_progress;
    const auto page = [&](const auto& from) { return report(from, result); };
    with_threads(job.options.threads, [&] { write_file_atomically(job.report, std::visit(page, plant)); });
  }
  return deliver(job, result);
}

}  // namespace

Command design_command() {
  const auto job = std::make_shared<Job>();
  return {"design", "Find the gain with the lowest expected cost, and judge it",
          job_flags(*job, Task::design), [job] {
            const auto plant = read_plant(*job);
            const auto solve = [&](const auto& from) { return design(from, job->options); };
            return deliver_with_report(*job, std::visit(solve, plant), plant);
          }};
}

Command verify_command() {
  const auto job = std::make_shared<Job>();
  const auto set_with = [job](auto read) {
    return [job, read](const Value& value) {
      if (job->gain) refuse("Give either --gain or --pid, not both.");
      job->gain = read(value);
      job->files_read.push_back(value.text);
    };
  };
  const Flags controller{
      {"--gain", "FILE|MATRIX", "A design file, or the K of u = -K x", set_with(read_gain)},
      {"--pid", "KP,KI[,KD[,FILTER_TIME]]",
       "A PID in parallel form, in place of --gain. Semicolons part the loops", set_with(read_tuning)}};
  return {"verify", "Judge a given controller", joined({controller, job_flags(*job, Task::verify)}), [job] {
            if (!job->gain) refuse("Give the controller to judge, with --gain or --pid.");
            const auto plant = read_plant(*job);
            const auto judge = [&](const auto& on, const auto& given) {
              return verify(on, given, job->options);
            };
            return deliver_with_report(*job, std::visit(judge, plant, *job->gain), plant);
          }};
}

Command excite_command() {
  const auto job = std::make_shared<Job>();
  const auto signal = std::make_shared<ExciteOptions>();
  Flags flags =
      joined({{{"--amplitude", "SIZES", "The largest size that is safe at each input",
                [signal](const Value& value) { signal->amplitude = read_list(value); }, "Options", true},
               {"--duration", "S", "Default: as long as is likely to be enough",
                [signal](const Value& value) { signal->duration = value.number(); }},
               {"--levels", "VALUES", "Levels of the input to visit in turn, for a plant that is not linear",
                [signal](const Value& value) { signal->levels = read_matrix(value); }}},
              job_flags(*job, Task::design)});
  std::erase_if(
      flags, [](const Flag& flag) { return is_one_of(flag.name, "--models --compare --report --strict"); });
  Flag& output = *std::ranges::find(flags, "-o,--output", &Flag::name);
  output.help = "Write the signal there, as CSV";
  output.required = true;
  return {"excite", "Write a signal to add to the inputs in the next run", flags, [job, signal] {
            if (job->json && job->output == "-")
              refuse("--json and -o - both write to standard output. Give -o a file.");
            signal->dt = job->log.dt;
            signal->inputs = job->log.input;
            const Excitation result =
                job->logs.empty()
                    ? excite(*signal, job->options)
                    : excite(fit(std::get<Data>(read_plant(*job)), job->options), *signal, job->options);
            end_progress();
            write_file_atomically(job->output, to_csv(result));
            for (const Warning& warning : result.warnings) {
              if (job->output == "-") print_warning(warning.code, warning.message);
            }
            if (job->output != "-") print_result(job->json ? to_json(result) : summary(result));
            return exit_result;
          }};
}

Command identify_command() {
  const auto job = std::make_shared<Job>();
  return {"identify", "Fit the plant, and draw models that the log cannot rule out",
          job_flags(*job, Task::identify), [job] {
            const auto plant = read_plant(*job);
            return deliver(*job, identify(std::get<Data>(plant), job->options));
          }};
}

}  // namespace bayeslqr::cli
