// A diagram's program, as the declarations and statements of one language.
#pragma once

#include "bayeslqr/export.hpp"
#include "control/diagram/program.hpp"

namespace bayeslqr {

class Printer {
 public:
  /// The program must outlive it. `prefix` starts C's global names.
  Printer(const Program& program, Language language, std::string prefix, bool single_precision);

  /// The fewest digits that read back exactly. Throws InputError for one that the precision cannot hold.
  [[nodiscard]] std::string number(double value) const;

  /// The parameters. Outside C, where each routine has its own, the constants follow.
  [[nodiscard]] std::string constants() const;
  /// Those of C's struct, or else MATLAB's statements that take them from its column.
  [[nodiscard]] std::string states() const;
  /// MATLAB's column.
  [[nodiscard]] std::string column() const;
  /// Each line has this indent, and no line break ends the last.
  [[nodiscard]] std::string routine(Routine routine, std::string_view indent) const;

 private:
  struct Syntax;
  /// Entry `i` of a statement, or the loop's own where there is none.
  using Entry = std::optional<Index>;

  [[nodiscard]] std::string name(const Variable& variable) const;
  [[nodiscard]] std::string index(const Expression& use, Entry i) const;
  [[nodiscard]] std::string spelled(const Expression& value, Entry i, int precedence = 0) const;
  [[nodiscard]] std::string row_times(const Expression& rows, const Expression& vector, Entry i) const;
  [[nodiscard]] std::string definition(const Variable& variable) const;
  [[nodiscard]] std::string remark(std::string_view note) const;
  [[nodiscard]] std::vector<const Variable*> used_in(std::initializer_list<Routine> routines) const;
  [[nodiscard]] std::vector<const Variable*> kept_states() const;

  const Program& program_;
  Language language_;
  const Syntax& syntax_;
  std::string prefix_;
  bool single_precision_;
};

}  // namespace bayeslqr
