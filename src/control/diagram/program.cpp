#include "control/diagram/program.hpp"

#include <ranges>

#include "linalg/dense.hpp"

namespace bayeslqr {

Index Expression::size() const {
  if (operation == Operation::variable) return std::ssize(entries);
  if (operation == Operation::times) return operands[0].size();
  Index common = 1;
  for (const Expression& operand : operands) common = common == 1 ? operand.size() : common;
  return common;
}

Expression Expression::operator()(const Columns& chosen) const {
  Expression some = *this;
  some.entries = chosen;
  for (Index& i : some.entries) i = operation == Operation::variable ? entries[i] : 0;
  return some;
}

Expression Expression::col(Index j) const {
  Expression one = *this;
  one.column = j;
  return one;
}

Index Program::find(const std::string& name) const {
  const auto found = std::ranges::find_if(
      variables, [&](const Variable& each) { return each.name == name && each.kind != Variable::local; });
  return found == variables.end() ? -1 : found - variables.begin();
}

Expression Program::declare(Variable variable) {
  Expression whole(Operation::variable, {});
  whole.variable = variable.kind == Variable::local ? -1 : find(variable.name);
  const bool is_new = whole.variable < 0;
  if (is_new) {
    whole.variable = std::ssize(variables);
    variables.push_back(std::move(variable));
  }
  whole.entries = range(0, variables[whole.variable].values.rows());
  if (is_new && variables.back().kind == Variable::state && whole.size() > 0)
    bodies_[static_cast<std::size_t>(Routine::reset)].statements.push_back({whole, 0});
  return whole;
}

Expression Program::parameter(const std::string& name, const Vector& values, std::string note) {
  return declare({name, Variable::parameter, Variable::vector, values, std::move(note)});
}

Expression Program::constant(const std::string& name, double value) {
  return declare({name, Variable::constant, Variable::scalar, Matrix::Constant(1, 1, value)});
}

Expression Program::matrix(const std::string& name, const Matrix& values, std::string note,
                           Variable::Kind kind) {
  return declare({name, kind, Variable::matrix, values, std::move(note)});
}

Expression Program::state(const std::string& name, Index size, std::string note) {
  return declare({name, Variable::state, Variable::vector, Vector::Zero(size), std::move(note)});
}

Expression Program::port(const std::string& name, Index size) {
  return send(name, declare({name, Variable::port, Variable::vector, Vector::Zero(size)}));
}

void Program::assign(const Expression& target, const Expression& value, std::string note) {
  std::vector<Statement>& all = body().statements;
  if (routine_ == Routine::reset)
    std::erase_if(all, [&](const Statement& zero) { return zero.target.variable == target.variable; });
  if (target.size() > 0) all.push_back({target, value, std::move(note)});
}

Expression Program::let(const std::string& name, const Expression& value, std::string note) {
  std::string free = name;
  for (int copy = 2; has(free) || find(free) >= 0; ++copy) free = name + std::to_string(copy);
  const Expression local =
      declare({free, Variable::local, value.size() == 1 ? Variable::scalar : Variable::vector,
               Vector::Zero(value.size())});
  assign(local, value, std::move(note));
  return body().signals[name] = body().signals[free] = local;
}

Expression Program::send(const std::string& name, const Expression& value) {
  return value.operands.empty() ? body().signals[name] = value : let(name, value);
}

Expression Program::growth_of(const std::string& name, const Matrix& A, const Expression& s) {
  return single_precision_ ? times(matrix(name + "_less_one", A - identity(A.rows())), s)
                           : times(matrix(name, A), s) - s;
}

void Program::accumulate(const Expression& sum, const Expression& growth, const std::string& carry_name) {
  if (!single_precision_) return assign(sum, sum + growth);
  const Expression carry = state(carry_name, sum.size(), "what rounding has kept out of the sum");
  assign(growth, growth + carry, "Kahan's sum, so that a small error still counts");
  const Expression rounded = let("rounded", sum + growth);
  assign(carry, growth - (rounded - sum));
  assign(sum, rounded);
}

std::vector<Statement> Program::statements(Routine routine) const {
  std::vector<bool> is_read(variables.size());
  std::vector<Statement> kept;
  for (const Statement& each : std::views::reverse(bodies_[static_cast<std::size_t>(routine)].statements)) {
    if (variables[each.target.variable].kind == Variable::local && !is_read[each.target.variable]) continue;
    for_each_use(each.value, [&](const Expression& use) { is_read[use.variable] = true; });
    kept.push_back(each);
  }
  std::ranges::reverse(kept);
  return kept;
}

}  // namespace bayeslqr
