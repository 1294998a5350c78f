// Fills the templates in. Text from a design reaches the code only through literal_of().
//
// In a template, @KEY@ stands for a value. A line that starts with "?limits !pid: " is kept only where all
// those conditions hold, and ! means that one must not. Conditions alone on a line hold up to their "?end".
#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <ranges>

#include "bayeslqr/export.hpp"
#include "design/stored_law.hpp"
#include "linalg/dense.hpp"
#include "read/text/encoding.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "write/export/c_template.hpp"
#include "write/export/matlab_template.hpp"
#include "write/export/python_template.hpp"

namespace bayeslqr {
namespace {

// A Python string literal, which is also safe within any language's line comment: it holds no line
// break and no mark that reorders text, and it ends in a quote, never in C's backslash.
std::string literal_of(std::string_view raw) {
  const std::string text = to_utf8(raw);
  std::string literal = "\"";
  for (std::size_t i = 0, size = 0; i < text.size(); i += size) {
    const auto lead = static_cast<unsigned char>(text[i]);
    size = lead < 0x80 ? 1 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    unsigned code = size == 1 ? lead : lead & (0x7FU >> size);
    for (std::size_t j = 1; j < size; ++j) code = continued(code, text[i + j]);
    const bool invisible = code < 0x20 || (code >= 0x7F && code < 0xA0) ||
                           (code >= 0x200B && code <= 0x200F) || (code >= 0x2028 && code <= 0x202E) ||
                           (code >= 0x2066 && code <= 0x2069);
    if (code == '"' || code == '\\') literal += '\\';
    literal += invisible ? fmt::format("\\u{:04x}", code) : text.substr(i, size);
  }
  return literal + '"';
}

bool is_in_name(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

void check_name(const std::string& name, Language language) {
  // Both languages tell names apart by 63 characters, and in C ours get a suffix.
  const std::size_t longest = language == Language::matlab ? 63 : 48;
  if (name.empty() || name.size() > longest || !is_letter(name[0]) ||
      !std::ranges::all_of(name, is_in_name)) {
    refuse(
        "--name (or the .m file's name): '{}' cannot be a name in code. Use up to {} letters, digits and "
        "underscores, starting with a letter.",
        excerpt(name), longest);
  }
  if (language == Language::matlab && is_one_of(name, matlab_keywords))
    refuse("--name (or the .m file's name): '{}' is a keyword of MATLAB or Octave. Choose another.", name);
}

// MATLAB code in which `name` is free for the function: a variable of that name gets an underscore, and a
// built-in function, which the file will hide, is reached through builtin().
std::string leaving_free(std::string_view code, const std::string& name) {
  const bool is_variable = is_one_of(name, matlab_variables);
  if (!is_variable && !is_one_of(name, matlab_functions)) return std::string(code);
  std::string freed;
  while (!code.empty()) {
    const std::size_t size = std::ranges::find_if_not(code, is_in_name) - code.begin();
    const std::string_view word = code.substr(0, std::max<std::size_t>(size, 1));
    code.remove_prefix(word.size());
    if (word != name) {
      freed += word;
    } else if (is_variable) {
      freed += name + "_";
    } else {
      const bool has_arguments = code.starts_with('(');
      if (has_arguments) code.remove_prefix(1);
      freed += fmt::format("builtin('{}'{}", name, has_arguments ? ", " : ")");
    }
  }
  return freed;
}

class Generator {
 public:
  Generator(const Design& design, Language language, const ExportOptions& options)
      : design_(design),
        law_(realisation_of(design, options.limits, compensation_in(options))),
        pid_(!law_.pid.empty() && std::ranges::max(law_.pid, {}, &Pid::averaged).averaged == 1),
        language_(language),
        options_(options) {}

  std::string generate() const {
    const std::string_view source = choose(c_template, matlab_template, python_template);
    const std::string text = applicable_lines(source);
    const std::map<std::string_view, std::string> known = values();
    std::string code;
    bool is_key = false;
    for (std::size_t start = 0, end = 0; end != std::string::npos; start = end + 1, is_key = !is_key) {
      end = text.find('@', start);
      const std::string_view piece = std::string_view(text).substr(start, end - start);
      code += is_key ? known.at(piece) : own_code(piece);
    }
    return code;
  }

 private:
  std::string_view choose(std::string_view c, std::string_view matlab, std::string_view python) const {
    return language_ == Language::c ? c : language_ == Language::matlab ? matlab : python;
  }

  std::string own_code(std::string_view code) const {
    return language_ == Language::matlab ? leaving_free(code, options_.name) : std::string(code);
  }

  std::map<std::string_view, bool> conditions() const {
    const bool memory = !pid_ && law_.filter.A.rows() > 0;
    const bool tracks = !law_.reference.tracked.empty();
    return {{"pid", pid_},
            {"memory", memory},  // states s
            {"dynamic", law_.dynamic},
            {"integrals", law_.first_held < law_.filter.A.rows()},
            {"limits", law_.limited()},
            {"dead_zone", law_.compensation.has_dead_zone()},
            {"friction", law_.compensation.has_friction()},
            {"remembers", pid_ || memory || tracks || law_.compensation.has_friction()},
            {"fades", !law_.takeover.bottomRows(law_.K.rows()).isZero(0)},
            {"tracks", tracks},
            {"shapes", law_.reference.A.size() > 0},
            {"governs", law_.ahead.size() > 0},
            {"float", options_.single_precision},
            {"timed", design_.dt.has_value()}};
  }

  std::string applicable_lines(std::string_view source) const {
    const auto holds = conditions();
    std::vector<bool> blocks{true};
    std::string text;
    while (!source.empty()) {
      std::string_view line = source.substr(0, source.find('\n') + 1);
      source.remove_prefix(line.size());
      bool applies = blocks.back();
      if (line == "?end\n") {
        blocks.pop_back();
        continue;
      }
      if (line.starts_with('?')) {
        for (const auto word : std::views::split(line.substr(1, line.find(':') - 1), ' ')) {
          const bool negated = word.front() == '!';
          applies = holds.at({word.begin() + (negated ? 1 : 0), word.end()}) != negated && applies;
        }
        line.remove_prefix(line.find(':') + 2);
        if (line.empty()) blocks.push_back(applies);
      }
      if (applies) text += line;
    }
    return text;
  }

  // The fewest digits that read back exactly. C99 has no literal for infinity, so it gets the largest float,
  // which is also the largest double on an AVR.
  std::string number(double value) const {
    if (std::isinf(value) && language_ != Language::c) {
      return fmt::format("{}{}", value < 0 ? "-" : "", own_code(choose("", "Inf", "math.inf")));
    }
    const bool single = options_.single_precision;
    const double largest = single ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
    if (std::isinf(value)) value = std::copysign(std::numeric_limits<float>::max(), value);
    if (std::abs(value) > largest) refuse("--precision: {:g} is too large for a float. Use double.", value);
    std::string text = single ? fmt::format("{}", static_cast<float>(value)) : fmt::format("{}", value);
    if (text.find_first_of(".e") == std::string::npos) text += ".0";
    return single ? text + "f" : text;
  }

  static std::string list(const auto& items, const auto& spell, std::string_view separator = ", ") {
    std::string text;
    for (const auto& item : items) text.append(text.empty() ? "" : separator).append(spell(item));
    return text;
  }

  std::string numbers(const Vector& values) const {
    return list(values, [&](double value) { return number(value); });
  }

  std::string index(Index i) const { return std::to_string(language_ == Language::matlab ? i + 1 : i); }

  std::string element(char vector, Index i) const {
    return language_ == Language::matlab ? fmt::format("{}({})", vector, index(i))
                                         : fmt::format("{}[{}]", vector, i);
  }

  std::string matrix(const Matrix& values) const {
    // An AVR's compiler warns of what it must round to zero.
    const double tiny = std::min<double>(std::numeric_limits<float>::min(), 1e-20 * values.norm());
    const auto row = [&](const auto& entries) {
      return numbers((entries.array().abs() < tiny).select(0, entries).transpose());
    };
    return list(values.rowwise(), row, choose("},\n      {", "\n     ", "],\n     ["));
  }

  /// A PID's other states have names of their own.
  Index states() const { return pid_ ? law_.structure.measured : law_.K.cols(); }

  std::string origin_of(Index state) const {
    const auto& [measured, rates, integrals, dt, states, inputs] = law_.structure;
    if (state < measured) return "measured as " + element('y', state);
    if (const Index integral = state - measured - law_.first_held; integral >= 0)
      return fmt::format("the integral of {} less its set-point", element('x', integrals[integral]));
    if (law_.dynamic) return "a state of the controller's own";
    const std::string filter =
        design_.rates.cutoff ? fmt::format("low-passed at {} rad/s", *design_.rates.cutoff) : "unfiltered";
    return fmt::format("the rate of {}, {}", element('x', rates.of[state - measured]), filter);
  }

  std::string about() const {
    std::vector<std::string> lines = {
        fmt::format("A feedback controller, exported by bayeslqr {}.", version()),
        "",
        pid_ ? "Control law: a PID on the error e = set-point - y, with the gains below."
             : "Control law: u = u0 - K (x - x0). The step applies the minus sign itself.",
        design_.dt ? fmt::format("Sample time: {} s. The gain holds only at this rate.", *design_.dt)
                   : "Sample time: not recorded. The gain holds only at the rate of the log's rows.",
        "Status of the design: " + to_string(design_.status) +
            (design_.reason.empty() ? "" : ": " + literal_of(design_.reason)),
        "",
        "States, in order and in the log's units:"};
    for (Index j = 0; j < states(); ++j) {
      lines.push_back(
          fmt::format("  {}  {}, {}", element('x', j), literal_of(law_.structure.states[j]), origin_of(j)));
    }
    const std::vector<Index>& tracked = law_.reference.tracked;
    if (!tracked.empty()) lines.emplace_back("References, which start at x0:");
    for (Index j = 0; j < std::ssize(tracked); ++j)
      lines.push_back(fmt::format("  {}  for {}", element('r', j), element('y', tracked[j])));
    lines.emplace_back("Inputs:");
    for (Index i = 0; i < law_.K.rows(); ++i) {
      const std::string range =
          law_.limited() ? fmt::format("from {} to {}", law_.min(i), law_.max(i)) : "not limited";
      lines.push_back(
          fmt::format("  {}  {}, {}", element('u', i), literal_of(law_.structure.inputs[i]), range));
    }
    if (law_.compensation.any())
      lines.emplace_back(
          "The step then adds the inverse of the plant's friction and dead zone, which u0 leaves out.");
    for (const std::string& angle : design_.settings.log.unwrap)
      lines.push_back(fmt::format("Give it {} unwrapped, near x0.", literal_of(angle)));
    const std::string mark(choose("//", "%", "#"));
    return list(
        lines, [&](const std::string& line) { return line.empty() ? mark : mark + " " + line; }, "\n");
  }

  std::map<std::string_view, std::string> values() const {
    std::string capitals = options_.name;
    for (char& c : capitals) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    const auto indices = [&](const std::vector<Index>& states) {
      return list(states, [&](Index i) { return index(i); });
    };
    const auto& [A, B, C, D] = law_.filter;
    const Index derived = D.rows() - D.cols();
    const Index m = law_.K.rows();
    const auto& [tracked, steady, rate, acceleration, path_A, path_B, path_C, input_spread, steps] =
        law_.reference;
    const InputNonlinearity& inverse = law_.compensation;
    const auto gains = [&](double Pid::* gain) {
      return list(law_.pid, [&](const Pid& loop) { return number(loop.*gain); });
    };
    std::map<std::string_view, std::string> known{
        {"about", about()},
        {"name", options_.name},
        {"NAME", capitals},
        {"real", options_.single_precision ? "float" : "double"},
        {"n", std::to_string(states())},
        {"m", std::to_string(law_.K.rows())},
        {"measured", std::to_string(D.cols())},
        {"derived", std::to_string(derived)},
        {"order", std::to_string(A.rows())},
        {"first_held", index(law_.first_held)},
        {"states", list(law_.structure.states | std::views::take(states()), literal_of)},
        {"inputs", list(law_.structure.inputs, literal_of)},
        {"rated", indices(law_.structure.rates.of)},
        {"integrated", indices(law_.structure.integrals)},
        {"dt", design_.dt ? number(*design_.dt) : "None"},
        {"K", matrix(law_.K)},
        {"A", matrix(A)},
        {"B", matrix(B)},
        {"C", matrix(C.bottomRows(derived))},
        {"D", matrix(D.bottomRows(derived))},
        {"start", matrix(law_.start)},
        {"windup", matrix(law_.windup)},
        {"push", matrix(law_.push)},
        {"x0", numbers(law_.x0.head(states()))},
        {"u0", numbers(law_.u0)},
        {"dead_zone", numbers(inverse.dead_zone)},
        {"friction", numbers(inverse.friction)},
        {"by_value", matrix(inverse.speed.leftCols(D.cols()))},
        {"by_change", matrix(inverse.speed.rightCols(D.cols()))},
        {"min", numbers(law_.min)},
        {"max", numbers(law_.max)},
        {"growth", matrix(A - identity(A.rows()))},
        {"takeover", matrix(law_.takeover)},
        {"takeover_size", std::to_string(law_.takeover.rows())},
        {"fade", number(law_.fade)},

        {"period", number(design_.dt.value_or(1))},
        {"kp", gains(&Pid::kp)},
        {"ki", gains(&Pid::ki)},
        {"kd", gains(&Pid::kd)},
        {"filter_time", gains(&Pid::filter_time)},
        {"tracked", indices(tracked)},
        {"tracked_count", std::to_string(tracked.size())},
        {"steady", matrix(steady)},
        {"rate", matrix(rate)},
        {"acceleration", matrix(acceleration)},
        {"path_size", std::to_string(steady.rows())},
        {"path_order", std::to_string(path_A.rows())},
        {"path_A", matrix(path_A)},
        {"path_growth", matrix(path_A - identity(path_A.rows()))},
        {"path_B", matrix(path_B)},
        {"path_C", matrix(path_C)},
        {"ahead", matrix(law_.ahead)},
        {"ahead_size", std::to_string(law_.ahead.rows())},
        {"ahead_by_jump", matrix(law_.ahead_by_jump)},
        {"least_room", numbers(law_.least_room)}};
    // Where each part lies in MATLAB's column.
    Index size = states();
    const Index loops = pid_ ? m : 0;
    for (const auto& [key, count] : std::initializer_list<std::pair<std::string_view, Index>>{
             {"at_s", pid_ ? 0 : A.rows()},
             {"at_integral", loops},
             {"at_derivative", loops},
             {"at_last_error", loops},
             {"at_offset", m},
             {"at_target", steady.cols()},
             {"at_reference", steady.cols()},
             {"at_transient", path_A.rows()},
             {"at_base", law_.ahead.size() > 0 ? m : 0}}) {
      known[key] = fmt::format("{}:{}", size + 1, size + count);
      size += count;
    }
    known["state_size"] = std::to_string(size);
    return known;
  }

  const Design& design_;
  Realisation law_;
  bool pid_;  // with named gains. A moving average needs the general form.
  Language language_;
  const ExportOptions& options_;
};

}  // namespace

std::string export_controller(const Design& design, Language language, const ExportOptions& options) {
  if (language != Language::python) check_name(options.name, language);
  if (options.single_precision && language != Language::c)
    refuse("--precision float applies only to --to c. Leave it out.");
  return Generator(design, language, options).generate();
}

}  // namespace bayeslqr
