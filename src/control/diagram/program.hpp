// A diagram's step, as assignments to vectors. Each block writes its own once. A Machine runs them, and the
// exports print them.
#pragma once

#include <array>
#include <map>
#include <string>

#include "control/diagram/tape.hpp"
#include "control/layout.hpp"

namespace bayeslqr {

/// A vector. Operations act on each entry, and an operand of one entry serves for all.
struct Expression {
  Expression(double value = 0) : number(value) {}  // NOLINT(google-explicit-constructor)
  Expression(Operation operation, std::vector<Expression> operands)
      : operation(operation), operands(std::move(operands)) {}

  [[nodiscard]] Index size() const;
  [[nodiscard]] bool is_zero() const { return operation == Operation::number && number == 0; }

  // Some entries of a variable, or some rows of a matrix.
  [[nodiscard]] Expression operator()(const Columns& chosen) const;
  [[nodiscard]] Expression segment(Index first, Index count) const { return (*this)(range(first, count)); }
  [[nodiscard]] Expression head(Index count) const { return segment(0, count); }
  [[nodiscard]] Expression tail(Index count) const { return segment(size() - count, count); }
  [[nodiscard]] Expression col(Index j) const;
  [[nodiscard]] Index entry(Index i) const { return entries[entries.size() == 1 ? 0 : i]; }

  using E = const Expression&;
  friend Expression operator+(E a, E b) {
    return a.is_zero() ? b : (b.is_zero() ? a : Expression(Operation::add, {a, b}));
  }
  friend Expression operator-(E a, E b) { return b.is_zero() ? a : Expression(Operation::subtract, {a, b}); }
  friend Expression operator*(E a, E b) { return {Operation::multiply, {a, b}}; }
  friend Expression operator/(E a, E b) { return {Operation::divide, {a, b}}; }
  friend Expression at_most(E a, E b) { return {Operation::least, {a, b}}; }
  friend Expression at_least(E a, E b) { return {Operation::most, {a, b}}; }
  friend Expression clip(E a, E low, E high) { return at_most(at_least(a, low), high); }
  friend Expression magnitude(E a) { return {Operation::magnitude, {a}}; }
  friend Expression sign_of(E a) { return {Operation::sign, {a}}; }
  friend Expression above(E a, E b) { return {Operation::above, {a, b}}; }
  friend Expression choose(E test, E a, E b) { return {Operation::choose, {test, a, b}}; }
  /// The rows of a matrix, times consecutive entries of a variable.
  friend Expression times(E matrix, E vector) {
    return vector.size() == 0 ? 0 : Expression(Operation::times, {matrix, vector});
  }

  Operation operation = Operation::number;
  double number = 0;
  Index variable = 0;  ///< Its place in Program::variables,
  Columns entries;     ///< and those that are meant.
  Index column = 0;
  std::vector<Expression> operands;
};

struct Variable {
  enum Kind : std::uint8_t {
    parameter,  ///< A person may read or retune it.
    constant,
    state,
    port,  ///< The caller sets it.
    local,
  };
  enum Shape : std::uint8_t { scalar, vector, matrix };
  std::string name;
  Kind kind;
  Shape shape;
  Matrix values;  ///< Zero, but for a parameter or a constant.
  std::string note;
};

/// It sets the entries in turn, so a target of one entry can take the least of many.
struct Statement {
  Expression target;
  Expression value;
  std::string note;

  [[nodiscard]] Index size() const { return std::max(target.size(), value.size()); }
};

/// `start` follows `reset`. Each step is `shape` or `plan`, and then `feedback`.
enum class Routine : std::uint8_t { reset, start, shape, plan, feedback };

class Program {
 public:
  /// In single precision, sums and states keep the digits that rounding would take.
  explicit Program(bool single_precision = false) : single_precision_(single_precision) {}

  // Each of these declares its variable when it is first asked for. A state starts at zero.
  Expression parameter(const std::string& name, const Vector& values, std::string note = "");
  Expression constant(const std::string& name, double value);
  Expression matrix(const std::string& name, const Matrix& values, std::string note = "",
                    Variable::Kind kind = Variable::constant);
  Expression state(const std::string& name, Index size, std::string note = "");
  Expression port(const std::string& name, Index size);
  Expression declare(Variable variable);
  /// One that is declared already.
  Expression named(const std::string& name) { return declare({name, Variable::state}); }
  /// It is 0 until the end of the first step.
  Expression started() { return declare({"started", Variable::state, Variable::scalar, Matrix::Zero(1, 1)}); }

  /// Later statements and signals belong to this routine.
  void write(Routine routine) { routine_ = routine; }
  /// The same, in place of the statements that it has.
  void rewrite(Routine routine) {
    write(routine);
    body().statements.clear();
  }
  void assign(const Expression& target, const Expression& value, std::string note = "");
  /// A new local variable, which is also the signal of that name.
  Expression let(const std::string& name, const Expression& value, std::string note = "");
  /// The same, but a variable needs no copy.
  Expression send(const std::string& name, const Expression& value);
  [[nodiscard]] bool has(const std::string& signal) const { return signals().contains(signal); }
  [[nodiscard]] Expression operator[](const std::string& signal) const { return signals().at(signal); }

  /// (A − I) s.
  Expression growth_of(const std::string& name, const Matrix& A, const Expression& s);
  /// Adds a local variable to a state.
  void accumulate(const Expression& sum, const Expression& growth, const std::string& carry_name);

  /// Without the local variables that nothing reads.
  [[nodiscard]] std::vector<Statement> statements(Routine routine) const;
  /// -1 where there is none.
  [[nodiscard]] Index find(const std::string& name) const;

  std::vector<Variable> variables;

 private:
  struct Body {
    std::vector<Statement> statements;
    std::map<std::string, Expression> signals;
  };
  [[nodiscard]] Body& body() { return bodies_[static_cast<std::size_t>(routine_)]; }
  [[nodiscard]] const std::map<std::string, Expression>& signals() const {
    return bodies_[static_cast<std::size_t>(routine_)].signals;
  }

  bool single_precision_;
  Routine routine_ = Routine::feedback;
  std::array<Body, 5> bodies_;
};

/// Calls visit(each use of a variable).
void for_each_use(const Expression& expression, const auto& visit) {
  if (expression.operation == Operation::variable) visit(expression);
  for (const Expression& operand : expression.operands) for_each_use(operand, visit);
}

}  // namespace bayeslqr
