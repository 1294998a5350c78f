#include "write/report/bode.hpp"

#include <numbers>

#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "write/report/html.hpp"

namespace bayeslqr::reporting {
namespace {

using plot::Plot;
using plot::Values;
using std::numbers::pi;
using Responses = std::vector<ComplexVector>;  // one for each plant

constexpr Index points = 200;
constexpr Index most_plants = 60;
constexpr Index most_pairs = 4;  // of a state and an input
constexpr Index most_loops = 2;

/// From a decade below the slowest pole that matters, up to half the sample rate.
Values frequencies_for(const Candidate& candidate) {
  double slowest = 0.1;
  for (const auto pole : candidate.loops[0].poles) slowest = std::min(slowest, std::abs(pole - 1.0));
  const double lowest = std::max(slowest / 5, 1e-4);
  Values frequencies;
  for (Index k = 0; k < points; ++k)
    frequencies.push_back(lowest * std::pow(0.999 * pi / lowest, k / (points - 1.0)));
  return frequencies;
}

class Bode {
 public:
  Bode(const Design& design, Values frequencies)
      : design_(design), z_(points), hertz_(std::move(frequencies)) {
    for (Index k = 0; k < points; ++k) {
      z_(k) = std::polar(1.0, hertz_[k]);
      hertz_[k] /= 2 * pi * design.dt.value_or(1);
    }
  }

  /// From the inputs to C times the state of each plant, under the gain K.
  [[nodiscard]] std::vector<Spectrum> of(const std::vector<Model>& plants, const Matrix& C, const Matrix& K,
                                         Index inputs) const {
    std::vector<Spectrum> spectra(std::min(std::ssize(plants), most_plants));
    parallel_for(std::ssize(spectra), [&](Index i) {
      const auto& [A, B, noise] = plants[i * plants.size() / spectra.size()];
      spectra[i] = response({A - B * K, B.leftCols(inputs), C, Matrix::Zero(C.rows(), inputs)}, z_);
    });
    return spectra;
  }

  [[nodiscard]] Plot frame(const std::string& title, const std::string& unit) const {
    Plot plot(title,
              {design_.dt ? "frequency (Hz)" : "cycles per sample", true, hertz_.front(), hertz_.back()},
              {unit});
    plot.size(380, 150);
    return plot;
  }

  void add_size(Plot& plot, const Responses& responses, const plot::Style& style) const {
    add(plot, style, responses,
        [](std::complex<double> value, double) { return 20 * std::log10(std::abs(value) + 1e-30); });
  }

  /// Each plant's phase is taken within half a turn of the median at the frequency before.
  void add_phase(Plot& plot, const Responses& responses, const plot::Style& style) const {
    add(plot, style, responses, [](std::complex<double> value, double before) {
      return before + std::remainder(std::arg(value) * 180 / pi - before, 360);
    });
  }

 private:
  void add(Plot& plot, const plot::Style& style, const Responses& responses,
           double (*shown)(std::complex<double>, double)) const {
    std::array<Values, 3> curves;
    Values values(responses.size());
    for (Index k = 0; k < points; ++k) {
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double value = shown(responses[i](k), k == 0 ? -100 : curves[1].back());
        values[i] = std::isfinite(value) ? value : 0;
      }
      for (int edge = 0; edge < 3; ++edge) curves[edge].push_back(quantile(values, shown_shares[edge]));
    }
    plot.band(hertz_, curves[0], curves[2], {"", style.colour}).line(hertz_, curves[1], style);
  }

  const Design& design_;
  ComplexVector z_;
  Values hertz_;
};

std::vector<Plot> plant_plots(const Bode& bode, const Evidence& evidence) {
  const Signals& signals = evidence.signals;
  const Index inputs = std::min(std::ssize(signals.inputs), most_loops);
  const Index outputs = std::min(signals.logged(), most_pairs / inputs);
  const Index n = evidence.plants[0].A.rows();
  const auto spectra = bode.of(evidence.plants, Matrix::Identity(outputs, n),
                               Matrix::Zero(std::ssize(signals.inputs), n), inputs);
  std::vector<Plot> plots;
  for (Index pair = 0; pair < outputs * inputs; ++pair) {
    Responses responses;
    for (const Spectrum& spectrum : spectra) responses.emplace_back(spectrum(pair / inputs, pair % inputs));
    const std::string title =
        fmt::format("Plant: {} to {}", signals.inputs[pair % inputs], signals.states[pair / inputs]);
    bode.add_size(plots.emplace_back(bode.frame(title, "dB")), responses, {.colour = "#555"});
    bode.add_phase(plots.emplace_back(bode.frame(title, "degrees")), responses, {.colour = "#555"});
  }
  return plots;
}

// With T = K (zI − A + BK)⁻¹ B, one input's loop, with the others closed, is T / (1 − T), and its sensitivity
// 1 − T.
std::vector<Plot> loop_plots(const Bode& bode, const Design& design,
                             const std::vector<Candidate>& candidates) {
  const Index inputs = std::min(std::ssize(design.inputs), most_loops);
  std::vector<Plot> plots;
  for (Index j = 0; j < inputs; ++j) {
    const std::string at = design.inputs.size() > 1 ? " at " + design.inputs[j] : "";
    plots.push_back(bode.frame("Loop" + at, "dB").horizontal(0, guide()));
    plots.push_back(bode.frame("Loop" + at, "degrees").horizontal(-180, guide()));
    plots.push_back(bode.frame("Sensitivity" + at, "dB").horizontal(0, guide()));
  }
  for (Index i = std::ssize(candidates) - 1; i >= 0; --i) {  // the first is drawn on top
    const Candidate& candidate = candidates[i];
    const auto spectra = bode.of(candidate.plants, candidate.K.topRows(inputs), candidate.K, inputs);
    for (Index j = 0; j < inputs; ++j) {
      Responses loops;
      Responses sensitivities;
      for (const Spectrum& T : spectra) {
        sensitivities.emplace_back(1 - T(j, j));
        loops.emplace_back(T(j, j) * reciprocals(sensitivities.back()).array());
      }
      bode.add_size(plots[3 * j], loops, candidate.style);
      bode.add_phase(plots[3 * j + 1], loops, candidate.style);
      bode.add_size(plots[3 * j + 2], sensitivities, candidate.style);
    }
  }
  return plots;
}

}  // namespace

std::string bode_section(const Design& design, const std::vector<Candidate>& candidates,
                         const Evidence& evidence) {
  const Bode bode(design, frequencies_for(candidates[0]));
  return section(
      "Frequency response",
      "Lines are medians, and bands hold 90% of the plants. A wide band marks frequencies that the log says "
      "little about, and the loop should stay well below 0 dB there. The loop is broken at the plant's "
      "input. A "
      "sensitivity that peaks above 6 dB means thin margins.",
      gallery(plant_plots(bode, evidence)) + gallery(loop_plots(bode, design, candidates)));
}

}  // namespace bayeslqr::reporting
