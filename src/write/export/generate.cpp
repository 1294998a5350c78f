// Fills the templates in. Text from a design reaches the code only through literal_of().
//
// In a template, @KEY@ stands for a value. A line that starts with "?tracks !timed: " is kept only where all
// those conditions hold, and ! means that one must not. Conditions alone on a line hold up to their "?end".
#include <algorithm>
#include <map>
#include <ranges>

#include "bayeslqr/export.hpp"
#include "control/pid.hpp"
#include "design/stored_law.hpp"
#include "read/text/encoding.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "write/export/printer.hpp"
#include "write/export/templates.hpp"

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
std::string leaving_free(std::string_view code, const std::string& name, const Program& program) {
  const bool is_variable =
      is_one_of(name, matlab_variables) || std::ranges::count(program.variables, name, &Variable::name) > 0;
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
        law_(law_to_run(design, options.limits, compensation_in(options))),
        program_(law_.program(options.single_precision)),
        printer_(program_, language, options.name + "_", options.single_precision),
        states_(law_.states()),
        tracked_(reference_of(law_) ? reference_of(law_)->tracked : Columns()),
        exogenous_(signals_of(design.feedforward)),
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
    return language_ == Language::matlab ? leaving_free(code, options_.name, program_) : std::string(code);
  }

  std::map<std::string_view, bool> conditions() const {
    const bool derives = std::ssize(states_) > law_.structure.measured;
    return {{"derives", derives},
            {"remembers", derives || !tracked_.empty() || !exogenous_.empty() || is_pid(kind_of(law_)) ||
                              law_.find<FeedForward>()->inverse.has_friction()},
            {"tracks", !tracked_.empty()},
            {"feeds", !exogenous_.empty()},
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

  static std::string list(const auto& items, const auto& spell, std::string_view separator = ", ") {
    std::string text;
    for (const auto& item : items) text.append(text.empty() ? "" : separator).append(spell(item));
    return text;
  }

  std::string index(Index i) const { return std::to_string(language_ == Language::matlab ? i + 1 : i); }

  std::string element(char vector, Index i) const {
    return language_ == Language::matlab ? fmt::format("{}({})", vector, index(i))
                                         : fmt::format("{}[{}]", vector, i);
  }

  std::string origin_of(Index state) const {
    const auto& [measured, rates, integrals, dt, states, inputs, projected_integrals] = law_.structure;
    if (state < measured) return "measured as " + element('y', state);
    if (const Index integral = state - std::ssize(states_) + std::ssize(integrals); integral >= 0)
      return fmt::format("the integral of {} less its set-point", element('x', integrals[integral]));
    if (kind_of(law_) != ControllerKind::static_gain) return "a state of the controller's own";
    const std::string filter =
        design_.rates.cutoff ? fmt::format("low-passed at {} rad/s", *design_.rates.cutoff) : "unfiltered";
    return fmt::format("the rate of {}, {}", element('x', rates.of[state - measured]), filter);
  }

  std::string about() const {
    std::vector<std::string> lines = {
        fmt::format("A feedback controller, exported by bayeslqr {}.", version()),
        "",
        is_pid(kind_of(law_)) && std::ssize(states_) == law_.structure.measured
            ? (is_cascade(design_)
                   ? "Control law: a cascade of PIDs, in which each loop moves the next one's set-point."
                   : "Control law: a PID on the error e = set-point - y, with the gains below.")
            : "Control law: u = u0 - K (x - x0). The step applies the minus sign itself.",
        design_.dt ? fmt::format("Sample time: {} s. The gain holds only at this rate.", *design_.dt)
                   : "Sample time: not recorded. The gain holds only at the rate of the log's rows.",
        "Status of the design: " + to_string(design_.status) +
            (design_.reason.empty() ? "" : ": " + literal_of(design_.reason)),
        "",
        "States, in order and in the log's units:"};
    for (Index j = 0; j < std::ssize(states_); ++j) {
      lines.push_back(fmt::format("  {}  {}, {}", element('x', j), literal_of(states_[j]), origin_of(j)));
    }
    if (!tracked_.empty()) lines.emplace_back("References, which start at x0:");
    for (Index j = 0; j < std::ssize(tracked_); ++j)
      lines.push_back(fmt::format("  {}  for {}", element('r', j), element('y', tracked_[j])));
    if (!exogenous_.empty())
      lines.emplace_back(language_ == Language::matlab ? "Exogenous signals, which follow the states in y:"
                                                       : "Exogenous signals, in order:");
    for (const std::string& signal : exogenous_) lines.push_back("  " + literal_of(signal));
    lines.emplace_back("Inputs:");
    const LimitBlock& limit = *law_.find<LimitBlock>();
    for (Index i = 0; i < law_.point.u0.size(); ++i) {
      const std::string range =
          limit.limits() ? fmt::format("from {} to {}", limit.min(i), limit.max(i)) : "not limited";
      lines.push_back(
          fmt::format("  {}  {}, {}", element('u', i), literal_of(law_.structure.inputs[i]), range));
    }
    if (law_.find<FeedForward>()->inverse.any())
      lines.emplace_back(
          "The step then adds the inverse of the plant's friction and dead zone, which u0 leaves out.");
    for (const std::string& angle : design_.settings.log.unwrap)
      lines.push_back(fmt::format("Give it {} unwrapped, near x0.", literal_of(angle)));
    const std::string mark(choose("//", "%", "#"));
    return list(
        lines, [&](const std::string& line) { return line.empty() ? mark : mark + " " + line; }, "\n");
  }

  std::map<std::string_view, std::string> values() const {
    const auto indices = [&](const std::vector<Index>& states) {
      return list(states, [&](Index i) { return index(i); });
    };
    const auto routine = [&](Routine which) {
      return own_code(printer_.routine(which, choose("  ", "  ", "        ")));
    };
    return {{"about", about()},
            {"name", options_.name},
            {"NAME", upper_case(options_.name)},
            {"real", options_.single_precision ? "float" : "double"},
            {"n", std::to_string(states_.size())},
            {"m", std::to_string(law_.point.u0.size())},
            {"measured", std::to_string(law_.structure.measured)},
            {"references", std::to_string(tracked_.size())},
            {"exogenous", std::to_string(exogenous_.size())},
            {"signals", list(exogenous_, literal_of)},
            {"readings", std::to_string(law_.structure.measured + std::ssize(exogenous_))},
            {"states", list(states_, literal_of)},
            {"inputs", list(law_.structure.inputs, literal_of)},
            {"rated", indices(law_.structure.rates.of)},
            {"integrated", indices(law_.structure.integrals)},
            {"tracked", indices(tracked_)},
            {"dt", design_.dt ? printer_.number(*design_.dt) : "None"},
            {"start_field", "start"},  // which keeps its name, whatever the function's is
            {"constants", own_code(printer_.constants())},
            {"members", own_code(printer_.states())},
            {"column", own_code(printer_.column())},
            {"reset", routine(Routine::reset)},
            {"start", routine(Routine::start)},
            {"shape", routine(Routine::shape)},
            {"plan", routine(Routine::plan)},
            {"feedback", routine(Routine::feedback)}};
  }

  const Design& design_;
  Diagram law_;
  Program program_;
  Printer printer_;
  std::vector<std::string> states_;
  Columns tracked_;
  std::vector<std::string> exogenous_;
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
