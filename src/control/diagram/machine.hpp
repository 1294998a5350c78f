// A Program with its memory, for one controller or for a batch of loops. A copy has its own memory.
#pragma once

#include <memory>

#include "control/diagram/program.hpp"

namespace bayeslqr {

class Machine {
 public:
  /// `lanes` is 1 or batch_lanes. The states are reset.
  Machine(const Program& program, int lanes);

  void run(Routine routine, int repeats = 1) {
    run_tape(code_->tapes[static_cast<std::size_t>(routine)], registers_.data(), lanes(), repeats);
  }
  /// A port or a state, with a row for each lane and a column for each entry. A matrix is laid out by rows.
  [[nodiscard]] auto operator[](const std::string& name) {
    const auto& [first, count] = code_->places.at(name);
    return registers_.middleCols(first, count);
  }
  /// Sets to zero what has all but died away, since subnormal numbers are slow.
  void flush() { registers_ = (registers_.array().abs() < 1e-150).select(0, registers_); }
  /// About the operations in one run of `feedback`.
  [[nodiscard]] Index work() const;
  /// Those of them that are multiply-adds.
  [[nodiscard]] Index multiply_adds() const;

 private:
  struct Code {
    std::array<Tape, 5> tapes;
    std::map<std::string, std::pair<int, int>> places;
  };
  [[nodiscard]] int lanes() const { return static_cast<int>(registers_.rows()); }

  std::shared_ptr<const Code> code_;
  Matrix registers_;
};

}  // namespace bayeslqr
