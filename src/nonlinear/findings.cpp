#include "nonlinear/findings.hpp"

#include <fmt/format.h>

#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

std::string with_interval(const Estimate& estimate) {
  return fmt::format("{:.3g} ({:.3g} to {:.3g})", estimate.value, estimate.low, estimate.high);
}

Warning on_stiction(const Stiction& found) {
  constexpr double slight = 0.1;  // of the band
  return warning(
      "stiction",
      {fmt::format(
           "{} sticks until it has changed by {}, and then {}. Near rest, a loop with an integral may hunt "
           "across that band. The margins are for the actuator in motion.",
           found.input, with_interval(found.band),
           found.jump.value < slight * found.band.value ? "follows, as with backlash"
                                                        : fmt::format("slips by {:.3g}", found.jump.value)),
       {found.input}});
}

}  // namespace

bool varies(const InputBlocks& blocks) {
  return blocks.chain().find(curve_block) != nullptr || blocks.chain().find(varying_lag_block) != nullptr;
}

Estimate estimate_of(const InputBlocks& blocks, const std::function<double(const SmallFit&)>& positive) {
  constexpr double deviations = 1.96;
  const auto [value, doubt] =
      blocks.value_and_doubt([&](const SmallFit& fit) { return std::log(positive(fit)); });
  return {std::exp(value), std::exp(value - deviations * doubt), std::exp(value + deviations * doubt)};
}

void describe_actuators(const std::vector<InputBlocks>& blocks, const ScaledLog& log, const Options& options,
                        ProcessModel& plant, std::vector<Warning>& warnings) {
  const std::optional<double> dt = log.signals().dt;
  for (std::size_t j = 0; j < blocks.size(); ++j) {
    const InputBlocks& own = blocks[j];
    const std::string& input = log.signals().inputs[j];
    const auto size = [&](const BlockKind& kind, double unit) {
      return estimate_of(own, [&](const SmallFit& fit) { return unit * size_of(*fit.chain.find(kind)); });
    };
    const auto limit_rate = [&](const std::string& signal, const Estimate& rate) {
      plant.rate_limit.push_back({input, signal, rate});
      warnings.push_back(
          warning("actuator-limit", {fmt::format("{} changes by at most {} in a {}. The margins are for "
                                                 "motion within that limit. A larger move "
                                                 "is slower, and overshoots more.",
                                                 signal, with_interval(rate), dt ? "second" : "sample"),
                                     {input}}));
    };
    if (const PlantBlock* block = own.chain().find(stiction_block)) {
      const double slip = 1 - block->sizes(1);
      const double doubt = 2 * own.value_and_doubt([](const SmallFit& fit) {
                                    return fit.chain.find(stiction_block)->sizes(1);
                                  })
                                   .second;
      const Estimate band = size(stiction_block, 1);
      plant.stiction.push_back({input,
                                band,
                                {slip * band.value, std::max(slip - doubt, 0.0) * band.low,
                                 std::min(slip + doubt, 1.0) * band.high}});
      warnings.push_back(on_stiction(plant.stiction.back()));
    }
    if (own.chain().find(rate_limit_block) != nullptr)
      limit_rate(input, size(rate_limit_block, 1 / dt.value_or(1)));
    if (own.chain().find(acceleration_limit_block) != nullptr)
      limit_rate(log.names()[own.state],
                 size(acceleration_limit_block, std::abs(own.fit.gain) / dt.value_or(1)));
    if (const PlantBlock* block = own.chain().find(one_way_lag_block)) {
      warnings.push_back(
          warning("regimes-differ",
                  {fmt::format("{}'s main lag is {} times as long after {} {} as after it {}. The verdict "
                               "and the goals cover both.",
                               log.names()[own.state], with_interval(size(one_way_lag_block, 1)), input,
                               block->form == 0 ? "falls" : "rises", block->form == 0 ? "rises" : "falls"),
                   {input},
                   false,
                   {"The quicker direction limits the gains."}}));
    }
    if (own.chain().find(saturation_block) != nullptr) {
      warnings.push_back(warning(
          "clipped-input",
          {fmt::format("{} acts only from {:.3g} to {:.3g}. The model allows for that, and the margins "
                       "are for inputs within those limits.",
                       input, own.low, own.high),
           {input},
           false,
           {"Give them as --input-min and --input-max, so that an integral does not wind up."}}));
    }
  }
  for (const auto& [option, flag, name] :
       {std::tuple(&Options::curve, "--curve", "curve"), std::tuple(&Options::stiction, "--stiction", "band"),
        std::tuple(&Options::rate_limit, "--rate-limit", "limit")}) {
    const auto has_it = [option = option](const InputBlocks& own) {
      return std::ranges::any_of(own.chain().blocks(),
                                 [&](const PlantBlock& block) { return block.kind->option == option; });
    };
    if (options.*option == true && std::ranges::none_of(blocks, has_it))
      warnings.push_back(warning(
          "ignored-option",
          {fmt::format("{} on has no effect, since no {} fits the log better than none.", flag, name)}));
  }
}

}  // namespace bayeslqr
