#include <filesystem>
#include <memory>
#include <nlohmann/json.hpp>

#include "design/given_models.hpp"
#include "experiments/pendulum.hpp"
#include "flags.hpp"
#include "linalg/given_matrix.hpp"
#include "platform/native/files.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"
#include "terminal.hpp"
#include "write/csv.hpp"

namespace bayeslqr::cli {
namespace {

struct Simulation {
  std::string plant;
  std::string folder;
  Experiment experiment;
  std::optional<std::variant<Design, Matrix>> gain;
  Index size = 3;
  Index model = 1;
  std::vector<std::string> states;
  std::vector<std::string> inputs;
  bool json = false;
  int threads = 0;
};

Experiment with_gain(const Simulation& job, Index states, Index inputs) {
  Experiment experiment = job.experiment;
  if (!job.gain) return experiment;
  if (const auto* K = std::get_if<Matrix>(&*job.gain)) {
    experiment.controller = {.K = gain_matrix(*K, inputs, names_or_default({}, states, "x", "states"))};
  } else {
    experiment.controller = std::get<Design>(*job.gain);
  }
  return experiment;
}

/// The built-in plants get the default column names, so that `design` reads their logs without flags.
Data simulate(const Simulation& job) {
  if (job.plant == "pendulum") {
    Data data = simulate_pendulum(with_gain(job, 4, 1));
    return {.rollouts = std::move(data.rollouts), .dt = data.dt};
  }
  if (job.plant == "consensus") {
    const Model plant = consensus_plant(job.size);
    return simulate_linear(plant, with_gain(job, job.size, job.size));
  }
  std::error_code absent;
  if (job.plant != "-" && !std::filesystem::exists(job.plant, absent)) {
    refuse("There is no plant '{}'. Give consensus, pendulum or a file of models.", excerpt(job.plant));
  }
  const ModelSet set = read_models(job.plant);
  const GivenModels given(set);
  if (job.model < 1 || job.model > std::ssize(set.models))
    refuse("--model must be from 1 to {}.", set.models.size());
  Model plant = set.models[job.model - 1];
  plant.noise_cov = given.memory()
                        .open_loop(given.scaled().theta(job.model - 1), given.scaled().noise(job.model - 1))
                        .noise_cov;
  Data data = simulate_linear(
      plant, with_gain(job, std::ssize(given.signals().states), std::ssize(given.signals().inputs)),
      set.hidden_states);
  return {.rollouts = std::move(data.rollouts), .states = set.states, .inputs = set.inputs, .dt = set.dt};
}

std::string as_csv(const Data& data, const Rollout& rollout) {
  const Index rows = rollout.x.rows();
  Table table{.columns = data.states,
              .values = Matrix(rows, (data.dt ? 1 : 0) + rollout.x.cols() + rollout.u.cols())};
  table.columns.insert(table.columns.end(), data.inputs.begin(), data.inputs.end());
  table.values.rightCols(std::ssize(table.columns)) << rollout.x, rollout.u;
  if (data.dt) {
    table.columns.insert(table.columns.begin(), "t");
    for (Index t = 0; t < rows; ++t) table.values(t, 0) = static_cast<double>(t) / (1 / *data.dt);
  }
  return to_csv(table);
}

int run(const Simulation& job) {
  Data data = simulate(job);
  data.states = names_or_default(job.states.empty() ? data.states : job.states, data.rollouts[0].x.cols(),
                                 "x", "states");
  data.inputs = names_or_default(job.inputs.empty() ? data.inputs : job.inputs, data.rollouts[0].u.cols(),
                                 "u", "inputs");
  const auto path_of = [&](std::size_t number) {
    return (std::filesystem::path(job.folder) / fmt::format("simulated_{:04}.csv", number)).string();
  };
  std::vector<std::string> files;
  std::vector<Index> steps;
  for (const Rollout& rollout : data.rollouts) {
    files.push_back(path_of(files.size() + 1));
    steps.push_back(rollout.x.rows() - 1);
    write_file_atomically(files.back(), as_csv(data, rollout));
  }
  if (std::error_code absent; std::filesystem::exists(path_of(files.size() + 1), absent)) {
    const Warning stale =
        warning("stale-files", {path_of(files.size() + 1) + " and any after it are from another run."});
    print_warning(stale.code, stale.message);
  }

  const nlohmann::ordered_json result{{"simulated", true},
                                      {"plant", job.plant},
                                      {"files", files},
                                      {"steps", steps},
                                      {"states", data.states},
                                      {"inputs", data.inputs},
                                      {"dt", data.dt ? nlohmann::ordered_json(*data.dt) : nullptr},
                                      {"seed", job.experiment.seed}};
  const auto [shortest, longest] = std::ranges::minmax(steps);
  print_result(
      job.json
          ? result.dump(2, ' ', false, nlohmann::json::error_handler_t::replace)
          : fmt::format("Wrote {} of {}{} steps to {}.\nStates: {}{}. Inputs: {}.",
                        count_of(std::ssize(files), "simulated rollout"), shortest,
                        shortest == longest ? "" : fmt::format(" to {}", longest), job.folder,
                        fmt::join(data.states, ", "),
                        job.plant == "pendulum" ? " (the arm's angle, the pendulum's, and their rates)" : "",
                        fmt::join(data.inputs, ", ")));
  return exit_result;
}

}  // namespace

Command simulate_command() {
  const auto job = std::make_shared<Simulation>();
  return {
      "simulate",
      "Write simulated logs",
      {{"PLANT", "", "consensus, pendulum, or a file of models",
        [job](const Value& v) { job->plant = v.text; }, "Options", true},
       {"-o,--output", "FOLDER", "Gets a CSV file for each rollout",
        [job](const Value& v) { job->folder = v.text; }, "Options", true},
       {"--rollouts", "N", "Default: 1", [job](const Value& v) { job->experiment.rollouts = v.integer(); }},
       {"--steps", "T", "Transitions in each. Default: 5, or at most 500 for the pendulum",
        [job](const Value& v) { job->experiment.steps = v.integer(); }},
       {"--gain", "FILE|MATRIX", "Feedback during the run. Default: none, or the paper's for the pendulum",
        [job](const Value& v) { job->gain = read_gain(v); }},
       {"--reference", "VALUES", "Sends the states that the design of --gain tracks to these values",
        [job](const Value& v) { job->experiment.reference = read_list(v); }},
       {"--excitation", "SIZE", "Of the signal added to the input. Default: 1",
        [job](const Value& v) { job->experiment.excitation = v.number(); }},
       {"--dither", "VOLTS", "White noise added to the pendulum's sine. Default: 0",
        [job](const Value& v) { job->experiment.dither = v.number(); }},
       {"--size", "N", "The consensus plant's states. Default: 3",
        [job](const Value& v) { job->size = v.integer(); }},
       {"--model", "I", "Which of the file's models. Default: 1",
        [job](const Value& v) { job->model = v.integer(); }},
       {"--state", "NAMES", "Names for the state columns. Default: x1, x2, ...",
        [job](const Value& v) { job->states = v.names(); }},
       {"--input", "NAMES", "Names for the input columns. Default: u1, ...",
        [job](const Value& v) { job->inputs = v.names(); }},
       json_flag(job->json),
       seed_flag(job->experiment.seed),
       threads_flag(job->threads)},
      [job] { return run(*job); }};
}

}  // namespace bayeslqr::cli
