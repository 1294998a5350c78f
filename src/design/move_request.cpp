#include "design/move_request.hpp"

#include <fmt/format.h>

#include "control/reference.hpp"
#include "design/firmware_settings.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr double room_temperature = 25;  // °C
constexpr double still_cold = 15;        // above that

/// The input at rest at the move's end, on the best fit.
Vector final_input(const Problem& problem, const MoveGoal& move) {
  const auto& [x0, u0] = problem.point;
  if (move.to == x0(move.state)) return u0;
  const Plants plants = problem.plants.at({});
  const Diagram any = problem.with_gain({}).with(
      PathBlock(plain_reference({move.state}, problem.structure.measured, u0.size())));
  const Vector rest = problem.simulator(plants.memory()).rest_at(any, move.to, plants.centre().models, 0);
  const Vector y = resting_states(problem.structure, x0, plants.source.subject.signals);
  return plants.source.inference.applied(problem.linear_input() + rest.tail(u0.size()),
                                         y + rest.head(y.size()));
}

void set_goals(MoveGoal& move, const DesignRequest& request, const Problem& problem, bool is_designed) {
  constexpr double usual_band = 0.02;  // of the move
  constexpr double printers_band = 1;  // degrees, as M109 waits for
  constexpr double from_cold = 0.01;   // the overshoot, of the move
  const Options& options = request.settings.options;
  const Memory& memory = problem.plants.memory();
  const Index state = measured_by(problem.structure, problem.plants.source.subject.signals)[move.state];
  const double count = state < memory.counts.size() ? memory.counts(state) * memory.units(state) : 0;
  const double size = std::abs(move.to - move.from);
  move.band = std::max(move.is_cold ? std::min(usual_band * size, printers_band) : usual_band * size, count);
  move.is_share = options.max_overshoot || (options.max_overshoot_size.size() == 0 && !move.is_cold);
  if (options.max_overshoot_size.size() > 0) {
    move.most_overshoot = options.max_overshoot_size(0);
  } else if (options.max_overshoot) {
    move.most_overshoot = *options.max_overshoot * size;
  } else if (is_designed || (options.setpoint_weight && options.setpoint_weight->tuned)) {
    move.most_overshoot = std::max((move.is_cold ? from_cold : request.max_overshoot) * size, count);
  }
}

}  // namespace

ChosenMove choose_move(const DesignRequest& request, const Problem& problem, bool is_designed) {
  const Options& options = request.settings.options;
  const ModelSource& source = problem.plants.source;
  const auto& [x0, u0] = problem.point;
  ChosenMove found;
  if (request.tracked.empty()) return found;
  MoveGoal move{.state = request.tracked[0],
                .min = options.input_min,
                .max = options.input_max,
                .firmware = firmware_named(options.firmware)};
  const Index state = measured_by(problem.structure, source.subject.signals)[move.state];
  const bool is_printer =
      move.firmware != nullptr && move.firmware->is_printer() && !source.given && u0.size() == 1;
  const double cold = is_printer ? std::min(room_temperature, std::max(source.log->lowest()(state), 0.0)) : 0;
  const bool has_size = options.max_overshoot_size.size() > 0;
  if (options.move.size() > 0) {
    std::tie(move.from, move.to) = std::pair(options.move(0), options.move(1));
  } else if (is_printer && x0(move.state) > room_temperature + still_cold) {
    std::tie(move.from, move.to) = std::pair(cold, x0(move.state));
  } else if (has_size || (move.firmware != nullptr && u0.size() == 1 && options.step.size() > 0)) {
    std::tie(move.from, move.to) =
        std::pair(x0(move.state), x0(move.state) + problem.goals.step.sizes(state));
  } else {
    return found;
  }
  move.is_cold = is_printer && move.from <= room_temperature + still_cold && move.to > move.from;
  if (move.firmware != nullptr) {
    const FirmwareSettings settings(options, source, *problem.structure.dt);
    std::tie(move.min, move.max) = settings.limits();
    move.full_power = settings.full_power();
  }
  move.min = limit_for_each(move.min, u0.size(), -infinity, "--input-min");
  move.max = limit_for_each(move.max, u0.size(), infinity, "--input-max");
  set_goals(move, request, problem, is_designed);

  const std::string& name = problem.structure.states[move.state];
  const Vector needed = final_input(problem, move);
  const auto is_beyond = [&](const Vector& u, Index* input) {
    return (u - move.max).cwiseMax(move.min - u).maxCoeff(input) > 0;
  };
  if (Index j = 0; is_beyond(needed, &j) || is_beyond(u0, &j)) {
    // A move that was not stated leaves this to the firmware's traps, and to the linear step.
    if (options.move.size() > 0 && is_beyond(needed, &j))
      found.obstacle = fmt::format(
          "To hold {} at {:g}, {} would have to rest at {:.4g}, but it goes only from {:g} to {:g}. Give a "
          "--move that it can make.",
          name, move.to, problem.structure.inputs[j], needed(j), move.min(j), move.max(j));
    return found;
  }
  if (!source.given) {
    const double low = source.log->lowest()(state);
    const double high = source.log->highest()(state);
    if (std::max(low - move.from, move.from - high) > (high - low) / 2)
      found.warnings.push_back(
          warning("step-beyond-log",
                  {fmt::format("The move starts at {:.4g}, and the log saw {} only from {:.4g} to {:.4g}.",
                               move.from, name, low, high),
                   {name},
                   false,
                   {"So its times are rough. Its overshoot is mostly decided near the set-point."}}));
  }
  found.move = std::move(move);
  return found;
}

}  // namespace bayeslqr
