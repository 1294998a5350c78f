#include "write/report/figures.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <ranges>

#include "design/stored_law.hpp"
#include "support/statistics.hpp"
#include "write/report/bode.hpp"
#include "write/report/html.hpp"
#include "write/words.hpp"

namespace bayeslqr::reporting {
namespace {

using plot::Plot;
using plot::Style;
using plot::Values;

constexpr Index most_margins = 4;

plot::Axis time_axis(const Design& design) { return {design.dt ? "time (s)" : "samples"}; }

/// A rectangle of the complex plane's upper half.
struct Box {
  double left = infinity;
  double right = -infinity;
  double top = 0;

  [[nodiscard]] double span() const { return std::max(right - left, 2 * top); }

  void include(std::complex<double> z) {
    left = std::min(left, z.real());
    right = std::max(right, z.real());
    top = std::max(top, std::abs(z.imag()));
  }
};

class LoopFigures {
 public:
  LoopFigures(const Design& design, const PlotData& data)
      : design_(design), data_(data), candidates_(data.candidates), count_(data.plants) {}

  [[nodiscard]] std::string sections() const {
    return is_closed()
               ? reference_steps() + responses() + bode_section(design_, data_) + margins() + poles() + cost()
               : poles();
  }

 private:
  [[nodiscard]] bool is_closed() const { return !data_.plant.empty(); }

  /// Around each loop's first `count` poles in an order, and the circle beside the very first. The share
  /// `trim` of the plants may lie beyond each side.
  [[nodiscard]] Box box_around(Index count, double (*order)(std::complex<double>), double trim) const {
    Box box;
    for (const Candidate& candidate : candidates_) {
      std::vector<Values> real(count);
      std::vector<Values> imaginary(count);
      for (const ComplexVector& loop : candidate.poles) {
        std::vector<std::complex<double>> poles(loop.begin(), loop.end());
        std::ranges::sort(poles, {}, order);
        for (Index rank = 0; rank < std::min(count, loop.size()); ++rank) {
          real[rank].push_back(poles[rank].real());
          imaginary[rank].push_back(std::abs(poles[rank].imag()));
        }
      }
      if (real[0].empty()) continue;
      box.include(std::polar(1.0, std::atan2(quantile(imaginary[0], 0.5), quantile(real[0], 0.5))));
      for (Index rank = 0; rank < count; ++rank) {
        box.include({quantile(real[rank], trim), quantile(imaginary[rank], 1 - trim)});
        box.include(quantile(real[rank], 1 - trim));
      }
    }
    return box;
  }

  [[nodiscard]] Plot pole_plot(const std::string& title, const Box& box) const {
    constexpr std::size_t most_points = 3000;
    const double pad = 0.08 * std::max(box.span(), 1e-6);
    const double reach = box.span() + 2 * pad;  // of the frame, at most
    const std::complex<double> centre((box.left + box.right) / 2, 0);
    Plot plot(title, {"real part", false, box.left - pad, box.right + pad},
              {"imaginary part", false, -box.top - pad, box.top + pad});
    plot.equal_aspect().size(380, 260);

    // Half of the circle's points go to the arc that is in view.
    const double arc = std::min(std::numbers::pi, 2 * reach);
    Values x;
    Values y;
    for (int i = -120; i <= 120; ++i) {
      const double angle = (std::abs(i) <= 60 ? arc * std::abs(i) / 60
                                              : std::lerp(arc, std::numbers::pi, std::abs(i) / 60.0 - 1));
      x.push_back(std::copysign(1.0, centre.real()) * std::cos(angle));
      y.push_back(std::copysign(std::sin(angle), i));
    }
    plot.line(x, y, guide());

    for (const Candidate& candidate : std::views::reverse(candidates_)) {
      x.clear();
      y.clear();
      for (const ComplexVector& loop : candidate.poles) {
        for (const auto pole : loop) {
          if (std::abs(pole - centre) > reach || (x.size() > most_points && std::abs(pole) < 1)) continue;
          x.push_back(pole.real());
          y.push_back(pole.imag());
        }
      }
      Style style = candidate.style;
      style.size = count_ < 30 ? 3 : 1.5;
      style.opacity = 0.65;
      plot.points(x, y, style);
    }
    return plot;
  }

