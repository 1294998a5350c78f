#include "write/export/printer.hpp"

#include <cmath>
#include <limits>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {

/// Each is a format. In C, `p` is the prefix.
struct Printer::Syntax {
  std::string_view comment;
  std::string_view end;    ///< Of a statement.
  std::string_view loop;   ///< From a count and a statement.
  std::string_view zeros;  ///< From a name and a count.
  std::string_view infinity;
  std::string_view between_rows;
  std::array<std::string_view, 3>
      definitions;  ///< For each Variable::Shape, from a name, values, rows and columns.
  std::array<std::string_view, 3> entries;  ///< Likewise, from a name, a row and a column.
  std::array<std::string_view, 6> calls;    ///< For each Operation from `least` on.
};

namespace {

using Lines = std::vector<std::string>;

// fmt 12 does not see the name of an argument that is const.
template <typename... Arguments>
std::string filled_in(std::string_view format, Arguments&&... arguments) {
  return fmt::format(fmt::runtime(format), std::forward<Arguments>(arguments)...);
}

/// Whether a loop's index can reach these entries.
bool is_evenly_spaced(const Columns& entries) {
  for (std::size_t k = 1; k < entries.size(); ++k) {
    if (entries[k] < entries[k - 1] || entries[k] - entries[k - 1] != entries[1] - entries[0]) return false;
  }
  return true;
}

std::string joined(const Lines& lines, std::string_view indent = "") {
  return lines.empty() ? "" : fmt::format("{}{}", indent, fmt::join(lines, "\n" + std::string(indent)));
}

}  // namespace

Printer::Printer(const Program& program, Language language, std::string prefix, bool single_precision)
    : program_(program),
      language_(language),
      syntax_([language]() -> const Syntax& {
        // clang-format off
        static constexpr std::array all = std::to_array<Syntax>({
            {"//", ";", "for (int i = 0; i < {}; ++i) {}", "{p}real {0}[{1}];", "", "},\n      {",
             {"const {p}real {0} = {1};", "static const {p}real {0}[] = {{{1}}};", "static const {p}real {0}[{2}][{3}] = {{\n      {{{1}}}}};"},
             {"{0}", "{0}[{1}]", "{0}[{1}][{2}]"},
             {"{p}least({0}, {1})", "{p}most({0}, {1})", "{p}magnitude({0})", "{p}sign({0})", "{0} > {1}", "{0} ? {1} : {2}"}},
            {"%", ";", "for i = 1:{}, {} end", "{0} = zeros({1}, 1);", "Inf", "\n     ",
             {"{0} = {1};", "{0} = [{1}]';", "{0} = [{1}];"},
             {"{0}", "{0}({1})", "{0}({1}, {2})"},
             {"min({0}, {1})", "max({0}, {1})", "abs({0})", "sign({0})", "{0} > {1}", "either({0}, {1}, {2})"}},
            {"#", "", "for i in range({}):\n            {}", "{0} = [0.0] * {1}", "math.inf", "],\n     [",
             {"{0} = {1}", "{0} = [{1}]", "{0} = [[{1}]]"},
             {"{0}", "{0}[{1}]", "{0}[{1}][{2}]"},
             {"min({0}, {1})", "max({0}, {1})", "abs({0})", "_sign({0})", "{0} > {1}", "{1} if {0} else {2}"}}});
        // clang-format on
        return all[static_cast<std::size_t>(language)];
      }()),
      prefix_(std::move(prefix)),
      single_precision_(single_precision) {}

// C99 has no literal for infinity, so it gets the largest float, which is also the largest double on an AVR.
std::string Printer::number(double value) const {
  if (std::isinf(value) && language_ != Language::c)
    return fmt::format("{}{}", value < 0 ? "-" : "", syntax_.infinity);
  if (std::isinf(value)) value = std::copysign(std::numeric_limits<float>::max(), value);
  if (single_precision_ && std::abs(value) > std::numeric_limits<float>::max())
    refuse("--precision: {:g} is too large for a float. Use double.", value);
  std::string text =
      single_precision_ ? fmt::format("{}", static_cast<float>(value)) : fmt::format("{}", value);
  if (text.find_first_of(".e") == std::string::npos) text += ".0";
  return single_precision_ ? text + "f" : text;
}

std::string Printer::name(const Variable& variable) const {
  if (language_ == Language::matlab || variable.kind >= Variable::port) return variable.name;
  if (variable.kind == Variable::state)
    return (language_ == Language::c ? "state->" : "self.") + variable.name;
  if (language_ == Language::python) return upper_case(variable.name);
  return variable.kind == Variable::parameter ? prefix_ + variable.name : lower_case(variable.name);
}

