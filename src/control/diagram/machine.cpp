#include "control/diagram/machine.hpp"

#include <utility>

namespace bayeslqr {
namespace {

/// Gives registers to the variables and the numbers, and turns statements into instructions.
class Assembler {
 public:
  explicit Assembler(const Program& program) : variables_(program.variables) {
    for (const Variable& each : variables_) {
      firsts.push_back(static_cast<int>(initial.size()));
      if (!is_fixed(each)) initial.resize(initial.size() + each.values.size());
    }
  }

  Tape assembled(const std::vector<Statement>& statements) {
    for (const Statement& each : statements) {
      if (is_block(each.target) && is_block(each.value) && each.target.size() == each.value.size()) {
        tape_.instructions.push_back({.operation = Operation::variable,
                                      .to = place_of(each.target, 0),
                                      .a = place_of(each.value, 0),
                                      .count = static_cast<int>(each.size())});
        continue;
      }
      for (Index i = 0; i < each.size(); ++i) emit(each.value, i, place_of(each.target, i), 0);
    }
    return std::exchange(tape_, {});
  }

  std::vector<double> initial;
  std::vector<int> firsts;

 private:
  static bool is_fixed(const Variable& variable) { return variable.kind <= Variable::constant; }

  [[nodiscard]] bool is_block(const Expression& use) const {
    return use.operation == Operation::variable && !is_fixed(variables_[use.variable]) &&
           use.entries == range(use.entries[0], use.size());
  }

  int fresh(double value) {
    initial.push_back(value);
    return static_cast<int>(initial.size()) - 1;
  }

  /// Of a number or a variable.
  int place_of(const Expression& use, Index i) {
    if (use.operation == Operation::number) return fresh(use.number);
    const Variable& variable = variables_[use.variable];
    if (is_fixed(variable)) return fresh(variable.values(use.entry(i), use.column));
    return firsts[use.variable] + static_cast<int>(use.entry(i) * variable.values.cols() + use.column);
  }

  /// Puts entry i of the value into the register `to`. The scratch registers below `depth` are in use.
  void emit(const Expression& value, Index i, int to, std::size_t depth) {
    Tape::Instruction next{value.operation, to};
    if (value.operands.empty()) {
      next = {.operation = Operation::variable, .to = to, .a = place_of(value, i), .count = 1};
    } else if (value.operation == Operation::times) {
      const Expression& rows = value.operands[0];
      const Variable& matrix = variables_[rows.variable];
      const int first = place_of(value.operands[1], 0);
      const auto columns = static_cast<int>(matrix.values.cols());
      if (!is_fixed(matrix)) next = {Operation::inner, to, place_of(rows, i), first, 0, columns};
      // The first columns may be entries that were set just before, so they are waited for last.
      for (int j = columns - 1; is_fixed(matrix) && j >= 0; --j) {
        if (matrix.values(rows.entry(i), j) == 0) continue;
        tape_.terms.push_back({matrix.values(rows.entry(i), j), first + j});
        ++next.count;
      }
    } else {
      const std::array places{&next.a, &next.b, &next.c};
      for (std::size_t k = 0; k < value.operands.size(); ++k) {
        const Expression& operand = value.operands[k];
        while (scratch_.size() <= depth + k) scratch_.push_back(fresh(0));
        *places[k] = operand.operands.empty() ? place_of(operand, i) : scratch_[depth + k];
        if (!operand.operands.empty()) emit(operand, i, *places[k], depth + k + 1);
      }
    }
    tape_.instructions.push_back(next);
  }

  const std::vector<Variable>& variables_;
  std::vector<int> scratch_;
  Tape tape_;
};

}  // namespace

Machine::Machine(const Program& program, int lanes) {
  Assembler assembler(program);
  Code code;
  for (std::size_t k = 0; k < code.tapes.size(); ++k)
    code.tapes[k] = assembler.assembled(program.statements(static_cast<Routine>(k)));
  for (std::size_t k = 0; k < program.variables.size(); ++k) {
    if (const Variable& each = program.variables[k];
        each.kind == Variable::state || each.kind == Variable::port)
      code.places[each.name] = {assembler.firsts[k], static_cast<int>(each.values.size())};
  }
  code_ = std::make_shared<const Code>(std::move(code));
  registers_ = Matrix::Map(assembler.initial.data(), 1, std::ssize(assembler.initial)).replicate(lanes, 1);
  run(Routine::reset);
}

Index Machine::multiply_adds() const {
  Index sum = 0;
  for (const Tape::Instruction& each : code_->tapes.back().instructions)
    sum += each.operation == Operation::variable ? 0 : each.count;
  return sum;
}

Index Machine::work() const {
  Index sum = 0;
  for (const Tape::Instruction& each : code_->tapes.back().instructions) sum += 2 + each.count;
  return sum;
}

}  // namespace bayeslqr
