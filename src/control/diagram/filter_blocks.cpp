#include "control/diagram/filter_blocks.hpp"

#include <fmt/format.h>

#include <numbers>

namespace bayeslqr {
namespace {

double tangent_of(const NotchFilter& notch, const ControllerStructure& structure) {
  return std::tan(std::numbers::pi * notch.hertz * structure.dt.value_or(1));
}

}  // namespace

// Each row is over the two states and the input, as in send().
std::optional<StateSpace> NotchBlock::linear(const ControllerStructure& structure) const {
  const double g = tangent_of(notch, structure);
  const Eigen::RowVector3d band = Eigen::RowVector3d(1, -g, g) / (1 + g * (g + 2 * notch.width));
  Matrix next(2, 3);
  next << 2 * band - Eigen::RowVector3d::Unit(0), 2 * g * band + Eigen::RowVector3d::Unit(1);
  const Matrix out = Eigen::RowVector3d::Unit(2) - 2 * notch.width * (1 - notch.depth) * band;
  return StateSpace{next.leftCols(2), next.rightCols(1), out.leftCols(2), out.rightCols(1)};
}

void NotchBlock::send(Program& program, const Diagram& diagram) const {
  const Expression g =
      program.parameter(prefix_ + "tangent", Vector{{tangent_of(notch, diagram.structure)}},
                        fmt::format("A notch at {:.6g} Hz. This is tan(pi hertz period).", notch.hertz));
  const Expression width = program.parameter(prefix_ + "width", Vector{{notch.width}});
  const Expression depth = program.parameter(prefix_ + "depth", Vector{{notch.depth}});
  const Expression fast = program.state(prefix_ + "band_sum", 1);
  const Expression slow = program.state(prefix_ + "low_sum", 1);
  const Expression x = program[output];
  const Expression band = program.let(prefix_ + "band", (fast + g * (x - slow)) / (1 + g * (g + 2 * width)));
  program.assign(fast, 2 * band - fast);
  program.assign(slow, slow + 2 * g * band);
  program.assign(x, x - 2 * width * (1 - depth) * band);
}

void NotchBlock::take_over(Program& program, const Diagram& /*diagram*/) const {
  program.assign(program.state(prefix_ + "low_sum", 1), program[output]);
}

ExogenousBlock::ExogenousBlock(FeedForwardTerm term, Index number, const std::string& signal, Index entry,
                               Vector rests, Index place)
    : Block({{signal}}, signal),
      term_(std::move(term)),
      prefix_("feed" + std::to_string(number) + "_"),
      entry_(entry),
      rests_(std::move(rests)),
      place_(place) {}

Expression ExogenousBlock::departure(Program& program) const {
  return program.state("exogenous", rests_.size())({place_}) -
         program.parameter("exogenous_rest", rests_)({place_});
}

Expression ExogenousBlock::line(Program& program, const Diagram& diagram) const {
  return program.state(prefix_ + "line",
                       std::llround(term_.delay.value / diagram.structure.dt.value_or(1)) + 1,
                       "the delay, with the oldest value first");
}

Expression ExogenousBlock::gain(Program& program) const {
  return program.parameter(
      prefix_ + "gain", Vector{{term_.gain.value}},
      fmt::format(
          "Feed-forward of gain (1 + lead s) / (1 + lag s), from exogenous signal {}, counted from 0.",
          place_));
}

void ExogenousBlock::send(Program& program, const Diagram& diagram) const {
  const Expression k = gain(program);
  const Expression lead = program.parameter(prefix_ + "lead", Vector{{term_.lead.value}});
  const Expression lag = program.parameter(prefix_ + "lag", Vector{{term_.lag.value}});
  const Expression dt = program.constant("period", diagram.structure.dt.value_or(1));
  const Expression past = line(program, diagram);
  const Expression lagged = program.state(prefix_ + "lagged", 1);
  if (past.size() > 1) program.assign(past.head(past.size() - 1), past.tail(past.size() - 1));
  program.assign(past.tail(1), departure(program));
  const Expression rate = program.let(prefix_ + "rate", (past.head(1) - lagged) / (lag + dt));
  program.assign(lagged, lagged + dt * rate);
  program.assign(program[output]({entry_}), program[output]({entry_}) + k * (lagged + lead * rate));
  program.write(Routine::reset);
  program.assign(program.named("exogenous"), program.named("exogenous_rest"));
  program.write(Routine::feedback);
}

void ExogenousBlock::take_over(Program& program, const Diagram& diagram) const {
  const Expression lagged = program.state(prefix_ + "lagged", 1);
  program.assign(lagged, departure(program));
  program.assign(line(program, diagram), lagged);
  program.assign(program[output]({entry_}), program[output]({entry_}) - gain(program) * lagged);
}

}  // namespace bayeslqr