std::string Printer::remark(std::string_view note) const {
  return note.empty() ? "" : fmt::format("  {} {}", syntax_.comment, note);
}

std::string Printer::index(const Expression& use, Entry i) const {
  const Index first = language_ == Language::matlab ? 1 : 0;
  if (i || use.size() == 1) return std::to_string(first + use.entry(i.value_or(0)));
  const Index stride = use.entries[1] - use.entries[0];
  const Index offset = use.entries[0] + first * (1 - stride);
  return fmt::format("{}i{}", stride == 1 ? "" : fmt::format("{} * ", stride),
                     offset == 0 ? "" : fmt::format(" {} {}", offset > 0 ? '+' : '-', std::abs(offset)));
}

std::string Printer::row_times(const Expression& rows, const Expression& vector, Entry i) const {
  const std::string matrix = name(program_.variables[rows.variable]);
  const Variable& whole = program_.variables[vector.variable];
  const Index first = vector.entries[0];
  if (language_ == Language::matlab)
    return fmt::format(
        "{}({}, :) * {}{}", matrix, index(rows, i), name(whole),
        vector.size() == whole.values.size() ? "" : fmt::format("({}:{})", first + 1, first + vector.size()));
  if (language_ == Language::python)
    return fmt::format("_dot({}[{}], {}{})", matrix, index(rows, i), name(whole),
                       first == 0 ? "" : fmt::format("[{}:]", first));
  return fmt::format("{}dot({}[{}], {}{}, {})", prefix_, matrix, index(rows, i), name(whole),
                     first == 0 ? "" : fmt::format(" + {}", first), vector.size());
}

// A value is put in brackets where the operator around it binds more tightly: 1 for a choice, 2 for a
// comparison, 3 for a sum and 4 for a product.
std::string Printer::spelled(const Expression& value, Entry i, int precedence) const {
  const auto& [operation, constant, variable, entries, column, operands] = value;
  const auto bracketed = [&](int own, const std::string& text) {
    return own < precedence ? "(" + text + ")" : text;
  };
  if (operation == Operation::number)
    return language_ == Language::python || constant != std::round(constant) ? number(constant)
                                                                             : fmt::format("{}", constant);
  if (operation == Operation::variable) {
    const Variable& whole = program_.variables[variable];
    return filled_in(syntax_.entries[whole.shape], name(whole), index(value, i),
                     column + (language_ == Language::matlab ? 1 : 0));
  }
  if (operation == Operation::times)
    return operands[1].size() == 1
               ? spelled(operands[0] * operands[1], i, precedence)
               : bracketed(language_ == Language::matlab ? 4 : 5, row_times(operands[0], operands[1], i));
  if (operation == Operation::subtract && operands[0].is_zero())
    return bracketed(3, "-" + spelled(operands[1], i, 4));
  if (operation < Operation::least) {
    const int place = static_cast<int>(operation) - static_cast<int>(Operation::add);
    const int own = 3 + place / 2;
    return bracketed(own, fmt::format("{} {} {}", spelled(operands[0], i, own), "+-*/"[place],
                                      spelled(operands[1], i, own + 1)));
  }
  const bool is_infix =
      operation == Operation::above || (operation == Operation::choose && language_ != Language::matlab);
  const int own = !is_infix ? 5 : (operation == Operation::above ? 2 : 1);
  std::array<std::string, 3> parts;
  for (std::size_t k = 0; k < operands.size(); ++k)
    parts[k] = spelled(operands[k], i, is_infix ? own + 1 : 0);
  const bool is_cast = language_ == Language::c && operation == Operation::above && precedence > own;
  return (is_cast ? "(" + prefix_ + "real)" : "") +
         bracketed(own,
                   filled_in(syntax_.calls[static_cast<int>(operation) - static_cast<int>(Operation::least)],
                             parts[0], parts[1], parts[2], fmt::arg("p", prefix_)));
}

std::string Printer::definition(const Variable& variable) const {
  const bool is_matrix = variable.shape == Variable::matrix;
  // An AVR's compiler warns of what it must round to zero.
  const double tiny =
      is_matrix ? std::min<double>(std::numeric_limits<float>::min(), 1e-20 * variable.values.norm()) : 0;
  Lines rows;
  for (const Matrix values = is_matrix ? variable.values : variable.values.transpose();
       const auto& row : values.rowwise()) {
    Lines numbers;
    for (const double value : row) numbers.push_back(number(std::abs(value) < tiny ? 0 : value));
    rows.push_back(fmt::to_string(fmt::join(numbers, ", ")));
  }
  return filled_in(syntax_.definitions[variable.shape], name(variable),
                   fmt::to_string(fmt::join(rows, syntax_.between_rows)), variable.values.rows(),
                   variable.values.cols(), fmt::arg("p", prefix_));
}

