// A step as a flat list of operations on registers. Each register has one lane, or a lane for each of a batch
// of plants. Only plain arrays cross into the SIMD kernel.
#pragma once

#include <cstdint>
#include <vector>

namespace bayeslqr {

/// With the operands a, b and c.
enum class Operation : std::uint8_t {
  number,    ///< It is in a register already, and so is never on a tape.
  variable,  ///< A copy of `count` registers, from a on.
  times,     ///< The sum of the tape's next `count` terms.
  inner,     ///< The sum of `count` products, from a and b on.
  add,
  subtract,
  multiply,
  divide,
  least,
  most,
  magnitude,
  sign,
  above,   ///< 1 where a > b, and else 0.
  choose,  ///< b where a > 0, and else c.
};

struct Tape {
  struct Instruction {
    Operation operation;
    int to;
    int a = 0;
    int b = 0;
    int c = 0;
    int count = 0;
  };
  struct Scaled {
    double factor;
    int place;
  };
  std::vector<Instruction> instructions;
  std::vector<Scaled> terms;
};

inline constexpr int batch_lanes = 16;

/// `lanes` is 1 or batch_lanes.
void run_tape(const Tape& tape, double* registers, int lanes, int repeats);

}  // namespace bayeslqr
