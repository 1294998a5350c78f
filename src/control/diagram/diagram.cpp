#include "control/diagram/diagram.hpp"

#include <utility>

#include <ranges>

#include "control/diagram/linear_blocks.hpp"
#include "linalg/dense.hpp"

namespace bayeslqr {

Expression Wire::in(Program& program) const {
  const Expression whole =
      program.has(signal) ? program[signal] : program.port(signal, std::ranges::max(entries) + 1);
  return entries.empty() ? whole : whole(entries);
}

// Each signal is a matrix over the system's inputs and the states so far, and so is `next`.
StateSpace Diagram::linear_system(const std::vector<std::pair<std::string, Index>>& from,
                                  const std::string& to) const {
  std::map<std::string, Matrix> signals;
  Index inputs = 0;
  for (const auto& [name, size] : from) signals[name] = identity(inputs += size).bottomRows(size);
  Matrix next(0, inputs);
  Matrix wanted;
  for (const auto& block : blocks) {
    if (block->inputs.empty()) continue;
    const std::optional<StateSpace> own = block->linear(structure);
    Matrix value = own ? Matrix::Zero(own->D.cols(), next.cols()) : signals.at(block->inputs[0].signal);
    if (own) {
      for (Index row = 0; const auto& [name, entries] : block->inputs) {
        const auto found = signals.find(name);
        const Matrix part = found == signals.end() ? Matrix(entries.size(), 0)
                            : entries.empty()      ? found->second
                                                   : found->second(entries, Eigen::indexing::all).eval();
        value.block(std::exchange(row, row + part.rows()), 0, part.rows(), part.cols()) = part;
      }
      const Index n = own->A.rows();
      next.conservativeResizeLike(Matrix::Zero(next.rows() + n, next.cols() + n));
      next.bottomLeftCorner(n, value.cols()) = product(own->B, value);
      next.bottomRightCorner(n, n) = own->A;
      value = product(own->D, value);
      value.conservativeResize(Eigen::NoChange, next.cols());
      value.rightCols(n) = own->C;
    }
    if (block->output == to) wanted = value;
    if (block->output == block->inputs[0].signal) signals[block->output] = value;
    signals.try_emplace(block->output, std::move(value));
  }
  wanted.conservativeResizeLike(Matrix::Zero(wanted.rows(), next.cols()));
  const Index n = next.rows();
  return {next.rightCols(n), next.leftCols(inputs), wanted.rightCols(n), wanted.leftCols(inputs)};
}

void Diagram::insert(std::shared_ptr<const Block> block) {
  const auto sender = std::ranges::find(std::views::reverse(blocks), block->output, &Block::output);
  blocks.insert(sender.base(), std::move(block));
}

// The block after the path has the integrals, as its own last states.
StateSpace as_system(const Diagram& law) {
  StateSpace whole = law.linear_system({{"y", law.structure.measured}}, "u");
  const Index first = law.blocks[1]->linear(law.structure)->A.rows();
  const Index count = std::ssize(law.structure.integrals);
  if (first == whole.A.rows()) return whole;
  Columns order = range(0, first - count);
  append_range(order, first, whole.A.rows() - first);
  append_range(order, first - count, count);
  const auto& [A, B, C, D] = whole;
  return {A(order, order), B(order, Eigen::indexing::all), C(Eigen::indexing::all, order), D};
}

std::vector<std::string> Diagram::states() const {
  std::vector<std::string> names = structure.states;
  names.resize(structure.measured);
  for (const auto& block : blocks) std::ranges::move(block->derived(structure), std::back_inserter(names));
  return names;
}

Expression Diagram::x0(Program& program) const {
  Vector values = find<GainBlock>() != nullptr ? point.x0 : point.x0.head(structure.measured);
  values.conservativeResizeLike(Vector::Zero(std::ssize(states())));
  return program.parameter("x0", values);
}

Expression Diagram::offset(Program& program, const std::string& prefix) const {
  return program.state(prefix + "offset", point.u0.size(), "from the start, where no integral holds it");
}

void Diagram::fade_offset(Program& program, const std::string& prefix) const {
  const Expression left = offset(program, prefix);
  program.assign(left, program.constant("fade", std::exp(-crossover / 4)) * left);
}

Program Diagram::program(bool single_precision) const {
  Program program(single_precision);
  const Expression x = program.state("x", std::ssize(states()));
  for (const Routine routine : {Routine::feedback, Routine::start}) {
    const bool starts = routine == Routine::start;
    program.write(routine);
    program.assign(x.head(structure.measured), program.port("y", structure.measured));
    if (starts) program.port("u", point.u0.size());
    for (const auto& block : blocks) starts ? block->prepare(program, *this) : block->send(program, *this);
    for (const auto& block : std::views::reverse(blocks))
      starts ? block->take_over(program, *this) : block->update(program, *this);
    program.assign(program.started(), 1);
  }
  return program;
}

}  // namespace bayeslqr