std::vector<const Variable*> Printer::used_in(std::initializer_list<Routine> routines) const {
  std::vector<const Variable*> used;
  for (const Routine routine : routines) {
    for (const Statement& each : program_.statements(routine))
      for_each_use(each.value,
                   [&](const Expression& use) { used.push_back(&program_.variables[use.variable]); });
  }
  std::ranges::sort(used, {}, [](const Variable* each) { return std::pair(each->name, each); });
  used.erase(std::unique(used.begin(), used.end()), used.end());
  std::erase_if(used, [](const Variable* variable) { return variable->kind != Variable::constant; });
  return used;
}

// What a person may retune comes first.
std::string Printer::constants() const {
  std::vector<const Variable*> all;
  for (const Variable& each : program_.variables) {
    if (each.kind == Variable::parameter) all.push_back(&each);
  }
  std::ranges::stable_partition(all, [](const Variable* each) { return each->shape != Variable::matrix; });
  if (language_ != Language::c)
    std::ranges::copy(used_in({Routine::start, Routine::shape, Routine::plan, Routine::feedback}),
                      std::back_inserter(all));
  Lines lines;
  for (const Variable* each : all) {
    if (!each->note.empty()) lines.push_back(fmt::format("{} {}", syntax_.comment, each->note));
    lines.push_back(definition(*each));
  }
  return joined(lines);
}

std::vector<const Variable*> Printer::kept_states() const {
  std::vector<const Variable*> kept;
  for (const Variable& each : program_.variables) {
    if (each.kind == Variable::state && each.shape == Variable::vector && each.values.size() > 0)
      kept.push_back(&each);
  }
  return kept;
}

std::string Printer::states() const {
  Lines lines;
  for (Index used = 0; const Variable* each : kept_states()) {
    const Index size = each->values.size();
    lines.push_back((language_ == Language::c
                         ? fmt::format("{}real {}[{}];", prefix_, each->name, size)
                         : fmt::format("{} = state({}:{});", each->name, used + 1, used + size)) +
                    remark(each->note));
    used += size;
  }
  return joined(lines, "  ");
}

std::string Printer::column() const {
  Lines names;
  for (const Variable* each : kept_states()) names.push_back(each->name);
  return fmt::to_string(fmt::join(names, "; "));
}

std::string Printer::routine(Routine routine, std::string_view indent) const {
  Lines lines;
  for (const Variable* each :
       language_ == Language::c ? used_in({routine}) : std::vector<const Variable*>()) {
    if (!each->note.empty()) lines.push_back("// " + each->note);
    lines.push_back(definition(*each));
  }
  std::vector<bool> is_made(program_.variables.size());
  for (const Statement& each : program_.statements(routine)) {
    const auto& [target, value, note] = each;
    const Variable& whole = program_.variables[target.variable];
    const bool is_scalar = whole.shape == Variable::scalar;
    const bool is_new =
        !is_made[target.variable] &&
        (whole.kind == Variable::local || (routine == Routine::reset && language_ != Language::c));
    is_made[target.variable] = true;
    if (is_new && !is_scalar) {
      lines.push_back(filled_in(syntax_.zeros, name(whole), whole.values.size(), fmt::arg("p", prefix_)));
      if (value.is_zero()) continue;
    }
    const bool is_flag = is_scalar && whole.kind == Variable::state && language_ == Language::python;
    const auto assignment = [&](Entry i) {
      return fmt::format("{}{} = {}{}",
                         is_new && is_scalar && language_ == Language::c ? prefix_ + "real " : "",
                         spelled(target, i),
                         is_flag ? (value.is_zero() ? "False" : "True") : spelled(value, i), syntax_.end);
    };
    bool loops = each.size() > 1;
    for (const Expression* side : {&target, &value})
      for_each_use(*side, [&](const Expression& use) { loops = loops && is_evenly_spaced(use.entries); });
    if (loops) lines.push_back(filled_in(syntax_.loop, each.size(), assignment({})));
    for (Index i = 0; !loops && i < each.size(); ++i) lines.push_back(assignment(i));
    lines.back() += remark(note);
  }
  return joined(lines, indent);
}

}  // namespace bayeslqr
