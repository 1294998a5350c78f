// How a command declares its flags. CLI11 is slow to compile, so only main.cpp sees it.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace bayeslqr::cli {

inline constexpr int exit_result = 0;
inline constexpr int exit_defect = 1;
inline constexpr int exit_bad_input = 2;
inline constexpr int exit_no_gain = 3;

/// A flag's value as it was typed. The conversions throw InputError, naming the flag.
struct Value {
  std::string flag;
  std::string text;

  [[nodiscard]] double number() const;
  [[nodiscard]] std::int64_t integer() const;
  [[nodiscard]] int small_integer() const;
  [[nodiscard]] std::uint64_t seed() const;

  /// Rows are parted by semicolons, and entries by commas or spaces.
  [[nodiscard]] std::vector<std::vector<double>> rows() const;

  /// Parted by commas, except those in brackets or double quotes.
  [[nodiscard]] std::vector<std::string> names() const;

  /// The index of the text among the choices.
  [[nodiscard]] std::size_t choice(const std::vector<std::string>& choices) const;
};

struct Flag {
  /// "--seed", "-o,--output", or a word in capitals for a positional argument, which takes any number of
  /// values if it ends in "...".
  std::string name;
  std::string value;  ///< What the help calls the value. Empty for a switch or a positional argument.
  std::string help;
  std::function<void(const Value&)> set;
  std::string group = "Options";
  bool required = false;
};

struct Command {
  std::string name;
  std::string help;
  std::vector<Flag> flags;
  std::function<int()> run;  ///< Called once the flags are set. Returns the exit code.
};

Command design_command();
Command identify_command();
Command verify_command();
Command excite_command();
Command simulate_command();
Command export_command();
Command study_command();

}  // namespace bayeslqr::cli
