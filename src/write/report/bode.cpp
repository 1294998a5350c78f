#include "write/report/bode.hpp"

#include <numbers>

#include "write/report/html.hpp"

namespace bayeslqr::reporting {
namespace {

using plot::Plot;
using plot::Values;
using std::numbers::pi;
using Curves = std::vector<ComplexVector>;  // one for each plant

Curves column_of(const std::vector<ComplexMatrix>& responses, Index column) {
  Curves curves;
  for (const ComplexMatrix& response : responses) curves.emplace_back(response.col(column));
  return curves;
}

class Bode {
 public:
  Bode(const Design& design, Values frequencies) : design_(design), hertz_(std::move(frequencies)) {
    for (double& frequency : hertz_) frequency /= 2 * pi * design.dt.value_or(1);
  }

  [[nodiscard]] Plot frame(const std::string& title, const std::string& unit) const {
    Plot plot(title,
              {design_.dt ? "frequency (Hz)" : "cycles per sample", true, hertz_.front(), hertz_.back()},
              {unit});
    plot.size(380, 150);
    return plot;
  }

  void add_size(Plot& plot, const Curves& responses, const plot::Style& style) const {
    add(plot, style, decibel_band(responses));
  }
  void add_phase(Plot& plot, const Curves& responses, const plot::Style& style) const {
    add(plot, style, phase_band(responses));
  }

 private:
  void add(Plot& plot, const plot::Style& style, const Band& band) const {
    plot.band(hertz_, band[0], band[2], {"", style.colour}).line(hertz_, band[1], style);
  }

  const Design& design_;
  Values hertz_;
};

std::vector<Plot> plant_plots(const Bode& bode, const PlotData& data, Index inputs) {
  const Signals& signals = data.signals;
  std::vector<Plot> plots;
  for (Index pair = 0; pair < data.plant[0].cols(); ++pair) {
    const Curves responses = column_of(data.plant, pair);
    const std::string title =
        fmt::format("Plant: {} to {}", signals.inputs[pair % inputs], signals.states[pair / inputs]);
    bode.add_size(plots.emplace_back(bode.frame(title, "dB")), responses, {.colour = "#555"});
    bode.add_phase(plots.emplace_back(bode.frame(title, "degrees")), responses, {.colour = "#555"});
  }
  return plots;
}

std::vector<Plot> loop_plots(const Bode& bode, const Design& design, const std::vector<Candidate>& candidates,
                             Index inputs) {
  std::vector<Plot> plots;
  for (Index j = 0; j < inputs; ++j) {
    const std::string at = design.inputs.size() > 1 ? " at " + design.inputs[j] : "";
    plots.push_back(bode.frame("Loop" + at, "dB").horizontal(0, guide()));
    plots.push_back(bode.frame("Loop" + at, "degrees").horizontal(-180, guide()));
    plots.push_back(bode.frame("Sensitivity" + at, "dB").horizontal(0, guide()));
  }
  for (Index i = std::ssize(candidates) - 1; i >= 0; --i) {  // the first is drawn on top
    const Candidate& candidate = candidates[i];
    for (Index j = 0; j < inputs && !candidate.sensitivity.empty(); ++j) {
      const Curves sensitivities = column_of(candidate.sensitivity, j);
      const Curves loops = loops_of(sensitivities);
      bode.add_size(plots[3 * j], loops, candidate.style);
      bode.add_phase(plots[3 * j + 1], loops, candidate.style);
      bode.add_size(plots[3 * j + 2], sensitivities, candidate.style);
    }
  }
  return plots;
}

}  // namespace

std::string bode_section(const Design& design, const PlotData& data) {
  const Bode bode(design, data.axes.frequencies);
  const Index inputs = data.candidates[0].sensitivity[0].cols();
  return section(
      "Frequency response",
      "Lines are medians, and bands hold 90% of the plants. A wide band marks frequencies that the log says "
      "little about, and the loop should stay well below 0 dB there. The loop is broken at the plant's "
      "input. A sensitivity that peaks above 6 dB means thin margins.",
      gallery(plant_plots(bode, data, inputs)) + gallery(loop_plots(bode, design, data.candidates, inputs)));
}

}  // namespace bayeslqr::reporting
