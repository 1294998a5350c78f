#include "options/spelling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "options/names.hpp"
#include "options/table.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

FrontEnd chosen = FrontEnd::cpp;

struct Names {
  std::string cpp;
  std::string python;
};

std::optional<Names> names_for(std::string_view flag) {
  static constexpr std::array<std::array<const char*, 3>, 14> arguments{
      {{"--gain", "the gain", "gain="},
       {"--pid", "Design::pid", "pid="},
       {"--compare", "Options::compare", "compare="},
       {"--models", "a ModelSet", "models="},
       {"--for", "Options::firmware", "for_="},
       {"--threads", "Options::threads", "threads="},
       {"--amplitude", "ExciteOptions::amplitude", "amplitude="},
       {"--duration", "ExciteOptions::duration", "duration="},
       {"--name", "ExportOptions::name", "name="},
       {"--precision", "ExportOptions::single_precision", "precision="},
       {"--compensate", "ExportOptions::compensate", "compensate="},
       {"--no-compensate", "ExportOptions::no_compensate", "compensate=False"},
       {"--input-min", "InputLimits::min", "input_min="},
       {"--input-max", "InputLimits::max", "input_max="}}};
  for (const auto& [command, cpp, python] : arguments) {
    if (flag == command) return Names{cpp, python};
  }
  for (const LogOption& option : log_options()) {
    if (flag == flag_of(option.key))
      return Names{fmt::format("LogOptions::{}", option.key),
                   fmt::format("{}{}=", option.key, flag == "--from" ? "_" : "")};
  }
  for (const DesignOption& option : design_options()) {
    if (flag == flag_of(option.key))
      return Names{fmt::format("Options::{}", option.key), fmt::format("{}=", option.key)};
  }
  return std::nullopt;
}

/// The enumeration that has a value of this name, as C++ spells it.
std::string_view enumeration_with(std::string_view flag, std::string_view word) {
  const auto among = [&](const std::vector<std::string>& names) {
    return std::ranges::count(names, word) > 0;
  };
  if (flag == "--method" && among(names_of<Method>())) return "Method";
  if (flag == "--controller" && among(names_of<ControllerKind>())) return "ControllerKind";
  if (flag == "--start" && among(names_of<Start>())) return "Start";
  if (flag == "--sampler" && among(names_of<Sampler>())) return "Sampler";
  return flag == "--radii" && among(names_of<Radii>()) ? "Radii" : "";
}

std::string_view first_word(std::string_view text) {
  const auto in_word = [](char c) { return is_letter(c) || is_digit(c) || c == '-'; };
  return text.substr(0, std::ranges::find_if_not(text, in_word) - text.begin());
}

}  // namespace

std::string spelled_for(FrontEnd front_end, std::string_view message) {
  if (front_end == FrontEnd::command) return std::string(message);
  const bool python = front_end == FrontEnd::python;
  if (const std::size_t from = message.find('`'), to = message.find('`', from + 1);
      from < to && to != std::string_view::npos) {
    // What stands between backquotes is a command for the shell, whoever reads it.
    return fmt::format("{}{}{}", spelled_for(front_end, message.substr(0, from)),
                       message.substr(from, to + 1 - from), spelled_for(front_end, message.substr(to + 1)));
  }
  std::string text;
  for (std::size_t at = message.find("--"); at != std::string_view::npos; at = message.find("--")) {
    text += message.substr(0, at);
    const std::string_view flag = first_word(message.substr(at));
    message.remove_prefix(at + flag.size());
    // Elsewhere it is part of a name from the user's file.
    const bool starts_word = text.empty() || text.back() == ' ' || text.back() == '(';
    const auto names = starts_word ? names_for(flag) : std::nullopt;
    text += !names ? flag : (python ? names->python : names->cpp);
    const std::string_view value = names && message.starts_with(' ') ? first_word(message.substr(1)) : "";
    const std::string_view enumeration = enumeration_with(flag, value);
    if (!enumeration.empty()) {
      text += python ? fmt::format("\"{}\"", value)
                     : fmt::format(" = {}::{}", enumeration, replace_all(value, "-", "_"));
    } else if (!value.empty() && is_digit(value[0])) {
      text += fmt::format("{}{}", python ? "" : " = ", value);
    } else {
      continue;
    }
    message.remove_prefix(1 + value.size());
  }
  return text += message;
}

std::string spelled(std::string_view message) { return spelled_for(chosen, message); }

void choose_front_end(FrontEnd front_end) { chosen = front_end; }

}  // namespace bayeslqr
