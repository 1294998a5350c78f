#include "control/diagram/table_block.hpp"

#include "control/control_law.hpp"
#include "control/diagram/input_blocks.hpp"
#include "control/diagram/pid_block.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

bool rises(const Vector& values) {
  const Index n = values.size() - 1;
  return n > 0 && values.allFinite() && (values.tail(n) - values.head(n)).minCoeff() > 0;
}

}  // namespace

Expression shares_along(Program& program, const std::string& name, const Expression& points,
                        const Expression& value, bool goes_on) {
  const Index n = points.size() - 1;
  const Expression shares = program.let(name, (value - points.head(n)) / (points.tail(n) - points.head(n)));
  const Index inner = goes_on ? n - 1 : n;
  if (inner == 0) return shares;
  program.assign(shares.head(inner), at_most(shares.head(inner), 1));
  program.assign(shares.tail(inner), at_least(shares.tail(inner), 0));
  return shares;
}

Expression looked_up(Program& program, const std::string& name, const Expression& entries,
                     const Expression& shares) {
  const Index n = shares.size();
  const Expression sum = program.let(name, entries.head(1));
  program.assign(sum, sum + shares * (entries.tail(n) - entries.head(n)));
  return sum;
}

Expression TableBlock::through(Program& program, const Diagram& diagram, const std::string& name,
                               const Expression& values, bool forwards) const {
  const std::vector<std::string>& names = diagram.structure.inputs;
  const Expression result = program.let(name, values);
  for (const auto& [input, given, applied] : tables_) {
    const Index j = std::ranges::find(names, input) - names.begin();
    const std::string number = names.size() > 1 ? std::to_string(j) : "";
    const Expression from = program.parameter("table_output" + number, given,
                                              "Straight lines between these outputs of the controller");
    const Expression to = program.parameter("table_applied" + number, applied, "give these inputs to apply.");
    const std::string own = std::string(name).append("_table").append(number);
    const Expression shares = shares_along(program, own + "_shares", forwards ? from : to, result({j}), true);
    program.assign(result({j}), looked_up(program, own, forwards ? to : from, shares));
  }
  return result;
}

void TableBlock::send(Program& program, const Diagram& diagram) const {
  through(program, diagram, output, inputs[0].in(program), true);
}

// Rounding must not pass for an excess, which would hold an integral.
void TableBlock::update(Program& program, const Diagram& diagram) const {
  if (!program.has(output + "_excess")) return;
  const Expression excess = program[output + "_excess"];
  const Expression reached = through(program, diagram, "reached", program[output] - excess, false);
  program.let(inputs[0].signal + "_excess",
              choose(above(magnitude(excess), 0), inputs[0].in(program) - reached, 0));
}

void TableBlock::take_over(Program& program, const Diagram& diagram) const {
  through(program, diagram, inputs[0].signal, program[output], false);
}

Diagram with_schedule(Diagram law, const Schedule& schedule) {
  for (const auto& [input, output, applied] : schedule.tables) {
    if (std::ranges::count(law.structure.inputs, input) != 1 ||
        std::ranges::count(schedule.tables, input, &Schedule::Output::input) != 1 ||
        output.size() != applied.size() || !rises(output) || !rises(applied))
      refuse(
          "Each table of the design's schedule must be for one of its inputs, with as many outputs as "
          "inputs, and both rising.");
  }
  if (const Index count = schedule.levels.size(); count > 0) {
    const auto* pid = law.find<PidBlock>();
    const auto fits = [&](const Vector& gains) { return gains.size() == count && gains.allFinite(); };
    if (pid == nullptr || loops_in(law).size() != 1 || !pid->has_named_gains() || !rises(schedule.levels) ||
        !fits(schedule.kp) || !fits(schedule.ki) || !fits(schedule.kd) || !fits(schedule.filter_time) ||
        schedule.filter_time.minCoeff() < 0)
      refuse(
          "The design's schedule of gains must be for a single PID, with rising levels and finite gains at "
          "each.");
    PidBlock scheduled = *pid;
    scheduled.schedule = schedule;
    law = law.with(std::move(scheduled));
  }
  if (schedule.tables.empty()) return law;
  LimitBlock limit = *law.find<LimitBlock>();
  limit.inputs = {{"shaped"}};
  law = law.with(std::move(limit));
  law.blocks.insert(law.blocks.end() - 1, std::make_shared<TableBlock>(schedule.tables));
  return law;
}

}  // namespace bayeslqr