  [[nodiscard]] std::string poles() const {
    std::string text =
        data_.given == 0
            ? fmt::format("The plots from here on show {} plants drawn afresh from the whole posterior.",
                          count_)
            : fmt::format("The plots from here on show {} of the {} given.", count_, data_.given);
    text += " A pole outside the dashed unit circle is unstable.";
    for (const Candidate& candidate : candidates_) {
      text += fmt::format(" {}: {} unstable.", candidate.style.label, candidate.unstable);
    }
    if (const Index shown = std::ssize(candidates_[0].poles); shown < count_)
      text += fmt::format(" The poles of {} plants are drawn, with unstable ones first.", shown);
    Index size = candidates_[0].poles[0].size();
    for (const Candidate& candidate : candidates_) size = std::min(size, candidate.poles[0].size());
    if (size > std::ssize(design_.states))
      text += " The model's memory adds poles of its own, and rounding spreads those at 0 into a small ring.";
    const auto largest = [](std::complex<double> z) { return -std::abs(z); };
    const auto slowest = [](std::complex<double> z) { return std::abs(z - 1.0); };
    const Box all = box_around(size, largest, 0);
    if (all.left > all.right) return "";
    const Box slow = box_around(std::min<Index>(std::ssize(design_.states), 3), slowest, 0.05);
    const Box outer = box_around(1, largest, 0.1);
    std::vector<Plot> plots{pole_plot("All poles", all)};
    const bool zoomed = slow.span() < 0.5 * all.span();
    if (zoomed) plots.push_back(pole_plot("Zoom: the slow poles", slow));
    const bool repeats =
        zoomed && outer.span() > 0.4 * slow.span() && outer.left > slow.left - 0.5 * slow.span();
    if (outer.span() < 0.5 * all.span() && !repeats)
      plots.push_back(pole_plot("Zoom: the largest pole", outer));
    return section(is_closed() ? "Closed-loop poles" : "Open-loop poles", text, gallery(plots));
  }

  [[nodiscard]] std::string cost() const {
    double low = infinity;
    double high = 0;
    std::vector<Row> rows{{"Cost"}, {"Best 5%"}, {"Median"}, {"Worst 5%"}};
    for (const Candidate& candidate : candidates_) {
      rows[0].push_back(candidate.style.label);
      for (int k = 0; k < 3; ++k) rows[k + 1].push_back(number(quantile(candidate.costs, shown_shares[k])));
      Values finite = candidate.costs;
      std::erase(finite, infinity);
      if (finite.empty()) continue;
      low = std::min(low, quantile(finite, 0));
      high = std::max(high, quantile(finite, 0.99));
    }
    if (!(low > 0 && high >= low))
      return section("Cost", "An unstable loop has an infinite cost.", table(rows));
    low /= 1.02;
    high *= 1.05;
    Plot plot("Distribution of cost", {"cost", true, low, high},
              {"plants with a lower cost (%)", false, -2, 102});
    for (const Candidate& candidate : std::views::reverse(candidates_)) {
      Values sorted = candidate.costs;
      std::ranges::sort(sorted);
      Values x{low};
      Values y{0};
      for (Index i = 0; i < count_ && sorted[i] <= high; ++i) {
        x.insert(x.end(), 2, sorted[i]);
        y.insert(y.end(), {y.back(), 100.0 * (i + 1) / count_});
      }
      x.push_back(high);
      y.push_back(y.back());
      plot.line(x, y, candidate.style);
    }
    return section(
        "Cost",
        std::string(!for_step_load(design_)
                        ? "The long-run mean of x′Qx + u′Ru under each plant's own noise, and any load."
                        : "The integrated squared error after a step load.") +
            " Further left is better. An unstable loop has an infinite cost, so a curve that stays below "
            "100% has failures.",
        side_by_side(plot.svg() + table(rows)));
  }

  struct Fan {
    Values time;
    Band curves;
    Style style;
  };

  /// The first one's median sets the scale, with the level at rest and any `guides`. The rest may widen it,
  /// but not until that median is a flat line.
  [[nodiscard]] Plot fan_plot(const std::string& name, const std::vector<Fan>& fans, double rest = 0,
                              const std::vector<std::pair<double, std::string>>& guides = {}) const {
    const auto [least, most] = std::ranges::minmax(fans[0].curves[1]);
    const double reach = 1.5 * (std::max(most, rest) - std::min(least, rest));
    double low = rest;
    double high = rest;
    for (const Fan& each : fans) {
      low = std::max(std::min(low, std::ranges::min(each.curves[0])), least - reach);
      high = std::min(std::max(high, std::ranges::max(each.curves[2])), most + reach);
    }
    for (const auto& [level, label] : guides) {
      if (level < least - 3 * reach || level > most + 3 * reach) continue;
      low = std::min(low, level);
      high = std::max(high, level);
    }
    plot::Axis along = time_axis(design_);
    along.min = 0;
    along.max = fans[0].time.back();
    Plot plot(name, along, {"", false, low - 0.05 * (high - low), high + 0.05 * (high - low)});
    plot.size(380, 150);
    for (const auto& [level, label] : guides) {
      if (level >= low && level <= high) plot.horizontal(level, guide(label));
    }
    for (const auto& [time, curves, style] : std::views::reverse(fans))
      plot.band(time, curves[0], curves[2], {"", style.colour}).line(time, curves[1], style);
    return plot;
  }

