#include "write/report/tuning_plots.hpp"

#include <fmt/format.h>

#include <numbers>

#include "design/stored_law.hpp"

namespace bayeslqr::reporting {

plot::Values TuningPlots::in_time(const Vector& steps) const {
  const Vector times = design_.dt.value_or(1) * steps;
  return {times.begin(), times.end()};
}

void TuningPlots::add(const ReferenceResponse& response, const plot::Style& style) {
  constexpr double settled = 0.03;  // of the peak
  constexpr double below_crossover = 50;
  const Index measured = structure_of(design_).measured;
  const double per_hertz = 2 * std::numbers::pi * design_.dt.value_or(1);
  const double lowest =
      design_.margins ? design_.margins->centre.crossover_hz.value_or(0) / below_crossover : 0;
  plot::Values hertz;
  for (const double frequency : response.frequencies()) {
    if (frequency / per_hertz > lowest) hertz.push_back(frequency / per_hertz);
  }
  for (Index j = 0; j < std::ssize(loops_); ++j) {
    const Matrix loaded = load_(j) * response.load_step(j, std::min(j, measured - 1));
    const Vector left = (loaded.col(0).array() - loaded(loaded.rows() - 1, 0)).abs();
    Index rows = left.size();
    while (rows > 10 && left(rows - 1) < settled * left.maxCoeff()) --rows;
    rows = std::min(rows + 6, left.size());
    std::vector<Matrix> steps;
    for (const auto& step : loaded.colwise()) steps.emplace_back(step.head(rows));
    loops_[j].load.push_back({style, in_time(response.steps().head(rows)), step_band(steps, 0, 0)});

    const ComplexMatrix all = response.load_transfer(j, measured + j).bottomRows(std::ssize(hertz));
    const std::vector<ComplexVector> gains = loops_of({all.colwise().begin(), all.colwise().end()});
    loops_[j].gain.push_back({style, hertz, decibel_band(gains)});
    loops_[j].phase.push_back({style, hertz, phase_band(gains)});
  }
}

std::vector<BandPlot> TuningPlots::with_steps(const std::vector<std::vector<ReferenceStep>>& steps) const {
  const std::string time = design_.dt ? "time (s)" : "samples";
  const std::string frequency = design_.dt ? "frequency (Hz)" : "cycles per sample";
  std::vector<BandPlot> plots;
  for (Index j = 0; j < std::ssize(loops_) && !loops_[j].load.empty(); ++j) {
    const std::string& input = design_.inputs[j];
    if (j < std::ssize(steps)) {
      const Index state = design_.reference->tracked[j];
      const double size = design_.reference->steps[j].size;
      BandPlot of_state{fmt::format("{} after a set-point step of {:g}", design_.states[state], size), time,
                        false, design_.x0(state) + size};
      BandPlot of_input{fmt::format("{} in that step", input), time};
      for (const auto& [style, at, responses] : steps[j]) {
        of_state.curves.push_back({style, in_time(at), step_band(responses, 0, design_.x0(state))});
        of_input.curves.push_back({style, in_time(at), step_band(responses, 1 + j, design_.u0(j))});
      }
      plots.insert(plots.end(), {of_state, of_input});
    }
    const std::string& state = design_.states[std::min(j, structure_of(design_).measured - 1)];
    plots.push_back({fmt::format("Error in {} after a load of {:g} at {}", state, load_(j), input), time,
                     false, 0, loops_[j].load});
    plots.push_back({fmt::format("Loop gain at {}, in dB", input), frequency, true, 0, loops_[j].gain});
    plots.push_back(
        {fmt::format("Loop phase at {}, in degrees", input), frequency, true, -180, loops_[j].phase});
  }
  return plots;
}

}  // namespace bayeslqr::reporting
