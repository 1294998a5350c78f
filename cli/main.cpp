#include <CLI/CLI.hpp>
#include <cstdio>
#include <iostream>

#include "bayeslqr/types.hpp"
#include "command.hpp"
#include "options/spelling.hpp"
#include "platform/native/instruction_set.hpp"
#include "terminal.hpp"

namespace bayeslqr::cli {
namespace {

void add_flag(CLI::App& app, const Flag& flag) {
  const bool positional = !flag.name.starts_with('-');
  const bool repeats = flag.name.ends_with("...");
  const std::string name = repeats ? flag.name.substr(0, flag.name.size() - 3) : flag.name;
  const std::string spoken = name.substr(name.find(',') + 1);
  const auto set_each = [&flag, spoken](const CLI::results_t& values) {
    for (const std::string& text : values) flag.set({spoken, text});
    return true;
  };
  CLI::Option* option = nullptr;
  if (!positional && flag.value.empty()) {
    option = app.add_flag_callback(name, [&flag, spoken] { flag.set({spoken, ""}); }, flag.help);
  } else {
    option = app.add_option(name, set_each, flag.help)->type_name(flag.value);
    if (repeats) option->expected(0, -1)->allow_extra_args();
  }
  option->group(flag.group)->required(flag.required);
}

int run(int argc, char** argv) {
  const std::vector<Command> commands{design_command(), identify_command(), verify_command(),
                                      excite_command(), simulate_command(), export_command(),
                                      study_command()};
  CLI::App app("Feedback gains from logged data, with the probability that the loop is stable. u = -K x.",
               "bayeslqr");
  app.set_version_flag("--version", "bayeslqr " + version());
  app.require_subcommand(0, 1);
  app.footer("Start with:  bayeslqr design log.csv --state COLS --input COLS");
  app.get_formatter()->column_width(28);
  for (const Command& command : commands) {
    CLI::App* const sub = app.add_subcommand(command.name, command.help)->footer("");
    for (const Flag& flag : command.flags) add_flag(*sub, flag);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? exit_result : exit_bad_input;
  }
  start_progress();
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return command.run();
  }
  std::cerr << app.help();
  return exit_bad_input;
}

int fail(int code, const char* kind, const char* message) {
  end_progress();
  std::fprintf(stderr, "bayeslqr: %s: %s\n", kind, message);
  return code;
}

}  // namespace
}  // namespace bayeslqr::cli

int main(int argc, char** argv) {
  using namespace bayeslqr::cli;
  bayeslqr::choose_front_end(bayeslqr::FrontEnd::command);
  try {
    bayeslqr::cap_instruction_set();
    return run(argc, argv);
  } catch (const bayeslqr::InputError& error) {
    return fail(exit_bad_input, "error", error.what());
  } catch (const std::bad_alloc&) {
    return fail(exit_bad_input, "error",
                "The job does not fit in memory. Use fewer rows, --samples or --lags.");
  } catch (const std::exception& error) {
    return fail(exit_defect, "internal error", error.what());
  }
}
