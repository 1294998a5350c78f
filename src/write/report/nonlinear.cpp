#include "write/report/nonlinear.hpp"

#include "nonlinear/findings.hpp"

namespace bayeslqr::reporting {
namespace {

constexpr Index most_points_drawn = 3000;

/// Over the input, with its interval.
plot::Plot level_plot(const std::string& title, const std::vector<Level>& levels,
                      Estimate (*of)(const Level&)) {
  plot::Values input;
  std::array<plot::Values, 3> values;
  for (const Level& level : levels) {
    input.push_back(level.input_value);
    const auto [value, low, high] = of(level);
    values[0].push_back(value);
    values[1].push_back(low);
    values[2].push_back(high);
  }
  plot::Plot plot(title, {levels[0].input}, {.min = 0});
  plot.band(input, values[1], values[2]).line(input, values[0]).points(input, values[0], {.size = 2.5});
  return plot;
}

plot::Plot curve_plot(const InputBlocks& blocks, const std::string& input, const std::string& state) {
  constexpr Index points = 100;
  const SmallFit& fit = blocks.fit;
  plot::Values inputs;
  plot::Values rests;
  for (const double value : Vector::LinSpaced(points, blocks.low, blocks.high)) {
    inputs.push_back(value);
    const double effect = fit.chain.at_rest(value).value;
    rests.push_back(fit.gain != 0 ? fit.offset + fit.gain * effect : effect);
  }
  plot::Plot plot(fit.gain != 0 ? state + " at rest" : "The effect of " + input, {input}, {});
  plot.line(inputs, rests);
  return plot;
}

/// What the actuator did with the start of the longest rollout.
void add_actuator(std::vector<plot::Plot>& plots, const ScaledLog& log, Index input,
                  const InputBlocks& blocks) {
  const Chain actuator = blocks.chain().before(curve_block);
  if (actuator.blocks().empty()) return;
  const Matrix& u =
      std::ranges::max_element(log.data().rollouts, {}, [](const Rollout& one) { return one.u.rows(); })->u;
  const plot::Values asked(&u(0, input), &u(0, input) + std::min(u.rows(), most_points_drawn));
  plot::Values moved = asked;
  actuator.apply(moved, 1, blocks.fit.lag());
  const std::optional<double> dt = log.signals().dt;
  const Vector time =
      dt.value_or(1) * Vector::LinSpaced(std::ssize(asked), 0, static_cast<double>(asked.size() - 1));
  const std::string& name = log.signals().inputs[input];
  plots.emplace_back("The actuator of " + name, plot::Axis{dt ? "time (s)" : "samples"}, plot::Axis{})
      .line({time.begin(), time.end()}, asked, {"Logged", "#999", 1.2})
      .line({time.begin(), time.end()}, moved, {.label = "Its position, in the model", .size = 1.3});
  if (actuator.find(stiction_block) != nullptr)
    plots.emplace_back("Its position, over " + name, plot::Axis{name}, plot::Axis{})
        .line(asked, moved, {.size = 1, .opacity = 0.6});
}

}  // namespace

std::vector<plot::Plot> nonlinear_plots(const ModelSource& source, const Design& design) {
  const ScaledLog& log = *source.log;
  std::vector<plot::Plot> plots;
  for (Index j = 0; j < std::ssize(source.inference.blocks); ++j) {
    const InputBlocks& blocks = source.inference.blocks[j];
    const std::string& input = log.signals().inputs[j];
    add_actuator(plots, log, j, blocks);
    if (!varies(blocks)) continue;
    plots.push_back(curve_plot(blocks, input, log.names()[blocks.state]));
    std::vector<Level> levels = design.plant ? design.plant->levels : std::vector<Level>();
    std::erase_if(levels, [&](const Level& level) { return level.input != input; });
    if (levels.empty()) continue;
    plots.push_back(level_plot("The gain, over the operating point's", levels,
                               [](const Level& level) { return level.gain; }));
    if (levels[0].lag)
      plots.push_back(level_plot(design.dt ? "The main lag (s)" : "The main lag (samples)", levels,
                                 [](const Level& level) { return level.lag.value_or(Estimate()); }));
  }
  return plots;
}

}  // namespace bayeslqr::reporting
