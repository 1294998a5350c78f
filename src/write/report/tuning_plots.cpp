// The plots that follow a slider. For each loop: any step of its state and its input, its state under a load,
// and its gain and phase.
#include "design/stored_law.hpp"

#include <fmt/format.h>

#include <numbers>
#include "design/move_request.hpp"
#include "design/rehearsal.hpp"
#include "support/statistics.hpp"
#include "write/report/loops.hpp"
#include "write/words.hpp"

namespace bayeslqr::reporting {
namespace {

using Laws = std::vector<std::pair<Diagram, plot::Style>>;

/// The first tracked state and the inputs in the design's move, under each law. Empty without a move.
std::vector<ReferenceStep> moves_of(const ShownLoops& shown, const Laws& laws) {
  constexpr Index count = Index{2} * batch_lanes;
  const Design& design = shown.design;
  if (!has_move(design)) return {};
  const Diagram& own = laws[0].first;
  Options options = design.settings.options;
  options.move = Vector{{design.move->from, design.move->to}};
  options.notch_settings = {};
  const DesignRequest request = request_to_design(shown.plants.source.subject, options);
  Problem problem(shown.plants, own.structure, own.point, {design.Q, design.R}, request.goals);
  problem.move = choose_move(request, problem, true).move;
  if (!problem.move) return {};
  std::vector<ReferenceStep> moves;
  const double time = design.move->settling_time.value_or(0) / design.dt.value_or(1);
  for (const auto& [law, style] : laws) {
    if (&law != &own && !is_pid(kind_of(law))) continue;
    problem.move->schedule = &law == &own ? design.schedule : std::nullopt;
    const Rehearsal rehearsal(problem);
    const double steps = time > 0 ? 2.5 * time : rehearsal.on_best_fit(own, 4096).steps.maxCoeff();
    Trajectories run =
        rehearsal.run(law, rehearsal.draws(Purpose::report, count), static_cast<Index>(steps) + 20);
    if (run.signals[0].allFinite()) moves.push_back({style, std::move(run)});
  }
  return moves;
}

}  // namespace

std::vector<BandPlot> tuning_plots(const FittedPlant& plant, const Design& design) {
  constexpr Index count = 40;
  constexpr double below_crossover = 50;
  if (!has_controller(design)) return {};
  const ModelSource source = fitted(plant, design.settings.options);
  const ShownLoops shown(source, design);
  const ModelArray draws = shown.plants.inspected().chosen(range(0, count));
  const Index inputs = design.u0.size();
  const Index loops = std::min(inputs, most_loops);
  const double dt = design.dt.value_or(1);
  const std::string time = design.dt ? "time (s)" : "samples";
  const std::string frequency = design.dt ? "frequency (Hz)" : "cycles per sample";
  const double crossover =
      design.margins ? design.margins->centre.crossover_hz.value_or(0) * 2 * std::numbers::pi * dt : 0;
  const std::vector<double> frequencies =
      bode_frequencies(crossover > 0 ? crossover / below_crossover : 1e-4);
  plot::Values hertz = frequencies;
  for (double& each : hertz) each /= 2 * std::numbers::pi * dt;

  Laws laws{{law_of(design), {"This design"}}};
  if (const auto law = shown.present()) laws.emplace_back(*law, present_style());
  std::vector<std::vector<ReferenceStep>> steps;
  const std::vector<ReferenceStep> moves = moves_of(shown, laws);
  for (const auto& [law, style] : moves.empty() || loops > 1 ? laws : Laws())
    shown.add_steps(steps, law, draws, style);
  if (!moves.empty()) {
    steps.resize(std::max<std::size_t>(steps.size(), 1));
    steps[0] = moves;
  }

  std::vector<BandPlot> plots;
  for (Index j = 0; j < loops; ++j) {
    const std::string& input = design.inputs[j];
    if (j < std::ssize(steps)) {
      const Index state = design.reference->tracked[j];
      const bool is_move = j == 0 && !moves.empty();
      const double size = is_move ? design.move->to - design.x0(state) : design.reference->steps[j].size;
      BandPlot of_state{fmt::format("{} after a set-point step of {:g}", design.states[state], size), time,
                        false, design.x0(state) + size};
      if (is_move)
        of_state.title = fmt::format("{} in the move from {:.4g} to {:.4g}", design.states[state],
                                     design.move->from, design.move->to);
      BandPlot of_input{fmt::format("{} in that {}", input, is_move ? "move" : "step"), time};
      for (const auto& [style, run] : steps[j]) {
        of_state.curves.push_back(
            {style, times_of(run.steps, design.dt), step_band(run.signals[0], design.x0(state))});
        of_input.curves.push_back(
            {style, times_of(run.steps, design.dt), step_band(run.signals[1 + j], design.u0(j))});
      }
      plots.insert(plots.end(), {of_state, of_input});
    }
    const Index state = std::min(controlled_states(inputs)[j], structure_of(design).measured - 1);
    const double push =
        j == 0 && design.load ? design.load->size : round_number(source.log->scale().tail(inputs)(j));
    const Scenario load{{state}, {}, push * Vector::Unit(inputs, j)};
    BandPlot error{
        fmt::format("Error in {} after a load of {:g} at {}", design.states[state], load.load(j), input),
        time, false, 0};
    BandPlot gain{fmt::format("Loop gain at {}, in dB", input), frequency, true, 0};
    BandPlot phase{fmt::format("Loop phase at {}, in degrees", input), frequency, true, -180};
    for (const auto& [law, style] : laws) {
      const ClosedLoop closed = shown.closed(law);
      const ModelArray centre = shown.plants.centre().models;
      if (closed.stable(centre).empty()) continue;
      const ModelArray stable = centre.followed_by(draws.chosen(closed.stable(draws)));
      const Index last = shown.simulator.until_rest(law, load, stable, 0, 0.01, true).steps_to_show();
      const Trajectories run = shown.simulator.run(law, load, stable, last);
      error.curves.push_back({style, times_of(run.steps, design.dt), step_band(run.signals[0], 0)});
      std::vector<ComplexVector> sensitivities;
      for (const ComplexMatrix& each : frequency_responses(closed, stable, frequencies, 0, loops).sensitivity)
        sensitivities.emplace_back(each.col(j));
      gain.curves.push_back({style, hertz, decibel_band(loops_of(sensitivities))});
      phase.curves.push_back({style, hertz, phase_band(loops_of(sensitivities))});
    }
    if (!error.curves.empty()) plots.insert(plots.end(), {error, gain, phase});
  }
  return plots;
}

}  // namespace bayeslqr::reporting