  [[nodiscard]] Plot response_plot(const std::string& name, Index output) const {
    std::vector<Fan> fans;
    for (const Candidate& candidate : candidates_) {
      if (const auto& [steps, signals, tripped] = candidate.loaded; !signals.empty())
        fans.push_back({times_of(steps, design_.dt), step_band(signals[output], 0), candidate.style});
    }
    return fan_plot(name, fans);
  }

  [[nodiscard]] std::string responses() const {
    std::vector<Plot> plots;
    plots.reserve(2 * most_signals);
    const auto& [states, inputs, load, steps, frequencies] = data_.axes;
    Row sizes;
    for (Index i = 0; i < states; ++i) plots.push_back(response_plot(design_.states[i], i));
    for (Index j = 0; j < inputs; ++j) {
      plots.push_back(response_plot(design_.inputs[j] + " (commanded)", states + j));
      sizes.push_back(fmt::format("{} to {}", number(load(j), 2), design_.inputs[j]));
    }
    return section(
        "Response to a disturbance",
        fmt::format(
            "From rest at the operating point, a constant load adds {}{}. Lines are the median departure "
            "from the operating point, and bands hold 90% of the plants.{}",
            fmt::join(sizes, ", "), data_.given == 0 ? ", about one standard deviation of the log" : "",
            std::max(std::ssize(design_.states), load.size()) > most_signals
                ? fmt::format(" At most {} states and {} inputs are shown.", most_signals, most_signals)
                : ""),
        gallery(plots));
  }

  [[nodiscard]] std::string reference_steps() const {
    if (data_.reference_steps.empty()) return "";
    const Options& options = design_.settings.options;
    const Index inputs = design_.u0.size();
    const Vector min = limit_for_each(options.input_min, inputs, -infinity, "--input-min");
    const Vector max = limit_for_each(options.input_max, inputs, infinity, "--input-max");
    std::vector<Plot> plots;
    for (std::size_t j = 0; j < data_.reference_steps.size(); ++j) {
      const auto fans = [&](Index output, double rest) {
        std::vector<Fan> each;
        for (const auto& [style, run] : data_.reference_steps[j])
          each.push_back({times_of(run.steps, design_.dt), step_band(run.signals[output], rest), style});
        return each;
      };
      const Index state = design_.reference->tracked[j];
      const double rest = design_.x0(state);
      plots.push_back(fan_plot(design_.states[state], fans(0, rest), rest,
                               {{rest + design_.reference->steps[j].size, "Reference"}}));
      for (Index i = 0; i < data_.axes.inputs; ++i) {
        std::vector<std::pair<double, std::string>> guides{{min(i), "Limits"}, {max(i), "Limits"}};
        if (!std::isfinite(min(i)) && !std::isfinite(max(i)) && data_.lowest.size() > 0)
          guides = {{data_.lowest.tail(inputs)(i), "Range in the log"},
                    {data_.highest.tail(inputs)(i), "Range in the log"}};
        plots.push_back(
            fan_plot(design_.inputs[i] + " (commanded)", fans(1 + i, design_.u0(i)), design_.u0(i), guides));
      }
    }
    std::string markup;
    for (const std::string& sentence : step_sentences(design_)) markup += element("p", sentence);
    for (const Warning& warning : design_.warnings) {
      if (warning.code == "step-beyond-log") markup += element("p", warning.message);
    }
    return section("Response to a step in the reference",
                   "From rest at the operating point, each reference jumps in turn. Lines are medians, and "
                   "bands hold 90% of "
                   "the plants.",
                   gallery(plots) + table(step_rows(design_)) + markup);
  }

  /// A histogram of one kind of margin at one input.
  void add_margin(Index input, const std::string& name, const std::string& unit, double (*of)(const Margins&),
                  std::vector<Plot>& plots) const {
    const std::string title =
        design_.inputs.size() > 1 ? fmt::format("{}, {}", name, design_.inputs[input]) : name;
    std::vector<Values> margins;
    double low = infinity;
    double high = 0;
    for (const Candidate& candidate : candidates_) {
      Values& values = margins.emplace_back();
      for (const std::vector<Margins>& loop : candidate.margins) {
        if (loop.empty() || of(loop[input]) == infinity) continue;
        values.push_back(of(loop[input]));
        low = std::min(low, values.back());
        high = std::max(high, values.back());
      }
    }
    if (low > high) return;
    const double pad = 0.05 * (high - low) + 0.01 * high;
    Plot& plot = plots.emplace_back(title, plot::Axis{unit}, plot::Axis{"plants (%)", false, 0});
    for (std::size_t i = margins.size(); i-- > 0;) {
      if (margins[i].empty()) continue;
      plot.histogram(margins[i], candidates_[i].margins.size(), std::max(low - pad, 0.0), high + pad, 24,
                     candidates_[i].style);
    }
  }

