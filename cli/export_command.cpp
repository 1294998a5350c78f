#include <filesystem>
#include <memory>
#include <nlohmann/json.hpp>

#include "bayeslqr/export.hpp"
#include "bayeslqr/io.hpp"
#include "flags.hpp"
#include "platform/native/files.hpp"
#include "support/error.hpp"
#include "terminal.hpp"

namespace bayeslqr::cli {
namespace {

struct ExportJob {
  std::string design;
  std::string to;
  Language language = Language::c;
  std::string output;
  std::optional<std::string> name;
  ExportOptions options;
  bool json = false;
  bool strict = false;
};

// MATLAB calls a function by its file's name.
std::string name_for(const ExportJob& job) {
  const std::filesystem::path path = job.output;
  if (job.language != Language::matlab || path.extension() != ".m")
    return job.name.value_or(job.options.name);
  const std::string stem = path.stem().string();
  if (job.name.value_or(stem) != stem)
    refuse("--name: the function in {} must be named {}.", job.output, stem);
  return stem;
}

int run(ExportJob& job) {
  protect_inputs(job.output, {job.design});
  const Design design =
      design_from_json(read_file(job.design), job.design == "-" ? "standard input" : job.design);
  const bool refused = design.status == Status::no_gain || (job.strict && design.status != Status::ok);
  if (design.status != Status::ok) print_warning(to_string(design.status), design.reason);

  nlohmann::ordered_json result{{"status", to_string(design.status)},
                                {"reason", nullptr},
                                {"to", job.to},
                                {"file", nullptr},
                                {"code", nullptr}};
  if (!design.reason.empty()) result["reason"] = design.reason;
  std::string shown = "Nothing was exported.";
  if (!refused) {
    job.options.name = name_for(job);
    result["code"] = shown = export_controller(design, job.language, job.options);
    if (!job.output.empty() && job.output != "-") {
      write_file_atomically(job.output, shown);
      result["file"] = job.output;
      shown = fmt::format("Wrote {}. Its first lines say how to call it.", job.output);
    }
  }
  if (job.json) {
    print_result(result.dump(2, ' ', false, nlohmann::json::error_handler_t::replace));
  } else if (!refused || !job.output.empty()) {  // standard output may be on its way into a source file
    print_result(shown);
  }
  return refused ? exit_no_gain : exit_result;
}

}  // namespace

Command export_command() {
  const auto job = std::make_shared<ExportJob>();
  const auto set_language = [job](const Value& v) {
    job->language = static_cast<Language>(v.choice({"c", "matlab", "python"}));
    job->to = v.text;
  };
  return {
      "export",
      "Write a design as code that runs the controller",
      {{"DESIGN", "", "A design file, or - for standard input",
        [job](const Value& v) { job->design = v.text; }, "Options", true},
       {"--to", "c|matlab|python", "A C99 header, a MATLAB or Octave function, or a Python module",
        set_language, "Options", true},
       {"-o,--output", "FILE", "Default: standard output", [job](const Value& v) { job->output = v.text; }},
       {"--name", "NAME",
        "C's prefix, or the MATLAB function's name. Default: controller, or the .m file's name",
        [job](const Value& v) { job->name = v.text; }},
       {"--precision", "double|float", "Of the C code. Default: double",
        [job](const Value& v) { job->options.single_precision = v.choice({"double", "float"}) == 1; }},
       {"--input-min", "VALUES", "Clip the inputs, with anti-windup: one value, or one for each",
        [job](const Value& v) { job->options.limits.min = read_list(v); }},
       {"--input-max", "VALUES", "The same, from above",
        [job](const Value& v) { job->options.limits.max = read_list(v); }},
       {"--compensate", "", "Add the inverse of the friction and dead zone that the design found",
        [job](const Value&) { job->options.compensate = true; }},
       {"--no-compensate", "", "Leave out even the dead zone's inverse, which a design with --track has",
        [job](const Value&) { job->options.no_compensate = true; }},
       {"--strict", "", "Export nothing and exit with 3 where the design is doubtful",
        [job](const Value&) { job->strict = true; }},
       json_flag(job->json)},
      [job] { return run(*job); }};
}

}  // namespace bayeslqr::cli