  [[nodiscard]] std::string margins() const {
    const Index inputs = std::ssize(design_.inputs);
    std::vector<Plot> plots;
    for (Index j = 0; j < std::min(inputs, most_margins); ++j) {
      add_margin(
          j, "Gain margin upwards", "dB", [](const Margins& m) { return 20 * std::log10(m.gain_up); }, plots);
      add_margin(
          j, "Gain margin downwards", "dB", [](const Margins& m) { return -20 * std::log10(m.gain_down); },
          plots);
      add_margin(j, "Phase margin", "degrees", [](const Margins& m) { return m.phase; }, plots);
    }
    std::string text =
        "How far the loop's gain can rise or fall, or its phase shift, at the plant's input before it is "
        "unstable. The plots leave out unstable loops and infinite margins.";
    if (inputs > 1) text += " One input changes at a time: changes in several at once can do more harm.";
    if (inputs > most_margins) text += fmt::format(" The first {} inputs are shown.", most_margins);
    return section("Gain and phase margins", text, gallery(plots));
  }

  const Design& design_;
  const PlotData& data_;
  const std::vector<Candidate>& candidates_;  // the first is drawn on top
  Index count_;
};

std::string correlation_section(const PlotData& data) {
  const double chance = 1.96 / std::sqrt(static_cast<double>(data.residuals));
  std::vector<Plot> plots;
  for (const Trace& trace : data.traces) {
    if (trace.correlation.empty()) continue;
    Values lags;
    for (std::size_t lag = 1; lag <= trace.correlation.size(); ++lag) lags.push_back(lag);
    Plot& plot = plots.emplace_back(trace.name, plot::Axis{"lag (samples)", false, 0, lags.back() + 1},
                                    plot::Axis{"correlation"});
    plot.size(380, 150).band({0, lags.back() + 1}, {-chance, -chance}, {chance, chance}, {"", "#777"});
    if (!trace.one_lag_correlation.empty()) {
      plot.line(lags, trace.one_lag_correlation, {"Least squares, one lag", plot::colour(1)});
    }
    plot.line(lags, trace.correlation, {"This model"}).points(lags, trace.correlation, {.size = 2});
  }
  if (plots.empty()) return "";
  return section(
      "Correlation of the residuals",
      "The verdict assumes that the model's one-step errors are white noise. Then about 19 points in "
      "20 lie in the grey band. A clear pattern outside it is behaviour that the model misses.",
      gallery(plots));
}

}  // namespace

std::string loop_sections(const Design& design, const PlotData& data) {
  return data.candidates.empty() ? "" : LoopFigures(design, data).sections();
}

std::string log_sections(const Design& design, const PlotData& data) {
  if (data.traces.empty()) return "";
  const Values time = times_of(data.time, data.signals.dt);
  std::vector<Plot> plots;
  for (const Trace& trace : data.traces) {
    Plot& plot = plots.emplace_back(trace.name, time_axis(design), plot::Axis{});
    plot.size(380, 150).line(
        time, trace.logged,
        {"Logged", trace.predicted.empty() ? "#777" : "#bbb", trace.predicted.empty() ? 1.2 : 4});
    if (!trace.predicted.empty()) plot.line(time, trace.predicted, {.label = "Predicted", .size = 1.3});
    if (!trace.wild.empty())
      plot.points(times_of(trace.wild_times, data.signals.dt), trace.wild,
                  {"Wild, and left out", plot::colour(1), 3});
  }
  std::string text =
      "Time counts from the first row used, with rollouts end to end. Of a long log, the middle is shown.";
  if (data.is_whole)
    text +=
        " The blue line starts from the log, and is then the model's simulation on the logged inputs, with "
        "any "
        "drift or tone that it allows for.";
  if (data.horizon > 0 && !data.is_whole) {
    text += fmt::format(
        " Each blue stretch starts from the log, then runs for up to {} samples on the logged "
        "inputs alone.",
        data.horizon);
  }
  const std::string nonlinear =
      data.nonlinear.empty()
          ? ""
          : section("What is not linear",
                    "The linear model is driven through these blocks. A band is a 95% interval.",
                    gallery(data.nonlinear));
  return nonlinear +
         section(data.horizon > 0 ? "The log and the model's prediction" : "The log", text, gallery(plots)) +
         correlation_section(data);
}

}  // namespace bayeslqr::reporting
